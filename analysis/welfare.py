"""Welfare across the economies of a race, in utility and in consumption."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from econblocks.blocks.households import Welfare
from econblocks.core.economy import Economy
from econblocks.core.errors import SolutionError

MEASURES = ("conditional", "unconditional")


def with_welfare(economy: Economy, variable: str) -> Economy:
    return economy if variable in economy.variables else economy.add(Welfare().rename(welfare=variable))


def welfare_level(solution: Any, variable: str, measure: str) -> float:
    if measure == "unconditional":
        return float(solution.moments(variable, lags=0)["mean"][0])
    return float(solution.simulate(innovations=np.zeros((1, len(solution.economy.shocks))), variables=variable)[0, 0])


def welfare_comparison(solutions: Mapping[str, Any], baseline: str, variable: str, gift: str) -> dict[str, xr.Dataset]:
    from scipy.optimize import brentq

    def measured(solution: Any) -> list[float]:
        return [welfare_level(solution, variable, measure) for measure in MEASURES]

    reference = with_welfare(solutions[baseline].economy, variable).with_parameters({gift: 0.0})

    @cache
    def gifted(log_factor: float) -> list[float]:
        return measured(solutions[baseline].solver.solve(reference.with_parameters({gift: math.expm1(log_factor)})))

    def equivalent(name: str, measure: int, wanted: float) -> float:
        def gap(log_factor: float) -> float:
            return gifted(log_factor)[measure] - wanted

        for end in (math.copysign(size, -gap(0.0)) for size in (0.01, 0.1, 0.3, 1, 3)):
            if gap(0.0) * gap(end) <= 0:
                return 100 * math.expm1(brentq(gap, 0.0, end, xtol=1e-13))
        raise SolutionError(
            f"No change in consumption makes {baseline!r} as good as {name!r}. Are their preferences the same?"
        )

    results = {}
    for name, solution in solutions.items():
        values = measured(solution.solver.solve(with_welfare(solution.economy, variable)))
        percents = [0.0 if name == baseline else equivalent(name, index, value) for index, value in enumerate(values)]
        data = {"welfare": ("measure", list(values)), "consumption_equivalent": ("measure", percents)}
        attrs = {
            **solution.moments(solution.economy.variables[0], lags=0).attrs,
            "baseline": baseline,
            "units": "utility; percent",
        }
        results[name] = xr.Dataset(data, {"measure": list(MEASURES)}, attrs)
    return results
