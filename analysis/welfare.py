"""Welfare across the economies of a race, in utility and in consumption.

Let ``W(g)`` be the baseline's welfare when consumption is scaled by ``1 + g`` in every period. The consumption
equivalent of an economy with welfare ``V`` is ``100 g``, where ``W(g) = V``. The root is sought in ``log(1 + g)``, and
the baseline is solved again at each trial, so nothing is assumed about the form of utility.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from econblocks.blocks.households import Welfare
from econblocks.core.economy import Economy
from econblocks.core.errors import SolutionError

MEASURES = ("conditional", "unconditional")
# In log(1 + g): the widths of the brackets that are tried in turn, and the precision of the root.
_BRACKET_WIDTHS = (0.01, 0.1, 0.3, 1, 3)
_ROOT_TOLERANCE = 1e-13


def with_welfare(economy: Economy, variable: str) -> Economy:
    """The economy, with a ``Welfare`` block if it does not have `variable` yet."""
    if variable in economy.variables:
        return economy
    return economy.add(Welfare().rename(welfare=variable))


def welfare_level(solution: Any, variable: str, measure: str) -> float:
    """The mean of `variable`, or its value one period after the deterministic steady state, with no shock."""
    if measure == "unconditional":
        return float(solution.moments(variable, lags=0)["mean"][0])
    no_shocks = np.zeros((1, len(solution.economy.shocks)))
    return float(solution.simulate(innovations=no_shocks, variables=variable)[0, 0])


def welfare_comparison(solutions: Mapping[str, Any], baseline: str, variable: str, gift: str) -> dict[str, xr.Dataset]:
    """Each economy's ``welfare`` and ``consumption_equivalent`` by measure. `gift` is the parameter g."""
    baseline_solver = solutions[baseline].solver
    baseline_economy = with_welfare(solutions[baseline].economy, variable).with_parameters({gift: 0.0})

    def levels(solution: Any) -> dict[str, float]:
        return {measure: welfare_level(solution, variable, measure) for measure in MEASURES}

    @cache
    def baseline_levels(log_factor: float) -> dict[str, float]:
        with_gift = baseline_economy.with_parameters({gift: math.expm1(log_factor)})
        return levels(baseline_solver.solve(with_gift))

    def equivalent(name: str, measure: str, wanted: float) -> float:
        if name == baseline:
            return 0.0
        log_factor = _root_near_zero(lambda trial: baseline_levels(trial)[measure] - wanted)
        if log_factor is None:
            raise SolutionError(
                f"No change in consumption makes {baseline!r} as good as {name!r}. Are their preferences the same?"
            )
        return 100 * math.expm1(log_factor)

    results = {}
    for name, solution in solutions.items():
        welfare = levels(solution.solver.solve(with_welfare(solution.economy, variable)))
        percents = [equivalent(name, measure, level) for measure, level in welfare.items()]
        data = {"welfare": ("measure", list(welfare.values())), "consumption_equivalent": ("measure", percents)}
        provenance = solution.moments(solution.economy.variables[0], lags=0).attrs
        attrs = {**provenance, "baseline": baseline, "units": "utility; percent"}
        results[name] = xr.Dataset(data, {"measure": list(MEASURES)}, attrs)
    return results


def _root_near_zero(gap: Callable[[float], float]) -> float | None:
    """The root of an increasing function, or None if even the widest bracket does not hold it."""
    from scipy.optimize import brentq

    at_zero = gap(0.0)
    for width in _BRACKET_WIDTHS:
        end = math.copysign(width, -at_zero)
        if at_zero * gap(end) <= 0:
            return brentq(gap, 0.0, end, xtol=_ROOT_TOLERANCE)
    return None
