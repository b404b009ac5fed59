"""How far the solver's expectations are from the true ones, at states that the economy visits.

Each normal shock in turn takes many evenly spaced nodes that reach far into its tails, and today's conditions are
solved again. The change in the policy is the error of the quadrature. Tails also reach beyond the grid, so a second
error is the change when next period's policy there is solved in place of extrapolated. With kinks, a coarser
rule also looks into the joint tails of two or three shocks.

An error that has the same sign in most states is inherited from every later period. With M the response of today's
policy to a shift in next period's, such a bias b adds up to (I - M)^-1 b, as dividends do in a price.

Over a steep but smooth step, the quadrature's errors change sign from state to state. Those at the few points of the
grid need not cancel, and the interpolated policy spreads them everywhere. So that policy's own error is summed too.

Errors count in each variable's own units: against its standard deviation; against its level, if it is constant; and
against its level in each state too, if it keeps one sign, as the price of an option does.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from econblocks.core.errors import listing
from econblocks.solvers.numerics.quadrature import even_rule, tensor_rule
from econblocks.solvers.time_iteration.checks.accuracy import (
    LEAST_MOVEMENT,
    STATIONARY_LIMIT,
    are_constant,
    corrections,
    finer_grid,
    more_nodes,
    next_period_std,
    with_outcomes_of,
)
from econblocks.solvers.time_iteration.checks.excursions import excursions, wider_grids
from econblocks.solvers.time_iteration.grids.domain import FEWEST_EVEN_NODES, Domain
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.steps import CASES_AT_ONCE, NODE_TOLERANCE, Stepper

# The checking nodes reach so many standard deviations: the first at which the equations are defined.
REACHES = (10.0, 6.5, 4.5, 3.2)
# Their distance, in standard deviations. The error falls exponentially with it, but over a kink only as its square.
SMOOTH_SPACING = 0.5
KINKED_SPACING = 0.025
JUMP_SPACING = 0.008
# So many states are checked, or as many as make so many cases, but at least the fewest.
MOST_STATES = 48
MOST_CASES = 10_000
MOST_CASES_WITH_KINKS = 60_000
FEWEST_STATES = 4
# Two or three normal shocks are checked together with so many nodes each, for an error of this share of a level.
JOINT_NODES = {2: 57, 3: 21}
JOINT_REACH = 7.0
JOINT_STATES = 4
GROSS = 0.3
# A constant may be off by this share of its level; a variable of one sign by the second, in a quarter of the states.
CONSTANT_LIMIT = 0.005
LEVEL_LIMIT = 0.05
# A level counts as at least this share of the variable's standard deviation, and the second of its scale.
LEAST_LEVEL = 1e-3
ROUNDING = 1e-8
# M is measured with shifts of this share of each scale. A bias lasts for at most 1 / (1 - the largest root) periods.
SHIFT = 1e-5
LARGEST_ROOT = 0.995
# A bias that the first states leave in doubt is measured at up to so many times as many.
MORE_STATES = 10
# More nodes are advised if the quadrature alone makes this share of the limit.
QUADRATURE_MATTERS = 0.1
# A suggested grid holds the outcomes that bring this share of the largest part of the error.
SHARE_THAT_MATTERS = 1e-3


class Miss(NamedTuple):
    """An error that puts the variable `name` off by a `share` of its `unit`, which is so many `times` its limit."""

    times: float = 0.0
    name: str = ""
    share: float = 0.0
    unit: str = ""
    is_constant: bool = False

    def __str__(self) -> str:
        percent = f"{self.share:.0%}" if self.share > 0.1 else f"{self.share:.1%}"
        return f"{self.name} off by about {percent} of its {self.unit}"


class ExpectationCheck:
    """The errors of the `stepper`'s expectations, at equally likely `states` (case, state) in random order."""

    def __init__(self, stepper: Stepper, states: np.ndarray, regimes: np.ndarray) -> None:
        self._stepper = stepper
        self._solver = stepper.solver
        self._domain = stepper.domain
        self._states = states
        self._regimes = regimes
        self._scale = self._solver.scale[self._solver.policy_rows]
        problem = self._solver.problem
        looks_ahead = any(map(problem.looks_ahead, range(problem.size)))
        self._shocks = self._domain.normal_shocks if looks_ahead and len(states) else []
        self._spacing = _spacing(self._domain, problem.has_kinks)

    @cached_property
    def misses(self) -> dict[int, Miss]:
        """By normal shock, the error of its quadrature."""
        return {shock: self._judge(exact - self._nodes.policy, exact) for shock, exact in self._exact.items()}

    def miss_with(self, shock: int, count: int) -> Miss | None:
        """The error if this shock had so many nodes. None if the conditions would then have no solution."""
        _, nodes = self._solved_on(self._domain.with_nodes({shock: count}), self._nodes)
        if np.isnan(nodes.policy).any():
            return None
        return self._judge(self._exact[shock] - nodes.policy, self._exact[shock])

    def too_few_nodes(self) -> str | None:
        """What to tell the user, if the quadrature is too coarse."""
        problem = self._solver.problem
        unchecked = [problem.form.shocks[shock] for shock in self._shocks if shock not in self._exact]
        if unchecked and len(self._nodes):
            return (
                f"The expectations leave out likely outcomes: in most states, the conditions have no solution if "
                f"{listing(unchecked)} may be {REACHES[-1]} standard deviations from zero. Make the shock smaller, or "
                "give it a Discrete distribution, which is bounded."
            )
        shocks = [shock for shock, miss in self.misses.items() if miss.times > 1]
        worst = max(self.misses.values(), default=Miss())
        if not shocks:
            shocks = self._shocks
            worst = self._joint_miss()
        if worst.times <= 1:
            return None
        names = listing(problem.form.shocks[shock] for shock in shocks)
        message = f"The expectations are too coarse: the nodes for {names} put {worst}."
        if problem.has_kinks:
            message += f" The kinks are in {listing(problem.describe(row) for row in problem.kinked_rows)}."
        return f"{message} {more_nodes(self._stepper, shocks)}"

    def summed_bias(self) -> str | None:
        """What to tell the user, if the errors of a policy that paths interpolate add up to too much."""
        if self._stepper.solves_anew or not self._exact:
            return None
        errors = self._policy_errors(self._nodes, self._exact)
        if self._miss_of_bias(errors, margin=+1).times <= 1:
            return None
        count = MORE_STATES * len(self._nodes)
        nodes = self._stepper.interpolated(self._states[:count], self._regimes[:count])
        nodes = nodes[~self._stepper.solve(nodes)]
        miss = self._miss_of_bias(self._policy_errors(nodes, self._exact_at(nodes)), margin=-1)
        if miss.times <= 1:
            return None
        shocks = [shock for shock, each in self.misses.items() if each.times > QUADRATURE_MATTERS]
        advice = more_nodes(self._stepper, shocks) if shocks else finer_grid(self._stepper, self._states)
        return f"The solution is too coarse: its Euler errors add up over later periods, and put {miss}. {advice}"

    def _policy_errors(self, nodes: Nodes, exact: dict[int, np.ndarray]) -> np.ndarray:
        """Those of interpolation and of each shock's quadrature together, (case, policy variable), where known."""
        errors = nodes.policy - self._stepper.interpolated_policy(nodes.states, nodes.regimes)
        for policy in exact.values():
            errors += policy - nodes.policy
        return errors[np.isfinite(errors).all(axis=1)]

    def _miss_of_bias(self, errors: np.ndarray, margin: int) -> Miss:
        """The mean of the `errors`, summed over all periods. A `margin` of +1 adds its noise, and -1 takes it off."""
        if not len(errors):
            return Miss()
        M = self._response
        summed = np.linalg.solve(np.eye(len(M)) - M, (errors / self._scale).T).T * self._scale
        noise = 2 * summed.std(axis=0) / np.sqrt(len(summed))
        shares = (np.abs(summed.mean(axis=0)) + margin * noise) / np.maximum(self._std, LEAST_MOVEMENT * self._scale)
        problem = self._solver.problem
        is_auxiliary = self._solver.policy_rows >= len(problem.model.variables)
        shares[is_auxiliary | are_constant(self._std, self._nodes.policy.mean(axis=0))] = 0.0
        worst = int(np.argmax(shares))
        name = problem.form.variables[self._solver.policy_rows[worst]]
        return Miss(shares[worst] / STATIONARY_LIMIT, name, shares[worst], "standard deviation")

    def beyond_grid(self) -> str | None:
        """What to tell the user, if the expectations rest on a policy that is wrongly extrapolated."""
        for shock, exact in self._exact.items():
            found = self._with_checking_nodes(self._nodes, shock, SMOOTH_SPACING, is_alone=True)
            if found is None:
                continue
            solver, nodes = found
            next_states = solver.next_states(self._stepper.coefficients, nodes)
            is_outside = excursions(self._stepper, next_states) > 0
            if not is_outside.any():
                continue
            corrected = nodes.copy()
            corrected.correction = corrections(self._stepper, solver, nodes, is_outside)
            solver.solve(self._stepper.coefficients, corrected, NODE_TOLERANCE)
            errors = corrected.policy - nodes.policy
            miss = self._judge(errors, exact + errors)
            if miss.times > 1:
                parts = solver.domain.probabilities[nodes.regimes][..., None] * np.abs(corrected.correction)
                matters = (parts > SHARE_THAT_MATTERS * parts.max(axis=(0, 1))).any(axis=2)
                return (
                    f"Expectations rest on rare outcomes beyond the grid, where extrapolating the policy puts {miss}: "
                    f"{wider_grids(self._stepper, next_states[matters])}"
                )
        return None

    def _joint_miss(self) -> Miss:
        """A gross error from a kink that only several large shocks together reach, which no one of them shows."""
        count = len(self._shocks)
        if not self._solver.problem.has_kinks or count not in JOINT_NODES or not len(self._nodes):
            return Miss()
        # These nodes are coarse themselves, so they cannot judge a solver that has half as many.
        if 2 * max(self._domain.normal_nodes.values()) >= JOINT_NODES[count]:
            return Miss()
        rule = tensor_rule([even_rule(JOINT_NODES[count], JOINT_REACH)] * count)
        start = self._nodes[np.arange(min(len(self._nodes), JOINT_STATES))]
        _, nodes = self._solved_on(self._domain.with_normal_rule(*rule), start)
        errors = nodes.policy - start.policy
        is_gross = (np.abs(errors) > GROSS * np.abs(nodes.policy)).mean(axis=0) > 0.5
        return self._judge(errors * is_gross, nodes.policy)

    @cached_property
    def _nodes(self) -> Nodes:
        """The states that are checked, solved with the solver's own quadrature."""
        rule = even_rule(int(2 * REACHES[0] / self._spacing), REACHES[0])
        cases = sum(len(self._domain.with_rule(shock, rule).next_regime) for shock in self._shocks)
        most_cases = MOST_CASES_WITH_KINKS if self._solver.problem.has_kinks else MOST_CASES
        count = int(np.clip(most_cases // cases, FEWEST_STATES, MOST_STATES))
        nodes = self._stepper.interpolated(self._states[:count], self._regimes[:count])
        return nodes[~self._stepper.solve(nodes)]

    @cached_property
    def _exact(self) -> dict[int, np.ndarray]:
        """By shock, the policy (case, policy variable) when it takes the checking nodes; NaN where there is none."""
        return self._exact_at(self._nodes) if self._shocks else {}

    def _exact_at(self, start: Nodes) -> dict[int, np.ndarray]:
        exact = {}
        for shock in self._shocks:
            found = self._with_checking_nodes(start, shock, self._spacing, is_alone=False)
            if found is not None:
                exact[shock] = found[1].policy
        return exact

    def _with_checking_nodes(
        self, start: Nodes, shock: int, spacing: float, is_alone: bool
    ) -> tuple[NodeSolver, Nodes] | None:
        """The solver and its solution, with the longest reach at which most states have one."""
        if not len(start):
            return None
        for reach in REACHES:
            rule = even_rule(round(2 * reach / spacing) + 1, reach)
            solver, nodes = self._solved_on(self._domain.with_rule(shock, rule, is_alone), start)
            if np.isnan(nodes.policy[:, 0]).mean() < 0.5:
                return solver, nodes
        return None

    def _solved_on(self, domain: Domain, start: Nodes) -> tuple[NodeSolver, Nodes]:
        """The solver with the outcomes of this `domain`, and its solution, which is NaN where there is none."""
        solver = self._solver.on(domain, self._solver.basis)
        nodes = with_outcomes_of(solver, self._solver, start)
        size = max(CASES_AT_ONCE // len(domain.next_regime), 1)
        for first in range(0, len(nodes), size):
            chosen = np.arange(first, min(first + size, len(nodes)))
            batch = solver.with_transitions_solved(self._stepper.coefficients, nodes[chosen])
            failed = solver.solve(self._stepper.coefficients, batch, NODE_TOLERANCE)
            batch.policy[failed] = np.nan
            nodes.set_unknowns(chosen, batch)
        return solver, nodes

    def _judge(self, errors: np.ndarray, exact: np.ndarray) -> Miss:
        """The worst of the `errors` in one period, given the `exact` policy. Both are (case, policy variable)."""
        is_solved = np.isfinite(errors + exact).all(axis=1)
        if not is_solved.any():
            return Miss()
        exact = exact[is_solved]
        inherited = self._inherited(errors[is_solved])
        errors = np.abs(errors[is_solved] + inherited)
        std = np.maximum(self._std, exact.std(axis=0))
        least_level = np.maximum(LEAST_LEVEL * std, ROUNDING * self._scale)
        levels = np.maximum(np.abs(exact + inherited), least_level)
        is_constant = are_constant(std, np.abs(exact).mean(axis=0))
        has_one_sign = (exact > -least_level).all(axis=0) | (exact < least_level).all(axis=0)

        of_std = np.where(is_constant, 0.0, errors.mean(axis=0) / np.maximum(std, LEAST_MOVEMENT * self._scale))
        of_level = np.where(has_one_sign, np.quantile(errors / levels, 0.75, axis=0, method="lower"), 0.0)
        level_limits = np.where(is_constant, CONSTANT_LIMIT, LEVEL_LIMIT)
        problem = self._solver.problem
        worst = Miss()
        for column, row in enumerate(self._solver.policy_rows):
            # The user knows no auxiliary variable, and its error shows in the others.
            if row >= len(problem.model.variables):
                continue
            name = problem.form.variables[row]
            by_std = Miss(of_std[column] / STATIONARY_LIMIT, name, of_std[column], "standard deviation")
            by_level = Miss(
                of_level[column] / level_limits[column], name, of_level[column], "level", is_constant[column]
            )
            worst = max(worst, by_std, by_level)
        return worst

    def _inherited(self, errors: np.ndarray) -> np.ndarray:
        """What the bias among these `errors` (case, policy variable) adds up to over later periods."""
        mean = errors.mean(axis=0)
        # Errors over a kink change sign from state to state, so only a mean beyond their noise is a bias.
        noise = 2 * errors.std(axis=0) / np.sqrt(len(errors))
        bias = np.sign(mean) * np.maximum(np.abs(mean) - noise, 0.0) / self._scale
        M = self._response
        return np.linalg.solve(np.eye(len(M)) - M, M @ bias) * self._scale

    @cached_property
    def _response(self) -> np.ndarray:
        """M, with each variable in units of its scale. It is the median over a few states."""
        variables = len(self._scale)
        count = min(len(self._nodes), FEWEST_STATES)
        nodes = self._nodes[np.tile(np.arange(count), variables)]
        shifts = np.repeat(SHIFT * np.diag(self._scale), count, axis=0)
        shifted = nodes.copy()
        shifted.correction = np.repeat(shifts[:, None], len(self._domain.next_regime), axis=1)
        self._stepper.solve(shifted)
        responses = (shifted.policy - nodes.policy) / (SHIFT * self._scale)
        M = np.median(responses.reshape(variables, count, variables), axis=1).T
        root = np.abs(np.linalg.eigvals(M)).max()
        return M * LARGEST_ROOT / max(root, LARGEST_ROOT)

    @cached_property
    def _std(self) -> np.ndarray:
        """(policy variable): over the states, or over next period's outcomes if those are more varied."""
        over_states = self._stepper.interpolated_policy(self._states, self._regimes).std(axis=0)
        over_outcomes = np.sqrt((next_period_std(self._stepper, self._nodes) ** 2).mean(axis=0))
        return np.maximum(over_states, over_outcomes)


def _spacing(domain: Domain, has_kinks: bool) -> float:
    """The distance between checking nodes. Other shocks multiply the cases, but it stays far below the solver's."""
    shocks = max(len(domain.normal_shocks), 1)
    most_nodes = max(domain.normal_nodes.values(), default=1)
    if not has_kinks:
        # That of n Gauss-Hermite nodes is about pi / sqrt(n).
        return min(shocks * SMOOTH_SPACING / math.sqrt(most_nodes), SMOOTH_SPACING)
    spacing = JUMP_SPACING if domain.has_jumps else KINKED_SPACING
    return spacing * shocks if most_nodes < FEWEST_EVEN_NODES else spacing
