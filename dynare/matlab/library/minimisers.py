"""Minimisation through SciPy, with MATLAB's arguments, outputs and exit flags."""

import math
import warnings
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.objective import Objective, Options
from econblocks.dynare.matlab.library.registry import builtin
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import EMPTY, Handle, Value, as_float, as_reals, flat

MAX_UNKNOWNS = 200


def _start(start: Value) -> np.ndarray:
    if not 0 < start.size <= MAX_UNKNOWNS:
        raise Unsupported(f"A minimisation is supported for 1 to {MAX_UNKNOWNS} unknowns.")
    return flat(as_reals(start))


def _minimised(objective: Objective, point: np.ndarray, **keywords: Any) -> Any:
    from scipy.optimize import minimize

    def value(x: np.ndarray) -> float:
        objective.run.budget.spend(30 + len(x) ** 2 / 100)
        found = objective(x).item()
        if isinstance(found, complex):
            raise Unsupported("The function to minimise is complex at a point of the search.")
        return math.inf if math.isnan(found) else found

    if not math.isfinite(value(point)):
        raise Unsupported("The function to minimise is not finite at the start.")
    with warnings.catch_warnings(action="ignore"):
        return minimize(value, point, **keywords)


def _outputs(objective: Objective, point: Any, flag: int, iterations: int) -> tuple:
    if flag <= 0:
        objective.run.show("The search for a minimum did not converge.")
    return objective.shaped(point), objective.scalar(point), flag, objective.report(iterations)


@builtin("fminsearch")
def fminsearch(function: Value, start: Value, options: Value = EMPTY, *extra: Value, run: Runtime) -> tuple:
    """SciPy's simplex is MATLAB's, so with MATLAB's tolerances it stops where MATLAB does."""
    settings = Options(options)
    objective = Objective(run, function, start.shape, extra)
    limits = {
        "xatol": settings.number("tolx", 1e-4),
        "fatol": settings.number("tolfun", 1e-4),
        "maxiter": settings.number("maxiter", 200 * start.size),
        "maxfev": settings.number("maxfunevals", 200 * start.size),
    }
    found = _minimised(objective, _start(start), method="Nelder-Mead", options=limits)
    return _outputs(objective, found.x, int(found.success), found.nit)


@builtin("fminbnd")
def fminbnd(function: Value, lower: Value, upper: Value, options: Value = EMPTY, *extra: Value, run: Runtime) -> tuple:
    from scipy.optimize import minimize_scalar

    settings = Options(options)
    objective = Objective(run, function, (1, 1), extra)
    limits = {"xatol": settings.number("tolx", 1e-4), "maxiter": settings.number("maxiter", 500)}
    bounds = (as_float(lower), as_float(upper))
    found = minimize_scalar(objective.scalar, bounds=bounds, method="bounded", options=limits)
    return _outputs(objective, found.x, int(found.success), found.nit)


@builtin("fminunc")
def fminunc(function: Value, start: Value, options: Value = EMPTY, *extra: Value, run: Runtime) -> tuple:
    Options(options)
    objective = Objective(run, function, start.shape, extra)
    found = _minimised(objective, _start(start), method="BFGS", jac="3-point", options={"gtol": 1e-11})
    is_flat = abs(found.jac).max() <= 1e-6 * max(1, abs(found.fun)) and abs(found.fun) < 1e20
    return _outputs(objective, found.x, int(is_flat and abs(found.x).max() < 1e6 * max(1, abs(start).max())), found.nit)


def _bounds(lower: Value, upper: Value, count: int) -> tuple[np.ndarray, np.ndarray]:
    """MATLAB leaves the unknowns free for which a short vector gives no bound."""
    sides = np.full((2, count), [[-np.inf], [np.inf]])
    for side, given in zip(sides, (lower, upper), strict=True):
        side[: given.size] = flat(as_reals(given))
    return sides[0], sides[1]


@builtin("lsqnonlin")
def lsqnonlin(
    function: Value,
    start: Value,
    lower: Value = EMPTY,
    upper: Value = EMPTY,
    options: Value = EMPTY,
    *extra: Value,
    run: Runtime,
) -> tuple:
    from scipy.optimize import least_squares

    Options(options)
    objective = Objective(run, function, start.shape, extra)
    bounds = _bounds(lower, upper, start.size)
    point = np.clip(_start(start), *bounds)

    def residuals(x: np.ndarray) -> np.ndarray:
        values = objective(x)
        run.budget.spend(100 + values.size * len(x) / 50)
        return values if values.dtype.kind != "c" else np.full(values.shape, np.nan)

    if not np.isfinite(objective(point)).all():
        raise MatlabError("lsqnonlin needs a function that is finite at the start.")
    found = least_squares(residuals, point, "3-point", bounds, ftol=1e-15, xtol=1e-15, gtol=1e-15)
    values = objective(found.x)
    shaped_values = values.reshape(objective.output_shape, order="F")
    return objective.shaped(found.x), values @ values, shaped_values, int(found.success), objective.report(found.nfev)


@builtin("fmincon")
def fmincon(function: Value, start: Value, *rest: Value, run: Runtime) -> tuple:
    a, b, a_equal, b_equal, lower, upper, nonlinear, options = (*rest, *[EMPTY] * 8)[:8]
    Options(options)
    objective = Objective(run, function, start.shape, rest[8:])
    constraints: list[dict[str, Any]] = []
    if a.size:
        constraints.append({"type": "ineq", "fun": lambda x: flat(b) - a @ x})
    if a_equal.size:
        constraints.append({"type": "eq", "fun": lambda x: flat(b_equal) - a_equal @ x})
    if isinstance(nonlinear, Handle) or nonlinear.size:
        limits = Objective(run, nonlinear, start.shape, rest[8:])
        constraints.append({"type": "ineq", "fun": lambda x: -flat(as_reals(limits.outputs(x, 2)[0]))})
        constraints.append({"type": "eq", "fun": lambda x: flat(as_reals(limits.outputs(x, 2)[1]))})
    bounds = _bounds(lower, upper, start.size)
    point = np.clip(_start(start), *bounds)
    sizes = [each["fun"](point).size for each in constraints]
    if sum(sizes) > 5 * MAX_UNKNOWNS:
        raise Unsupported(f"fmincon is supported for up to {5 * MAX_UNKNOWNS} constraints.")
    constraints = [each for each, size in zip(constraints, sizes, strict=True) if size]
    keywords = {"method": "SLSQP", "jac": "3-point", "bounds": np.transpose(bounds), "constraints": constraints}
    # Where rounding keeps the search from the tightest tolerance, a looser one confirms the point.
    for tolerance in (1e-16, 1e-10):
        found = _minimised(objective, point, **keywords, options={"ftol": tolerance, "maxiter": 1000})
        point = found.x
    gaps = [-each["fun"](point) if each["type"] == "ineq" else abs(each["fun"](point)) for each in constraints]
    is_feasible = all(gap.max() <= 1e-6 for gap in gaps)
    return _outputs(objective, point, int(found.success) if is_feasible else -2, found.nit)
