"""What `irf` and `generalized_irf` share: their arguments, the check against ignored bounds, and their labels."""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.errors import AccuracyWarning, SolutionError, listing
from econblocks.core.support.arguments import Names, one_of, real_number, require_memory, select, whole_number
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.results.dynamics import Dynamics, Solver
from econblocks.solvers.results.kink_check import kink_check
from econblocks.solvers.results.labels import binding_coordinate, result_attrs, unit_factors, variable_rows
from econblocks.solvers.results.responses import spreads_of_paths
from econblocks.solvers.results.simulations import ergodic_sample, rounding_of_moves, warn_if_undefined

# The sample by which a generalised response is checked against the bounds that its solver ignores.
CHECKED_PATHS = 200
CHECKED_PERIODS = 20
# A response is followed so far, however few periods are asked for.
LOOK_AHEAD = 200
# As a share of the response's peak.
LARGEST_SAMPLING_ERROR = 0.05
# As a share of the variable's standard deviation, for an impulse of one standard deviation or more.
NEGLIGIBLE_SAMPLING_ERROR = 0.02
# A solver that searches each period may move a constant by this share of its level.
NOISE_OF_LEVELS = 1e-10


class Experiment:
    """The checked arguments of a response: its `impulses` (experiment, shock), and how its paths are labelled."""

    def __init__(
        self,
        dynamics: Dynamics,
        solver: Solver,
        horizon: int,
        shocks: Names,
        variables: Names,
        size: float,
        scale: str,
        units: str,
        identification: str,
    ) -> None:
        economy = dynamics.economy
        self._dynamics = dynamics
        self.horizon = whole_number("horizon", horizon)
        size = real_number("size", size)
        one_of("scale", scale, ("std", "unit"))
        one_of("identification", identification, ("cholesky", "generalized"))
        self._names, self._rows = variable_rows(economy, variables)
        self._factors, self._unit = unit_factors(self._dynamics, units, self._names)
        self._shocks = select("shock", shocks, economy.shocks)
        require_memory("The impulse responses", (len(self._shocks) + 1) * self.horizon * economy.model.dynamic.size)
        chosen = [economy.shocks.index(name) for name in self._shocks]
        self.impulses = size * self._dynamics.shocks.impulses(scale, identification)[chosen]
        self._attrs = result_attrs(
            self._dynamics, solver, units=units, size=size, scale=scale, identification=identification
        )

    def check_kinks(self, result: str, start: str, positions: np.ndarray | None, responses: np.ndarray) -> None:
        """Check the path with no impulse, from the mean of `positions` or the steady state, and those with one."""
        dynamics = self._dynamics
        check = kink_check(dynamics)
        if check is None:
            return
        position = dynamics.steady_position() if positions is None else positions.mean(axis=2, keepdims=True)
        shocks = np.zeros((len(responses) + 1, self.horizon, self.impulses.shape[1]))
        shocks[:-1, 0] = self.impulses
        paths = np.concatenate([responses, np.zeros((1, *responses.shape[1:]))])
        is_at_rest = start == "stochastic_steady_state"
        if is_at_rest or position.any():
            baseline, _ = dynamics.paths(position, shocks[-1:, :1] if is_at_rest else shocks[-1:])
            paths += baseline
        if check.check_paths(result, position, shocks, paths) or self.horizon >= LOOK_AHEAD:
            return
        # Agents would foresee a later crossing, so it too changes the periods that are shown.
        shocks = np.pad(shocks[:-1], ((0, 0), (0, LOOK_AHEAD - self.horizon), (0, 0)))
        with suppress(SolutionError):  # An unpruned path may explode later.
            paths, _ = dynamics.paths(position, shocks)
            check.check_paths(f"{result}, after the periods that are shown,", position, shocks, paths)

    def check_random_paths(self, positions: np.ndarray | None) -> bool:
        """Check a sample of the paths that a generalised response averages over, and say whether that warned."""
        dynamics = self._dynamics
        check = kink_check(dynamics)
        if check is None:
            return False
        if positions is None:
            _, positions = ergodic_sample(dynamics, CHECKED_PATHS, 0)
        random = np.random.default_rng(0)
        starts = positions[..., random.integers(positions.shape[2], size=CHECKED_PATHS)]
        periods = min(self.horizon, CHECKED_PERIODS)
        draws = random.standard_normal((CHECKED_PATHS, periods, self.impulses.shape[1]))
        for impulse in self.impulses:
            shocks = draws @ dynamics.shocks.factor.T
            shocks[:, 0] += impulse
            if check.check_random_paths(starts, shocks, dynamics.paths(starts, shocks)[0]):
                return True
        return False

    def check_sampling_error(
        self, paths: np.ndarray, standard_errors: np.ndarray, positions: np.ndarray | None, draws: int, seed: int
    ) -> float:
        """The largest standard error as a share of its response's peak, with a warning where that is large."""
        dynamics = self._dynamics
        rounding = rounding_of_moves(dynamics, dynamics.shocks.std) + NOISE_OF_LEVELS * np.abs(dynamics.origin)
        peaks = np.abs(paths[:, :, self._rows]).max(axis=1)
        errors = standard_errors[:, :, self._rows].max(axis=1)
        is_judged = (errors > rounding[self._rows]) & (peaks > 0)
        shares = np.divide(errors, peaks, out=np.zeros_like(errors), where=is_judged)
        is_doubtful = shares > LARGEST_SAMPLING_ERROR
        if is_doubtful.any():
            # A response of about zero is all sampling error, and yet is rightly seen to be negligible.
            spreads = spreads_of_paths(dynamics, positions, self.horizon, seed)[self._rows]
            sizes = np.linalg.norm(self.impulses @ dynamics.shocks.inverse_factor.T, axis=1)
            is_doubtful &= ~(errors <= NEGLIGIBLE_SAMPLING_ERROR * np.outer(np.minimum(sizes, 1.0), spreads))
        if is_doubtful.any():
            names = listing(f"{self._names[row]} to {self._shocks[shock]}" for shock, row in np.argwhere(is_doubtful))
            largest = shares[is_doubtful].max()
            size = f"up to {largest:.0%} of the response's peak" if largest < np.inf else "unknown size"
            advice = f"Give generalized_irf() more than draws={draws}; four times as many halve the error."
            if not self._attrs.get("pruning", True):
                advice += " Or solve with pruning, whose responses are exact up to order 3."
            warn_caller(
                f"Too few paths are averaged for the response of {names}: it has a standard error of {size}. {advice}",
                AccuracyWarning,
            )
        return float(shares.max(initial=0.0))

    def labelled(self, paths: np.ndarray, name: str, **source: Any) -> xr.DataArray:
        responses = (paths[:, :, self._rows] * self._factors).transpose(0, 2, 1)
        warn_if_undefined("The response", responses.transpose(0, 2, 1), self._names)
        coordinates = {
            "shock": self._shocks,
            "variable": self._names,
            "horizon": np.arange(self.horizon),
            **self._unit,
            **binding_coordinate(self._dynamics, paths, ("shock", "horizon")),
        }
        return xr.DataArray(responses, coordinates, ("shock", "variable", "horizon"), name, self._attrs | source)
