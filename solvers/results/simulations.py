"""Simulated histories of any law of motion, and the periods of them that meet a condition."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.core.errors import AccuracyWarning, ArgumentError, UnusedNameWarning, listing
from econblocks.core.support.arguments import require_memory, select, whole_number
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.linear.sizes import ROUNDING_OF_MOVES, measure
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.shocks import as_draws

BURN_IN = 1000
_LONG_PATH = 10_000
_STRETCHES = 10
# As a share of the standard deviation. It is that of about thirty independent draws.
_LARGEST_ERROR_OF_MEAN = 0.18
ROUNDING_OF_LEVELS = 1e-13
# Few variables stay within rounding error for so many periods, and only those are looked at further.
FIRST_PERIODS = 16

Condition = Mapping[str, tuple[float, float]] | Callable[[xr.Dataset], Any]


def given_draws(dynamics: Dynamics, innovations: Any) -> np.ndarray:
    """The user's innovations (period, shock). They are in standard deviations, so those of a shock with none vanish."""
    shocks = dynamics.economy.shocks
    draws = as_draws(innovations, shocks)
    # A whole array may well hold draws for shocks that are switched off; a series by name is meant to act.
    named = innovations if isinstance(innovations, Mapping) else ()
    vanishes = draws.any(axis=0) & (dynamics.shocks.std == 0)
    idle = [name for name, is_idle in zip(shocks, vanishes, strict=True) if is_idle and name in named]
    if idle:
        warn_caller(
            f"The innovations to {listing(idle)} have no effect: they are in standard deviations, and those are zero. "
            f"Give the shock a size; in a .mod file's economy, with_parameters(stderr_{idle[0]}=1).",
            UnusedNameWarning,
        )
    return draws


def draw_innovations(
    dynamics: Dynamics, periods: int | None, seed: int | None, given: Any, burn_in: int
) -> tuple[np.ndarray, dict[str, Any]]:
    """Innovations (period, shock) in standard deviations, `given` or drawn, and the attributes that say whence."""
    shocks = dynamics.economy.shocks
    if given is not None:
        draws = given_draws(dynamics, given)
        if periods is not None and periods + burn_in != len(draws):
            raise ArgumentError(f"There are {len(draws)} periods of innovations, but periods={periods}.")
        if len(draws) <= burn_in:
            raise ArgumentError(f"There are {len(draws)} periods of innovations, so none is left after the burn-in.")
        return draws, {}
    if periods is None:
        raise ArgumentError("Give either periods or innovations.")
    total = whole_number("periods", periods) + burn_in
    require_memory("The simulation", total * dynamics.form.size)
    seed = secrets.randbits(63) if seed is None else whole_number("seed", seed, 0)
    normal_draws = np.random.default_rng(seed).standard_normal((total, len(shocks)))
    return dynamics.innovations(normal_draws), {"seed": seed}


@runtime_checkable
class _CompilesLongPaths(Protocol):
    def compiles_path(self, periods: int) -> bool: ...


def path_attrs(dynamics: Dynamics, periods: int) -> dict[str, Any]:
    """The attributes of a result that rests on one path: a long one may be compiled though the solve was not."""
    if isinstance(dynamics, _CompilesLongPaths) and dynamics.compiles_path(periods):
        return {"compiled": True}
    return {}


def sample_attrs(dynamics: Dynamics, draws: int) -> dict[str, Any]:
    """The same for a result that rests on an `ergodic_sample`."""
    return path_attrs(dynamics, BURN_IN + draws + 1)


def next_deviations(dynamics: Dynamics, positions: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """Deviations (path, variable) after one period of `shocks` (path, shock)."""
    deviations, _ = dynamics.paths(positions, shocks[:, None])
    return deviations[:, 0, : dynamics.form.size]


def history(dynamics: Dynamics, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One path from the steady state under `shocks` (period, shock).

    Returns the deviations (period, variable), and the position after each period, (component, state, period).
    """
    # One more period gives the position after the last.
    padded = np.vstack([shocks, np.zeros(shocks.shape[1])])
    deviations, positions = dynamics.paths(dynamics.steady_position(), padded[None])
    return deviations[0, :-1, : dynamics.form.size], positions[:, :, 1:, 0]


def warn_if_undefined(result: str, values: np.ndarray, names: Sequence[str]) -> None:
    """Warn of `values` (..., variable) that are not finite, as a user's own law of motion may give."""
    is_finite = np.isfinite(values)
    if is_finite.all():
        return
    shares = 1 - is_finite.reshape(-1, len(names)).mean(axis=0)
    undefined = listing(name for name, share in zip(names, shares, strict=True) if share > 0)
    warn_caller(
        f"{result} is NaN or infinite for {undefined}, in up to {100 * shares.max():.3g}% of the values: the solver's "
        "law of motion gives no number there. Averages that skip them are biased. Check the rule at the states that "
        "are reached, or use smaller shocks.",
        AccuracyWarning,
    )


def remove_rounding(dynamics: Dynamics, deviations: np.ndarray, shocks: np.ndarray) -> None:
    """Set to zero the columns of `deviations` (period, variable) that `shocks` (period, shock) move by rounding alone.

    Statistics can then tell a constant from a variable in tiny units, which they could not from the values.
    """
    # A shock that is zero at first, as a user's may be, is looked for in all periods.
    shock_sizes = np.abs(shocks[:FIRST_PERIODS]).max(axis=0)
    if not shock_sizes.all():
        shock_sizes = np.abs(shocks).max(axis=0)
    rounding = rounding_of_moves(dynamics, shock_sizes)
    first_peaks = np.abs(deviations[:FIRST_PERIODS, : len(rounding)]).max(axis=0)
    for row in np.flatnonzero(first_peaks < rounding).tolist():
        if np.abs(deviations[:, row]).max() < rounding[row]:
            deviations[:, row] = 0.0


def rounding_of_moves(dynamics: Dynamics, shock_sizes: np.ndarray) -> np.ndarray:
    """The deviations (variable) that shocks of these sizes may cause by rounding alone."""
    form = dynamics.model.dynamic
    inputs = form.steady_inputs(dynamics.point)
    moves = measure(dynamics.model, form, inputs, bool(dynamics.compiled), shock_sizes).moves
    rounding = ROUNDING_OF_MOVES * moves[: len(dynamics.origin)]
    for name in dynamics.logs:
        row = dynamics.model.slot[name]
        rounding[row] /= dynamics.steady_levels[row]
    return rounding


def ergodic_sample(dynamics: Dynamics, draws: int, seed: int) -> tuple[xr.DataArray, np.ndarray]:
    """Levels (time, variable) and positions (component, state, time) of one long path, after a burn-in."""
    innovations, _ = draw_innovations(dynamics, draws, seed, None, BURN_IN)
    shocks = innovations @ dynamics.shocks.factor.T
    deviations, positions = history(dynamics, shocks)
    remove_rounding(dynamics, deviations, shocks)
    variables = list(dynamics.economy.variables)
    levels = dynamics.origin + deviations[BURN_IN:, : len(variables)]
    warn_if_undefined("The ergodic sample", levels, variables)
    _check_mixing(levels, variables)
    coordinates = {"time": np.arange(len(levels)), "variable": variables}
    return xr.DataArray(levels, coordinates, ("time", "variable")), positions[..., BURN_IN:]


def _check_mixing(levels: np.ndarray, variables: list[str]) -> None:
    """Warn if a long path holds few independent states: its means then differ from one stretch to the next."""
    if len(levels) < _LONG_PATH:
        return
    means = np.array([stretch.mean(axis=0) for stretch in np.array_split(levels, _STRETCHES)])
    error = means.std(axis=0, ddof=1) / np.sqrt(_STRETCHES)
    spread = levels.std(axis=0)
    is_slow = (error > _LARGEST_ERROR_OF_MEAN * spread) & (spread > ROUNDING_OF_LEVELS * np.abs(levels).max(axis=0))
    if is_slow.any():
        names = listing(name for name, slow in zip(variables, is_slow, strict=True) if slow)
        warn_caller(
            f"The ergodic states come from a path of {len(levels):,} periods, too short for {names}, so the result has "
            "a large sampling error. Use generalized_irf() with more `draws`, or give the start's levels by name.",
            AccuracyWarning,
        )


def periods_where(simulation: xr.DataArray, where: Condition) -> np.ndarray:
    """A mask over time. `where` maps variables to ranges of percentiles, or is a function of the simulated Dataset."""
    periods = simulation.sizes["time"]
    if callable(where):
        mask = _in_order_of(simulation, where(simulation.to_dataset("variable")))
        if mask.dtype != bool or mask.shape != (periods,):
            raise ArgumentError(
                "A condition returns one truth value for each period, as `lambda v: v.output < 1` does."
            )
    elif isinstance(where, Mapping):
        mask = np.ones(periods, dtype=bool)
        for name in select("variable", list(where), list(simulation["variable"].values)):
            mask &= _between_percentiles(name, simulation.sel(variable=name).values, where[name])
    else:
        raise ArgumentError(f"A condition is a dict of percentile ranges or a function, not {where!r}.")
    if not mask.any():
        raise ArgumentError(f"None of {periods:,} simulated periods meets the condition: widen it, or simulate more.")
    return mask


def _in_order_of(simulation: xr.DataArray, mask: Any) -> np.ndarray:
    """A mask that is labelled with the simulation's periods goes by those labels."""
    time = simulation.get_index("time")
    if isinstance(mask, xr.DataArray) and mask.dims == ("time",) and mask.indexes:
        mask = mask.to_series()
    if isinstance(mask, pd.Series) and mask.index.is_unique and time.isin(mask.index).all():
        mask = mask.reindex(time)
    return np.asarray(mask)


def _between_percentiles(name: str, series: np.ndarray, percentiles: tuple[float, float]) -> np.ndarray:
    if np.shape(percentiles) != (2,) or not 0 <= percentiles[0] < percentiles[1] <= 100:
        raise ArgumentError(f"Give {name} a range of percentiles, such as (90, 100), not {percentiles!r}.")
    if np.ptp(series) <= ROUNDING_OF_LEVELS * np.abs(series).max():
        raise ArgumentError(f"{name} is constant in this economy, so it has no percentiles to choose by.")
    low, high = np.percentile(series, percentiles)
    return (low <= series) & (series <= high)


def describe(where: Condition) -> str:
    if callable(where):
        return "a condition holds"
    return " and ".join(f"{name} is between percentiles {low:g} and {high:g}" for name, (low, high) in where.items())
