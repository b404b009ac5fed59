"""The names, units and attributes with which results leave the library."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.language.ports import Output
from econblocks.core.support.arguments import Names, one_of, select
from econblocks.solvers.compilation import named_method
from econblocks.solvers.linear.sizes import zero_levels
from econblocks.solvers.results.dynamics import Dynamics, Solver

RATES = ("gross rate", "net rate")


def solver_attrs(solver: Solver) -> dict[str, Any]:
    """The solver's name, and the options that hold for whatever it solves."""
    attrs: dict[str, Any] = {"solver": type(solver).__name__}
    for option in ("order", "pruning"):
        if hasattr(solver, option):
            attrs[option] = getattr(solver, option)
    if method := named_method(solver):
        attrs["solver_method"] = method
    if isinstance(compiled := getattr(solver, "compiled", None), bool):
        attrs["compiled"] = compiled
    return attrs


def result_attrs(dynamics: Dynamics, solver: Solver, **more: Any) -> dict[str, Any]:
    """What a result is of: the economy, the solver and its options, and `more`."""
    attrs = {"economy": dynamics.economy.name, **solver_attrs(solver)}
    if dynamics.compiled is not None:
        attrs["compiled"] = dynamics.compiled
    if dynamics.logs:
        attrs["logs"] = list(dynamics.logs)
    return attrs | more


def variable_rows(economy: Economy, wanted: Names) -> tuple[list[str], list[int]]:
    """The wanted variables, all for None, and where they stand in arrays over the variables."""
    names = select("variable", wanted, economy.variables)
    return names, [economy.model.slot[name] for name in names]


def unit_factors(dynamics: Dynamics, units: str, names: Sequence[str]) -> tuple[np.ndarray, dict[str, Any]]:
    """The factors from deviations to ``"level"`` or ``"percent"``, and for the latter the coordinate ``unit``."""
    if one_of("units", units, ("level", "percent")) == "level":
        return np.ones(len(names)), {}
    model = dynamics.model
    levels = _exact_levels(dynamics, names)
    factors = []
    labels = []
    for name in names:
        level = levels[model.slot[name]]
        factor, label = _percent_unit(model.variables[name], level, in_logs=name in dynamics.logs)
        factors.append(factor)
        labels.append(label)
    return np.array(factors), {"unit": ("variable", labels)}


def _exact_levels(dynamics: Dynamics, names: Sequence[str]) -> np.ndarray:
    """The steady state, in which those of `names` that are zero but for rounding are zero."""
    model = dynamics.model
    levels = dynamics.steady_levels.copy()
    doubtful = []
    for name in names:
        port = model.variables[name]
        level = levels[model.slot[name]]
        is_positive = level > 0 and (port.above >= 0 or name in dynamics.logs)
        if port.unit == "level" and level != 0 and not is_positive:
            doubtful.append(model.slot[name])
    if doubtful:
        inputs = model.dynamic.steady_inputs(dynamics.point)
        is_zero = zero_levels(model, model.dynamic, inputs, bool(dynamics.compiled))
        levels[doubtful] = np.where(is_zero[doubtful], 0.0, levels[doubtful])
    return levels


def _percent_unit(port: Output, level: float, in_logs: bool) -> tuple[float, str]:
    """Percent of the steady state, or percentage points for rates and shares."""
    if in_logs:
        return 100.0, "percentage points per period" if port.unit == "gross rate" else "percent"
    if port.unit == "raw":
        return 1.0, "deviation"
    if port.unit == "log":
        return 100.0, "percent"
    if port.unit in RATES:
        return 100.0, "percentage points per period"
    if port.unit == "share":
        return 100.0, "percentage points"
    if level != 0:
        return 100 / abs(level), "percent"
    return 100.0, "deviation x 100"


def binding_coordinate(dynamics: Dynamics, paths: np.ndarray, dimensions: tuple[str, ...]) -> dict[str, Any]:
    """The coordinate that names the constraints that bind along `paths` (*dimensions, column), if it has any."""
    flags = paths[..., dynamics.form.size :]
    if not dynamics.constraints or flags.shape[-1] == 0:
        return {}
    regimes, regime_of_case = np.unique(flags.reshape(-1, len(dynamics.constraints)), axis=0, return_inverse=True)
    labels = []
    for regime in regimes:
        labels.append(", ".join(name for name, binds in zip(dynamics.constraints, regime, strict=True) if binds))
    return {"binding": (dimensions, np.array(labels)[regime_of_case].reshape(paths.shape[:-1]))}
