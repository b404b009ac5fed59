"""The first-order decision rule.

A method (`qz` or `quadratic`) finds the policy P (forward, state) of the forward-looking variables, so that
``E[y(+1)][forward] = P @ y[states]``. With that expectation, the linearised equations hold only today's unknowns:

    effective @ y = -(lag @ y(-1) + shock @ e),    effective = current + lead[:, forward] @ P in the states' columns.

Solving them gives ``y = transition @ y(-1)[states] + impact @ e``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import BlanchardKahnError, SolutionError
from econblocks.solvers.linear import quadratic, qz
from econblocks.solvers.linear.determinacy import explain, failure_cause
from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.qz import NoUniqueSolution
from econblocks.solvers.linear.sizes import Sizes, beyond_first_order
from econblocks.solvers.numerics.recursion import LinearRecursion

METHODS = {"qz": qz.forward_policy, "quadratic": quadratic.forward_policy}
# The largest residual of the scaled equations, relative to the largest entry of the transition or to one.
RESIDUAL_TOLERANCE = 1e-7
# A variable's scale is this many of its typical moves, as a level is where shocks are of one percent.
MOVES_PER_SCALE = 128
# What passes through a scaled slope smaller than this is lost in the rounding error of a generic guess.
WEAK_LINK = 1e-6


@dataclass(frozen=True)
class LinearRule:
    """``y = transition @ y(-1)[states] + impact @ e`` in deviations of levels.

    `transition` is (variable, state) and `impact` is (variable, shock). `scale` is a large move of each variable, in
    its own units, and `measured` is what it came from.
    """

    states: np.ndarray
    transition: np.ndarray
    impact: np.ndarray
    scale: np.ndarray
    measured: Sizes | None = None

    @cached_property
    def nonlinear_scale(self) -> np.ndarray:
        """`scale`, which here also suits a variable that only higher orders move."""
        assert self.measured is not None
        return _scale(beyond_first_order(self.measured))

    def responses(self, impulses: np.ndarray, horizon: int) -> np.ndarray:
        """The paths (experiment, period, variable) after impulses (experiment, shock) in the first period."""
        paths = np.empty((len(impulses), horizon, len(self.impact)))
        paths[:, 0] = impulses @ self.impact.T
        for period in range(1, horizon):
            paths[:, period] = paths[:, period - 1, self.states] @ self.transition.T
        return paths

    def paths(self, start: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Paths (path, period, variable) under shocks (path, period, shock), and the lagged states along them.

        The lagged states begin at `start`, and are (1, state, period, path): a first-order rule has one order of them.
        """
        from_shocks = shocks @ self.impact.T
        state_impulses = from_shocks[:, :, self.states].T
        recursion = LinearRecursion(self.transition[self.states])
        lagged = recursion(state_impulses, start)
        from_states = np.tensordot(lagged.T, self.transition.T, 1)
        return from_shocks + from_states, lagged[None]


def first_order_rule(
    model: Model,
    point: list[float],
    system: Linearisation,
    method: str = "qz",
    *,
    terse: bool = False,
    compiled: bool = False,
) -> LinearRule:
    """The unique stable rule, or a BlanchardKahnError that explains why there is none; `terse` gives only the cause.

    The `point` holds the variables' steady-state levels, then the parameters. With `compiled`, the doubling kernel goes
    first, and `method` solves only what it cannot.
    """
    if compiled:
        rule = compiled_rule(system)
        if rule is not None:
            return rule
    try:
        return linear_rule(system, METHODS[method])
    except NoUniqueSolution:
        cause = failure_cause(system)
        values = dict(zip(model.names, point, strict=True))
        message = cause if terse else explain(model, system, values)
        error = BlanchardKahnError(message)
        error.cause = cause
        raise error from None


def linear_rule(system: Linearisation, method: Callable[[Linearisation], np.ndarray]) -> LinearRule:
    """The rule from the policy that `method` finds, checked against the equations. Its twin is `compiled_rule`."""
    states = system.states
    forward = system.forward
    lead = system.lead[:, forward]
    lag = system.lag[:, states]
    policy = method(system)
    solved = qz.solve_for_today(system, policy, system.shock)

    transition = solved[:, : len(states)]
    residual = lead @ transition[forward] @ transition[states] + system.current @ transition + lag
    error = np.abs(residual).max(initial=0.0) / np.abs(transition).max(initial=1.0)
    if not error < RESIDUAL_TOLERANCE:
        raise SolutionError(
            f"The first-order solution misses its equations by {error:.1e}: the system is too close to singular."
        )
    return _in_levels(system, solved)


def compiled_rule(system: Linearisation) -> LinearRule | None:
    """The rule by compiled doubling, or None if the kernel gives up. Its plain twin is `linear_rule`.

    The kernel gives up on a root very near `STABLE_BELOW`, on a nearly singular system, and where no unique solution
    exists.
    """
    from econblocks.solvers.linear.kernel import solve

    n_states = len(system.states)
    n_forward = len(system.forward)
    solved = np.empty((len(system.scale), n_states + system.shock.shape[1]))
    # A guess of zero keeps the system sparse, but fails on a variable that has only a lag.
    weights = (0.0, 1.0) if n_states and n_forward else (0.0,)
    for weight in weights:
        guess = weight * _generic_policy(n_forward, n_states)
        runs = quadratic.RUNS if weight and _has_weak_link(system) else 1
        if solve(system.jacobian, system.states, system.forward, guess, runs, solved):
            return _in_levels(system, solved)
    return None


def _has_weak_link(system: Linearisation) -> bool:
    assert system.measured is not None
    links = system.measured.links
    scaled = links.terms * system.row_scale[links.rows] * system.scale[links.columns % links.n]
    is_link = (links.columns < 3 * links.n) & (scaled > 0)
    return bool(scaled[is_link].min(initial=1.0) < WEAK_LINK)


@lru_cache(maxsize=16)
def _generic_policy(n_forward: int, n_states: int) -> np.ndarray:
    """A guess in general position, the same at every call."""
    draws = np.random.default_rng(0).standard_normal((n_forward, n_states))
    return draws / np.sqrt(max(n_forward + n_states, 1))


def _in_levels(system: Linearisation, solved: np.ndarray) -> LinearRule:
    """Undo the scaling of the variables in `solved`, which is [transition | impact]."""
    states = system.states
    scale = system.scale
    in_levels = scale[:, None] * solved
    transition = in_levels[:, : len(states)] / scale[states]
    impact = in_levels[:, len(states) :].copy()
    if system.measured is None:
        return LinearRule(states, transition, impact, scale)
    return LinearRule(states, transition, impact, _scale(system.measured), system.measured)


def _scale(measured: Sizes) -> np.ndarray:
    return MOVES_PER_SCALE * np.exp2(np.rint(measured.logs[2]))
