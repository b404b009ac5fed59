"""Warning when a perturbation's result crosses a bound or switch that the rule ignores.

A path is put into the kinks' distances and the tags' conditions, period by period. A distribution is tested by a fixed
sample from it. For moments, that is the first-order one: with ``s = A s(-1) + B u``, the states are normal with the
covariance ``V = B B' + A B B' A' + ...``. The sum is cut off after ``2 ** DOUBLINGS`` terms, so a unit root is allowed.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from econblocks.core.assembly.model import Model, is_imported
from econblocks.core.errors import IgnoredKinkWarning, listing
from econblocks.core.support.threads import one_thread
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.constraints import kinks_of
from econblocks.solvers.constraints.products import products_of
from econblocks.solvers.constraints.switching import Switching
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.numerics.lyapunov import lyapunov
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.steady.broken_tags import Tags

# Moments are in doubt if a bound is crossed more often than the first of these. A message gives the highest that is
# passed and no exact share, so that Python shows it once in a search over parameters.
SIZEABLE_SHARES = (0.05, 0.1, 0.25, 0.4)
DRAWS = 2000
DOUBLINGS = 10


def has_constraints(model: Model) -> bool:
    return bool(kinks_of(model.dynamic).names or model.derived(Tags).tags or products_of(model.dynamic).rows.size)


def dated_deviations(
    rule: LinearRule, slots: Iterable[int], position: np.ndarray | None, shocks: np.ndarray, paths: np.ndarray
) -> dict[int, np.ndarray]:
    """The deviations (path, period) in some slots of the equations' inputs, along `paths` (path, period, variable).

    The first lag comes from `position`, and is NaN without one. The last lead is the one that `rule` expects.
    """
    n = len(rule.scale)
    deviations = {}
    for slot in slots:
        if slot >= 3 * n:
            deviations[slot] = shocks[:, :, slot - 3 * n]
            continue
        date, row = divmod(slot, n)
        series = paths[:, :, row]
        if date == 0:
            series = np.roll(series, 1, axis=1)
            series[:, 0] = np.nan if position is None else position[:, np.searchsorted(rule.states, row)].sum(axis=0)
        elif date == 2:
            series = np.roll(series, -1, axis=1)
            series[:, -1] = paths[:, -1, rule.states] @ rule.transition[row]
        deviations[slot] = series
    return deviations


class IgnoredKinks:
    """The kinks, tags and products of an economy that `dynamics` follows in the steady state's regime alone.

    In the methods, `paths` are deviations (path, period, variable) from `position` under `shocks` (path, period,
    shock), and `result` is how a message refers to them.
    """

    def __init__(self, dynamics: Dynamics, rule: LinearRule) -> None:
        form = dynamics.form
        self._model = dynamics.model
        self._name = dynamics.economy.name
        self._rule = rule
        self._shock_factor = dynamics.shocks.factor
        self._steady_inputs = form.steady_inputs(dynamics.point)
        self._switching = form.derived(Switching, len(self._steady_inputs))
        self._rest = self._switching.at_rest(self._steady_inputs)
        self._tags = self._model.derived(Tags)
        self._tag_tolerance = self._tags.tolerance(self._steady_inputs)
        self._slots = {*self._switching.slots, *(slot for slot in self._tags.excess.slots if slot < form.width)}
        self._products = products_of(form)
        self._factor_signs = self._products.signs_at_rest(self._steady_inputs)
        self._slots.update(self._products.slots)
        self._log_slots = {form.index[name] + date * form.size for name in dynamics.logs for date in range(3)}

    @property
    def can_bind(self) -> bool:
        """False if the only bounds are infinite."""
        return bool(self._tags.tags or self._factor_signs.any()) or not np.isinf(self._rest.distance).all()

    def check_paths(self, result: str, position: np.ndarray | None, shocks: np.ndarray, paths: np.ndarray) -> bool:
        """Warn if any period of any path crosses, and say whether one does."""
        crossed = self._crossed(position, shocks, paths).max(axis=(0, 1))
        self._warn(result, crossed, "crosses {}")
        return bool(crossed.any())

    def check_sample(self, position: np.ndarray, shocks: np.ndarray, paths: np.ndarray) -> None:
        """Warn if the simulation behind some moments crosses a sizeable share of the time."""
        self._warn_of_shares(self._crossed(position, shocks, paths).mean(axis=(0, 1)))

    def check_random_paths(self, position: np.ndarray, shocks: np.ndarray, paths: np.ndarray) -> bool:
        """Warn if a sizeable share of the paths cross in some period, and say whether they do."""
        # The largest of many shares is too high by chance, so the bar is higher than for moments.
        is_sizeable = self._crossed(position, shocks, paths).mean(axis=0).max(axis=0) > SIZEABLE_SHARES[1]
        self._warn("The generalised impulse response", is_sizeable, "crosses {} on a sizeable share of its paths")
        return bool(is_sizeable.any())

    def check_distribution(self, mean: np.ndarray | None = None) -> None:
        """The same for exact moments. `mean` shifts the first variables' deviations, beyond first order."""
        if mean is None:
            self._warn_of_shares(self._first_order_shares)
        else:
            self._warn_of_shares(self._shares(np.nan_to_num(mean)))

    def check_forecast(self, state: np.ndarray, mean: np.ndarray, loadings: np.ndarray, coverage: float) -> None:
        """Warn if the median or a band of ``mean + loadings @ w`` crosses, after last period's `state`.

        `mean` is (period, column) and `loadings` is (period, column, w), with the variables and then the shocks.
        """
        shocks, paths = self._sample(mean, loadings)
        shares = self._crossed(state[None, :, None], shocks, paths).mean(axis=0)
        self._warn("The forecast, or a band of it,", (shares > (1 - coverage) / 2).any(axis=0), "crosses {}")

    @cached_property
    def _first_order_shares(self) -> np.ndarray:
        return self._shares(np.zeros(0))

    @one_thread
    def _shares(self, mean: np.ndarray) -> np.ndarray:
        """How often each is crossed in the long run. Of two periods, the second only gives the first its leads."""
        rule = self._rule
        factor = self._shock_factor
        states = _long_run_factor(rule, factor)
        # The draws w are for last period's states, today's shocks and tomorrow's.
        lagged = np.pad(states, ((0, 0), (0, 2 * len(factor))))
        shocks = np.pad(np.kron(np.eye(2), factor), ((0, 0), (len(states), 0))).reshape(2, len(factor), lagged.shape[1])
        today = rule.transition @ lagged + rule.impact @ shocks[0]
        tomorrow = rule.transition @ today[rule.states] + rule.impact @ shocks[1]
        loadings = np.concatenate([[today, tomorrow], shocks], axis=1)
        shift = np.pad(mean, (0, loadings.shape[1] - len(mean)))

        position = np.zeros((1, len(states), DRAWS))
        read = [index for index, row in enumerate(rule.states) if row in self._slots]
        position[0, read] = shift[rule.states[read], None] + lagged[read] @ _normal_draws(lagged.shape[1]).T
        return self._crossed(position, *self._sample(np.stack([shift, shift]), loadings))[:, 0].mean(axis=0)

    def _sample(self, mean: np.ndarray, loadings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shocks and the paths for draws of w, as in :meth:`check_forecast`. Unread columns stay zero."""
        n = len(self._rule.scale)
        columns = {slot % n if slot < 3 * n else slot - 2 * n for slot in self._slots}
        if any(2 * n <= slot < 3 * n for slot in self._slots):
            columns.update(self._rule.states)
        normal_draws = _normal_draws(loadings.shape[2])
        draws = np.zeros((mean.shape[1], len(mean), DRAWS))
        for column in columns:
            draws[column] = mean[:, column, None] + loadings[:, column] @ normal_draws.T
        return draws[n:].T, draws[:n].T

    def _crossed(self, position: np.ndarray | None, shocks: np.ndarray, paths: np.ndarray) -> np.ndarray:
        """A mask (path, period, kink or tag or factor)."""
        cases = paths.shape[:2]
        inputs: list[Any] = list(self._steady_inputs)
        for slot, deviation in dated_deviations(self._rule, self._slots, position, shocks, paths).items():
            if slot in self._log_slots:
                with np.errstate(over="ignore"):
                    inputs[slot] = inputs[slot] * np.exp(deviation)
            else:
                inputs[slot] = inputs[slot] + deviation
        masks = [self._switching.crossed(inputs, cases, self._rest)]
        if self._tags.tags:
            excess = np.moveaxis(self._tags.excess.on_arrays(inputs, cases), 0, -1)
            masks.append(excess > self._tag_tolerance)
        if self._factor_signs.size:
            masks.append(self._products.crossed(inputs, cases, self._factor_signs))
        return np.concatenate(masks, axis=-1)

    def _warn_of_shares(self, shares: np.ndarray) -> None:
        is_sizeable = shares > SIZEABLE_SHARES[0]
        if is_sizeable.any():
            passed = max(share for share in SIZEABLE_SHARES if share < shares[is_sizeable].min())
            self._warn(
                "The distribution behind the moments", is_sizeable, f"crosses {{}} over {passed:.0%} of the time"
            )

    def _warn(self, result: str, crossed: np.ndarray, predicate: str) -> None:
        crossed, factors = np.split(crossed, [len(crossed) - len(self._factor_signs)])
        self._products.warn(self._model, result, factors)
        if not crossed.any():
            return
        kink_count = len(self._rest.binds)
        tags = [self._tags.tags[index] for index in np.flatnonzero(crossed[kink_count:])]
        kinks = [self._switching.describe(self._model, index) for index in np.flatnonzero(crossed[:kink_count])]
        named = listing(dict.fromkeys([*kinks, *(tag.description for tag in tags)]))
        if self._model.switches:
            advice = "Use occbin_solver (solvers.PiecewiseLinear in Python), which honours it."
        elif is_imported(self._model):
            command = "perfect_foresight_solver(lmmcp)" if tags else "perfect_foresight_solver"
            advice = f"Use {command}, which honours it (in Python, solvers.PiecewiseLinear or PerfectForesight)."
        else:
            advice = "Use solvers.PiecewiseLinear, PerfectForesight or TimeIteration, which honour it."
        message = (
            f"{result} {predicate.format(named)}. Perturbation ignores that, and keeps {self._name!r} in the regime "
            f"of its steady state. {advice}"
        )
        warn_caller(message, IgnoredKinkWarning)


@lru_cache(maxsize=4)
def _normal_draws(size: int) -> np.ndarray:
    """Antithetic standard normal draws (draw, size), the same at every call."""
    half = np.random.default_rng(0).standard_normal((DRAWS // 2, size))
    return np.vstack([half, -half])


def _long_run_factor(rule: LinearRule, shock_factor: np.ndarray) -> np.ndarray:
    """A square root of V. It is taken of the correlations, which have no units."""
    transition = rule.transition[rule.states]
    impulses = rule.impact[rule.states] @ shock_factor
    covariance = lyapunov(transition, impulses @ impulses.T, DOUBLINGS)
    std = np.sqrt(np.abs(covariance.diagonal()))
    divisor = np.where(std > 0, std, 1.0)
    correlation = np.clip(covariance / np.outer(divisor, divisor), -1.0, 1.0)
    variances, axes = np.linalg.eigh(correlation)
    return std[:, None] * (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
