"""The solution of a perturbation beyond first order."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, SolutionError, listing
from econblocks.core.support.arguments import Names, require_memory
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.solvers.linear.covariances import SchurForm
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.expected_paths import Start, expected_responses
from econblocks.solvers.perturbation.linear_solution import LinearSolution
from econblocks.solvers.perturbation.polynomial_rule import PolynomialRule
from econblocks.solvers.perturbation.pruned_moments import PrunedMoments
from econblocks.solvers.perturbation.pruned_terms import dense_terms
from econblocks.solvers.results.dynamics import Solver
from econblocks.solvers.results.solution import Band, Solution

EXPLOSION = 1e8


class PolynomialSolution(LinearSolution):
    """A polynomial rule in the lagged states and today's shocks, with corrections for the risk of future ones.

    Moments and generalised responses are exact at pruned orders 2 and 3, and simulated otherwise; ``attrs["method"]``
    says which. Variance decompositions are those of first order.
    """

    _default_start = "stochastic_steady_state"

    def __init__(
        self, economy: Economy, solver: Solver, point: list[float], rule: LinearRule, logs: tuple[str, ...],
        polynomial: PolynomialRule, pruned: bool,
    ) -> None:  # fmt: skip
        super().__init__(economy, solver, point, rule, logs)
        self._polynomial, self._pruned = polynomial, pruned
        self._is_exact = pruned and polynomial.order <= 3

    @property
    def decision_rule(self) -> xr.Dataset:
        """The first-order rule, and ``higher_order`` (variable, term): the coefficient on each further monomial.

        Terms read like ``capital(-1) * e_tfp``; ``sigma`` stands for the scale of future shocks, and is one.
        """
        rule, count = self._polynomial, len(self._polynomial.states)
        labels = dict(zip(self._rule.states, self._state_labels(), strict=True))
        names = [*(labels[state] for state in rule.states), *self._economy.shocks]
        unstandardise = np.eye(rule.width)
        unstandardise[count:, count:] = self._shocks.inverse_factor
        terms, columns = [], []
        for order in range(2, rule.order + 1):
            for power in range(0, order + 1, 2):
                tuples = monomials.indices(rule.width, order - power)
                terms += [" * ".join([*(names[i] for i in row), *["sigma"] * power]) for row in tuples]
                columns.append(
                    monomials.substitute(
                        rule.terms(order - power, power)[: len(self._levels)], order - power, unstandardise
                    )
                )
        return super().decision_rule.assign(
            higher_order=xr.DataArray(np.hstack(columns), {"term": terms}, ("variable", "term"))
        )

    def moments(
        self,
        variables: Names = None,
        *,
        lags: int = 5,
        hp_filter: float | None = None,
        band: Band = None,
        units: str = "level",
    ) -> xr.Dataset:
        """As at first order, in closed form at pruned orders 2 and 3.

        With a filter, without pruning or at higher orders it is :meth:`simulated_moments` with seed 0.
        """
        source = LinearSolution if self._is_exact and hp_filter is None and band is None else Solution
        return source.moments(self, variables, lags=lags, hp_filter=hp_filter, band=band, units=units)

    @cached_property
    def _stationary(self) -> tuple[PolynomialRule, np.ndarray, np.ndarray]:
        """The rule without the states that have a unit root, with the rows and states that it keeps."""
        rule, everything = self._polynomial, np.arange(len(self._rule.scale))
        kept = ~SchurForm(self._rule, self._shocks.factor, list(rule.states)).nonstationary
        if kept.all():
            return rule, everything, kept
        sizes = np.concatenate([rule.scale[rule.states], np.ones(rule.width + 1 - len(kept))])
        wanders = np.zeros(len(everything), dtype=bool)
        for degree, part in enumerate(rule.parts, 1):
            tuples = monomials.indices(rule.width + 1, degree)
            scaled = np.abs(part) * sizes[tuples].prod(axis=1) / rule.scale[:, None]
            involved = np.isin(tuples, np.flatnonzero(~kept)).any(axis=1)
            wanders |= scaled[:, involved].max(axis=1) > 1e-8 * scaled.max(axis=1, initial=1.0)
        if wanders[rule.states[kept]].any():
            names = listing(self._model.dynamic.variables[state] for state in rule.states[~kept])
            raise SolutionError(
                f"Beyond first order, the economy depends on the level of {names}, which has a unit root, so it has no "
                "long-run distribution. Use irf(start='steady_state'), or divide by the trend."
            )
        return rule.restricted(kept, everything[~wanders]), everything[~wanders], kept

    @cached_property
    def _exact_moments(self) -> PrunedMoments:
        return PrunedMoments(self._stationary[0])

    @one_thread
    def _means(self) -> np.ndarray:
        means = np.full(len(self._rule.scale), np.nan)
        means[self._stationary[1]] = self._exact_moments.mean
        return self._origin + means[: len(self._origin)]

    @one_thread
    def _covariances(
        self, rows: list[int], lags: int, hp_filter: float | None, band: Band
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rule, kept_rows, _ = self._stationary
        if not self._is_exact or hp_filter is not None or band is not None:
            warnings.warn("These correlations are those of first order.", EconblocksWarning, stacklevel=3)
            return super()._covariances(rows, lags, hp_filter, band)
        cubes = 8 * (len(rows) + len(rule.states)) * rule.width**rule.order + 5 * len(rule.states) ** (
            2 * rule.order - 2
        )
        require_memory("The moments", cubes + (lags + 1) * len(rows) ** 2)
        wanders = ~np.isin(rows, kept_rows)
        inner = np.where(wanders, 0, np.searchsorted(kept_rows, rows)).tolist()
        return (
            self._exact_moments.autocovariances(inner, lags),
            wanders,
            SchurForm(self._rule, self._shocks.factor, rows).noise,
        )

    def _rest(self) -> np.ndarray:
        return np.zeros((self._polynomial.order if self._pruned else 1, len(self._polynomial.states), 1))

    def _state_rows(self) -> np.ndarray:
        return self._polynomial.states

    def _stochastic_rest(self) -> np.ndarray:
        (rule, _, kept), position = self._stationary, self._rest()
        shocks, lasting = np.zeros((len(self._economy.shocks), 1)), np.eye(len(rule.states)) - rule.transition
        inner = position[:, kept]
        if self._pruned:
            for order in range(2, rule.order + 1):
                forcing = dense_terms(rule.terms, [np.concatenate([inner[0], shocks]), *inner[1 : order - 1]])
                inner[order - 1] = np.linalg.solve(lasting, forcing[rule.states])
        else:
            for _ in range(2000):
                with np.errstate(all="ignore"):
                    change = np.linalg.solve(lasting, (rule.unpruned_step(inner, shocks)[1] - inner)[0])
                inner += change / 2
                if np.abs(change.T / rule.scale[rule.states]).max(initial=0.0) < 1e-13:
                    break
            else:
                raise SolutionError(
                    "The unpruned rule has no stochastic steady state near the deterministic one. Prune it."
                )
        position[:, kept] = inner
        return position

    def _mean_position(self, draws: int, seed: int) -> np.ndarray:
        if not self._is_exact:
            return Solution._mean_position(self, draws, seed)
        position = self._rest()
        position[1, self._stationary[2], 0] = self._exact_moments.second_order_mean
        return position

    @one_thread
    def _expected_responses(
        self, positions: np.ndarray | None, impulses: np.ndarray, horizon: int, draws: int, seed: int
    ) -> tuple[np.ndarray, Mapping[str, Any]]:
        if not self._is_exact:
            return Solution._expected_responses(self, positions, impulses, horizon, draws, seed)
        if positions is None:
            factor = np.zeros((len(self._polynomial.states), self._exact_moments.state_factor.shape[1]))
            factor[self._stationary[2]] = self._exact_moments.state_factor
            start = Start(np.zeros(len(factor)), factor @ factor.T, self._mean_position(draws, seed)[1, :, 0])
        else:
            first, second = positions.mean(axis=2)[:2]
            spread = positions[0] - first[:, None]
            start = Start(first, spread @ spread.T / spread.shape[1], second)
        return expected_responses(self._polynomial, start, impulses @ self._shocks.inverse_factor.T, horizon), {
            "method": "exact"
        }

    @one_thread
    def _paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rule, standard = self._polynomial, self._standardised(shocks).transpose(2, 1, 0)
        _, periods, paths = standard.shape
        position = np.broadcast_to(position, (*position.shape[:2], paths))
        if self._pruned:
            values, before = rule.pruned_paths(position, standard)
            return values.transpose(2, 1, 0), before
        values, before = np.empty((paths, periods, len(rule.scale))), np.empty((*position.shape[:2], periods, paths))
        for period in progress(range(periods), "Simulating"):
            before[:, :, period] = position
            today, position = rule.unpruned_step(position, standard[:, period])
            values[:, period] = today.T
            relative = np.abs(today.T / rule.scale)
            if not relative.max() < EXPLOSION:
                name = self._model.dynamic.variables[int(np.argmax(relative.max(axis=0)))]
                raise SolutionError(
                    f"The unpruned path of order {rule.order} explodes in period {period}, led by {name}. "
                    "Use pruning=True, or smaller shocks."
                )
        return values, before

    def _standardised(self, shocks: np.ndarray) -> np.ndarray:
        """The rule is in standard normal shocks, so it has nothing to say on a shock that has no variance."""
        standard = shocks @ self._shocks.inverse_factor.T
        if len(self._shocks.std) > self._shocks.rank:
            lost = (
                np.abs(standard @ self._shocks.factor.T - shocks).reshape(-1, shocks.shape[-1]).max(axis=0, initial=0.0)
            )
            for index in np.flatnonzero(lost > 1e-9 * np.abs(shocks).max(initial=0.0)):
                raise ArgumentError(
                    f"{self._economy.shocks[index]} has no variance of its own, so beyond first order it cannot move "
                    "alone. Give it one, or leave it out of shocks=."
                )
        return standard
