"""The statistics of a simulation, by Dynare's formulas."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from econblocks.core.support.arguments import require_memory
from econblocks.dynare.commands.session import Session
from econblocks.dynare.commands.stochastic.simulation import Simulation, deviations
from econblocks.solvers.linear.spectra import make_filter
from econblocks.solvers.numerics.filters import hp_cycle, one_sided_hp_cycle
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics, PolynomialDynamics
from econblocks.solvers.results.moment_tables import moments_dataset, undefined
from econblocks.solvers.results.sample_moments import ROUNDING_OF_VALUES

# Unpruned paths are simulated side by side, within so many numbers.
_BATCH_NUMBERS = 2**24


def fewest_periods(session: Session, filters: dict[str, Any]) -> int:
    """The shortest simulation that has a variance after ``drop`` and the filter."""
    make_filter(filters.get("hp_filter"), filters.get("band"))
    lost = 2 * session.whole("bandpass_lags", 12) if "band" in filters else 0
    return session.whole("drop", 100) + lost + (4 if "hp_filter" in filters else 2)


def cycles(session: Session, levels: np.ndarray, filters: dict[str, Any]) -> np.ndarray:
    """The levels (period, variable) after ``drop`` periods, less their mean or their trend."""
    kept = levels[session.whole("drop", 100) :]
    if "band" in filters:
        shortest, longest = filters["band"]
        return baxter_king_cycle(kept, shortest, longest, session.whole("bandpass_lags", 12))
    if "one_sided" in filters:
        return one_sided_hp_cycle(kept, filters["hp_filter"])
    if "hp_filter" in filters:
        return hp_cycle(kept, filters["hp_filter"])
    return kept - kept.mean(axis=0)


def baxter_king_cycle(series: np.ndarray, shortest: float, longest: float, lags: int) -> np.ndarray:
    """The ideal band-pass filter cut off at `lags`, which are lost at each end (Baxter and King 1999).

    The weights are shifted to sum to zero; or to one for a low-pass filter, which a period over 1000 asks for.
    """
    distance = np.arange(-lags, lags + 1)
    weights = 2 / shortest * np.sinc(2 * distance / shortest) - 2 / longest * np.sinc(2 * distance / longest)
    weights += (float(longest > 1000) - weights.sum()) / len(weights)
    return sliding_window_view(series, len(weights), axis=0) @ weights


def sample_statistics(
    session: Session, levels: np.ndarray, names: list[str], filters: dict[str, Any]
) -> tuple[xr.Dataset, np.ndarray]:
    """The moments of `levels` (period, variable), and ``corr(y_i at t, y_j at t - lag)`` as (lag, i, j)."""
    kept = levels[session.whole("drop", 100) :]
    cycle = cycles(session, levels, filters)
    std = np.sqrt((cycle**2).mean(axis=0))
    is_constant = std <= ROUNDING_OF_VALUES * np.abs(kept).max(axis=0)
    scores = cycle / np.where(is_constant, np.nan, std)

    # Every lag takes the same periods, and each of the two series its own standard deviation in them.
    lags = session.whole("ar", 5)
    require_memory("The autocorrelations", (lags + 1) * len(names) ** 2)
    correlations = [scores.T @ scores / len(scores)]
    later = scores[lags:]
    for lag in range(1, lags + 1):
        if len(later) < 2:
            correlations.append(np.full_like(correlations[0], np.nan))
            continue
        earlier = scores[lags - lag : -lag]
        spreads = np.outer(later.std(axis=0, ddof=1), earlier.std(axis=0, ddof=1))
        correlations.append(later.T @ earlier / len(later) / np.where(spreads > 0, spreads, np.nan))

    table = np.array(correlations)
    moments = moments_dataset(names, kept.mean(axis=0), np.where(is_constant, 0.0, std), table)
    moments["skewness"] = "variable", (scores**3).mean(axis=0)
    moments["kurtosis"] = "variable", (scores**4).mean(axis=0) - 3
    missing = undefined(names, np.zeros(len(names), dtype=bool), is_constant)
    return moments.assign_attrs(periods=len(kept), **missing), table


def variances_by_shock(
    session: Session, dynamics: PerturbationDynamics, simulation: Simulation, rows: list[int], filters: dict[str, Any]
) -> np.ndarray:
    """The variance (variable, shock) when the simulation is repeated with one orthogonalised shock at a time."""
    factor = dynamics.shocks.factor
    active = np.flatnonzero(dynamics.shocks.std)
    at_once = 1
    if isinstance(dynamics, PolynomialDynamics) and not dynamics.pruned:
        at_once = max(1, _BATCH_NUMBERS // (len(simulation.draws) * dynamics.form.size))
    variances = np.zeros((len(rows), len(factor)))
    for first in range(0, len(active), at_once):
        chosen = active[first : first + at_once]
        shocks = simulation.draws.T[chosen, :, None] * factor.T[chosen, None, :]
        for shock, path in zip(chosen, deviations(dynamics, simulation.start, shocks), strict=True):
            variances[:, shock] = cycles(session, path[:, rows], filters).var(axis=0, ddof=1)
    return variances
