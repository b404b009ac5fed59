"""The equilibrium conditions at many states at once, and their Newton step, given next period's policy.

At a node, the states and the regime are known. The unknowns are today's policy variables p, and for each outcome j next
period's realised variables r_j. These give next period's states s_j, and so its policy q_j = policy(s_j). They solve

    sum over j of probability_j D(p, r_j, q_j) = 0      the decision equations
    T(p, r_j, q_j) = 0, for each j                      the transition equations, one period on

Newton's method does this at all nodes together. With total derivatives, which count the effect through q_j, the
transitions give

    dr_j = -(A_j dp + b_j),     where [A_j, b_j] = T_r^-1 [T_p, T]

and the decisions then give

    E[D_p - D_r A_j] dp = -E[D - D_r b_j]

so the work is linear in the number of outcomes. A complementarity takes the expectation of each of its sides, in units
of that side's scale, and then the smaller. `partition` explains the kinds of variables and equations.
"""

import copy
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np

from econblocks.core.numeric.program import Program
from econblocks.solvers.time_iteration.grids.bases import Basis, evaluate
from econblocks.solvers.time_iteration.grids.domain import Domain
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.partition import Partition
from econblocks.solvers.time_iteration.recursive_form import Equations, RecursiveForm, taken_columns
from econblocks.solvers.time_iteration.scales import equation_scales

# A residual within this share of the size of the unknowns, both in units of their scales, is rounding error. That
# matters in a far tail, where a variable may be many powers of ten above its scale.
ROUNDING = 1e-13


class Tomorrow(NamedTuple):
    """Next period, in each outcome."""

    levels: np.ndarray  # (node, outcome, variable)
    states: np.ndarray  # s: (node, outcome, continuous state)
    policy_slopes: np.ndarray  # dq / ds: (node, outcome, policy variable, continuous state)
    transition_inputs: list  # by slot, with today as the lag


class Evaluation(NamedTuple):
    """The residuals at some nodes, and what their derivatives need."""

    decisions: np.ndarray  # E[D] over its scale: (node, equation)
    sides: np.ndarray | None  # (node, equation): the side that each takes, if some are complementarities
    transitions: np.ndarray  # T: (node, outcome, equation)
    decision_inputs: list  # by slot
    tomorrow: Tomorrow
    policy: np.ndarray  # p


class Conditions:
    """The equations of the module's docstring. Methods take next period's policy as `coefficients` of the `basis`.

    Attributes
    ----------
    steady_state, scale
        (variable).
    policy_rows, realised_rows
        The variables in p and r. A chain's variable is in neither, since the regime gives it.
    decision_rows, transition_rows
        The equations in D and in T.
    known_rows
        The variables that are functions of the states alone: the policy, the chains, and the states dated t.
    policy_bounds
        The lower bound of each variable in p.
    """

    def __init__(
        self,
        problem: RecursiveForm,
        partition: Partition,
        domain: Domain,
        basis: Basis,
        lower_bounds: np.ndarray,
        input_scales: np.ndarray,
    ) -> None:
        n = problem.size
        self.problem = problem
        self.domain = domain
        self.basis = basis
        self.steady_state = np.array(problem.steady_inputs[:n])
        self.policy_rows = partition.policy
        self.realised_rows = np.setdiff1d(partition.realised, domain.chain_rows)
        self.decision_rows = partition.decisions
        self.policy_bounds = lower_bounds[self.policy_rows]

        current_states = [slot - n for slot in domain.slots if problem.is_current(slot)]
        self.known_rows = np.array([*self.policy_rows, *domain.chain_rows, *current_states], dtype=np.intp)

        chain_equations = {chain.equation for chain in domain.chains}
        transition_rows = [row for row in partition.transitions if row not in chain_equations]
        self.transition_rows = transition_rows
        sides, self._choices = problem.sides(partition.decisions)
        self._decisions = Equations(problem.tape, sides, n)
        self._transitions = problem.equations(transition_rows)
        self._steady_inputs = self.constant_inputs(self.steady_state)
        self._sides = sides
        self._set_scales(input_scales)
        policy_slots = set(n + self.policy_rows)
        self.transitions_hold_policy = any(problem.slots[row] & policy_slots for row in transition_rows)
        gaps = [Program(problem.tape, [kink.gap]) for kink in problem.kinks.nodes.values()]
        self._gap_looks_ahead = np.array([any(map(problem.is_lead, gap.slots)) for gap in gaps], dtype=bool)

        # ds / d(r, p). Next period, a state dated t is a realised variable, and a lagged one is today's policy.
        unknown_slots = np.concatenate([n + self.realised_rows, self.policy_rows])
        self._state_slopes = (domain.slots[:, None] == unknown_slots).astype(float)

    def on(self, domain: Domain, basis: Basis) -> Self:
        """The same equations and states, with other outcomes or another basis."""
        other = copy.copy(self)
        other.domain = domain
        other.basis = basis
        return other

    def with_scales(self, input_scales: np.ndarray) -> Self:
        """The same, with other scales (slot)."""
        other = copy.copy(self)
        other._set_scales(input_scales)
        return other

    def _set_scales(self, input_scales: np.ndarray) -> None:
        problem = self.problem
        self.input_scales = input_scales
        self.scale = input_scales[: problem.size]
        self._decision_scale = equation_scales(problem, self._sides, input_scales)
        transitions = [problem.residuals[row] for row in self.transition_rows]
        self._transition_scale = equation_scales(problem, transitions, input_scales)

    def stepped(self, residuals: list[int], coefficients: np.ndarray, nodes: Nodes) -> Nodes:
        """The nodes after one full Newton step on other `residuals`, which have the sides of the problem's own."""
        problem = copy.copy(self.problem)
        problem.residuals = residuals
        sides, choices = problem.sides(self.decision_rows)
        other = copy.copy(self)
        other._decisions = Equations(problem.tape, sides, problem.size)
        other._choices = choices
        other._transitions = problem.equations(self.transition_rows)
        with np.errstate(all="ignore"):
            dp, dr = other.newton_step(nodes, other.evaluate(coefficients, nodes))
        return Nodes(nodes.states, nodes.regimes, nodes.policy + dp, nodes.realised + dr)

    def values_in(self, row: int, program: Program, coefficients: np.ndarray, nodes: Nodes) -> np.ndarray:
        """A `program` at the inputs that the equation in this `row` has: (output, node, outcome)."""
        with np.errstate(all="ignore"):
            evaluation = self.evaluate(coefficients, nodes)
            inputs = evaluation.decision_inputs if row in self.decision_rows else evaluation.tomorrow.transition_inputs
            return program.on_arrays(inputs, nodes.realised.shape[:2])

    def constant_inputs(self, levels: np.ndarray) -> np.ndarray:
        """The inputs (slot) when the variables stay at these levels and no shock occurs."""
        no_shocks = np.zeros(self.problem.form.width - 3 * self.problem.size)
        return np.concatenate([levels, levels, levels, no_shocks])

    def inputs(self, nodes: Nodes) -> np.ndarray:
        """The equations' inputs (node, slot). Leads, and whatever else a node does not know, are at steady state."""
        n = self.problem.size
        inputs = np.tile(self._steady_inputs, (len(nodes), 1))
        inputs[:, self.domain.slots] = nodes.states
        inputs[:, n + self.policy_rows] = nodes.policy
        inputs[:, n + self.domain.chain_rows] = self.domain.regime_levels[nodes.regimes]
        return inputs

    def today(self, nodes: Nodes) -> np.ndarray:
        """The levels (node, variable), as far as a node knows them."""
        n = self.problem.size
        return self.inputs(nodes)[:, n : 2 * n]

    def fit(self, policy: np.ndarray) -> np.ndarray:
        """The coefficients of a `policy` (node, policy variable) at the basis's nodes in every regime."""
        return self.basis.fit(policy.reshape(self.domain.regime_count, -1, len(self.policy_rows)))

    def errors(self, coefficients: np.ndarray, nodes: Nodes) -> np.ndarray:
        """Scaled absolute residuals (node, equation): the decisions, then the transitions in each outcome."""
        with np.errstate(all="ignore"):
            return self.errors_of(self.evaluate(coefficients, nodes))

    def next_states(self, coefficients: np.ndarray, nodes: Nodes) -> np.ndarray:
        """s, as (node, outcome, continuous state)."""
        today = self.today(nodes)[:, None]
        domain = self.domain
        return self.tomorrow(coefficients, today, nodes.realised, domain.next_regime, domain.next_shocks[None]).states

    def binding(self, coefficients: np.ndarray, nodes: Nodes, inputs: np.ndarray) -> np.ndarray:
        """(node, constraint): whether it binds at the `inputs` (node, slot); in expectation, if it looks ahead."""
        program = self.problem.kinks.gaps
        gaps = program.on_arrays(list(inputs.T), len(inputs)).T
        if self._gap_looks_ahead.any():
            with np.errstate(all="ignore"):
                decision_inputs = self.evaluate(coefficients, nodes).decision_inputs
            by_outcome = program.on_arrays(decision_inputs, nodes.realised.shape[:2])
            expected = np.einsum("nj,knj->nk", self.domain.probabilities[nodes.regimes], by_outcome)
            gaps = np.where(self._gap_looks_ahead, expected, gaps)
        return gaps > 0

    def tomorrow(
        self,
        coefficients: np.ndarray,
        today: np.ndarray,
        realised: np.ndarray,
        regimes: np.ndarray,
        shocks: np.ndarray,
        correction: np.ndarray | None = None,
    ) -> Tomorrow:
        """`today` is (node, 1, variable). Next period's `regimes` and `shocks` broadcast to (node, outcome)."""
        n = self.problem.size
        domain = self.domain
        shape = realised.shape[:2]
        levels = np.empty((*shape, n))
        levels[..., self.realised_rows] = realised
        levels[..., domain.chain_rows] = domain.regime_levels[regimes]

        states = np.empty((*shape, len(domain.slots)))
        for axis, slot in enumerate(domain.slots):
            if self.problem.is_lag(slot):
                states[..., axis] = today[..., slot]
            elif self.problem.is_current(slot):
                states[..., axis] = levels[..., slot - n]
            else:
                states[..., axis] = shocks[..., slot - 3 * n]

        policy, policy_slopes = self._policy_at(coefficients, states, regimes)
        levels[..., self.policy_rows] = policy if correction is None else policy + correction
        no_leads = [0.0] * n
        inputs = [*_columns(today), *_columns(levels), *no_leads, *_columns(shocks)]
        return Tomorrow(levels, states, policy_slopes, inputs)

    def _policy_at(
        self, coefficients: np.ndarray, states: np.ndarray, regimes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """q and dq / ds, at `states` (node, outcome, continuous state)."""
        nodes, outcomes, dimensions = states.shape
        flat_states = states.reshape(nodes * outcomes, -1)
        flat_regimes = np.broadcast_to(regimes, (nodes, outcomes)).ravel()
        x = np.nan_to_num(self.domain.to_cube(flat_states))
        policy, by_x = evaluate(self.basis, coefficients, flat_regimes, x)
        by_states = by_x * self.domain.cube_slopes(flat_states)[:, :, None]
        slopes = by_states.transpose(0, 2, 1).reshape(nodes, outcomes, len(self.policy_rows), dimensions)
        return policy.reshape(nodes, outcomes, -1), slopes

    def evaluate(self, coefficients: np.ndarray, nodes: Nodes) -> Evaluation:
        n = self.problem.size
        domain = self.domain
        shape = nodes.realised.shape[:2]
        inputs = self.inputs(nodes)[:, None]
        today = inputs[..., n : 2 * n]
        tomorrow = self.tomorrow(
            coefficients, today, nodes.realised, domain.next_regime, domain.next_shocks[None], nodes.correction
        )
        decision_inputs = list(_columns(inputs))
        decision_inputs[2 * n : 3 * n] = _columns(tomorrow.levels)
        by_outcome = self._decisions.residuals(decision_inputs, shape)
        decisions = np.einsum("nj,nje->ne", domain.probabilities[nodes.regimes], by_outcome) / self._decision_scale
        sides = None
        if len(self._decision_scale) > len(self._choices):
            sides = np.column_stack([taken_columns(choice, decisions) for choice in self._choices])
            decisions = np.take_along_axis(decisions, sides, axis=1)
        transitions = self._transitions.residuals(tomorrow.transition_inputs, shape)
        return Evaluation(decisions, sides, transitions, decision_inputs, tomorrow, nodes.policy)

    def errors_of(self, evaluation: Evaluation) -> np.ndarray:
        """An equation that is not defined has an infinite error."""
        decisions = np.abs(evaluation.decisions) - self._rounding(evaluation.policy, self.policy_rows)
        transitions = self._transition_errors(evaluation.tomorrow, evaluation.transitions)
        errors = np.hstack([decisions, transitions.reshape(len(transitions), -1)])
        return np.nan_to_num(np.maximum(errors, 0.0), nan=np.inf, posinf=np.inf)

    def _transition_errors(self, tomorrow: Tomorrow, T: np.ndarray) -> np.ndarray:
        rounding = self._rounding(tomorrow.levels[..., self.realised_rows], self.realised_rows)
        return np.abs(T) / self._transition_scale - rounding

    def _rounding(self, unknowns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(..., 1), from the `unknowns` (..., variable) in these rows."""
        return np.abs(unknowns) @ (ROUNDING / self.scale[rows, None])

    def _through_policy(self, by_r: np.ndarray, by_q: np.ndarray, tomorrow: Tomorrow) -> tuple[np.ndarray, np.ndarray]:
        """From partial derivatives by r and q: the total derivative by r, and the part of that by p which q adds."""
        count = len(self.realised_rows)
        total = (by_q @ tomorrow.policy_slopes) @ self._state_slopes
        total[..., :count] += by_r
        return total[..., :count], total[..., count:]

    def _eliminate_realised(self, evaluation: Evaluation) -> np.ndarray:
        """[A, b], as (node, outcome, realised variable, policy variable + 1)."""
        n = self.problem.size
        T = evaluation.transitions
        tomorrow = evaluation.tomorrow
        by_p, by_r, by_q = self._transitions.jacobians(
            tomorrow.transition_inputs, T.shape[:2], self.policy_rows, n + self.realised_rows, n + self.policy_rows
        )
        T_r, through_q = self._through_policy(by_r, by_q, tomorrow)
        T_p = through_q + by_p
        return _solve_each(T_r, np.concatenate([T_p, T[..., None]], axis=-1))

    def newton_step(self, nodes: Nodes, evaluation: Evaluation) -> tuple[np.ndarray, np.ndarray]:
        """dp and dr."""
        n = self.problem.size
        shape = nodes.realised.shape[:2]
        A_and_b = self._eliminate_realised(evaluation)
        A = A_and_b[..., :-1]
        b = A_and_b[..., -1]

        slots = (n + self.policy_rows, 2 * n + self.realised_rows, 2 * n + self.policy_rows)
        by_p, by_r, by_q = self._decisions.jacobians(evaluation.decision_inputs, shape, *slots)
        D_r, through_q = self._through_policy(by_r, by_q, evaluation.tomorrow)
        reduced = -D_r @ A_and_b
        reduced[..., :-1] += through_q + by_p  # D_p
        expected = np.einsum("nj,njab->nab", self.domain.probabilities[nodes.regimes], reduced)
        expected /= self._decision_scale[:, None]
        if evaluation.sides is not None:
            expected = np.take_along_axis(expected, evaluation.sides[..., None], axis=1)
        jacobian = expected[..., :-1]
        residuals = expected[..., -1] + evaluation.decisions

        dp = -_solve_each(jacobian, residuals[..., None])
        dr = -(A @ dp[:, None])[..., 0] - b
        return dp[..., 0], dr

    def transitions_hold(self, tomorrow: Tomorrow, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """T as (node, outcome, equation), and a mask of the nodes at which it is within the `tolerance` of zero."""
        T = self._transitions.residuals(tomorrow.transition_inputs, tomorrow.levels.shape[:2])
        return T, self._transition_errors(tomorrow, T).max(axis=(1, 2), initial=0.0) <= tolerance

    def transition_step(self, tomorrow: Tomorrow, T: np.ndarray) -> np.ndarray:
        """b, as (node, outcome, realised variable)."""
        n = self.problem.size
        by_r, by_q = self._transitions.jacobians(
            tomorrow.transition_inputs, T.shape[:2], n + self.realised_rows, n + self.policy_rows
        )
        T_r, _ = self._through_policy(by_r, by_q, tomorrow)
        return _solve_each(T_r, T[..., None])[..., 0]


def _columns(array: np.ndarray) -> np.ndarray:
    """The last axis first, so that iterating gives one input of the equations at a time."""
    return np.moveaxis(array, -1, 0)


def _solve_each(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Many small linear systems; one that is singular gets NaN."""
    with suppress(np.linalg.LinAlgError):
        return np.linalg.solve(matrices, right)
    defined = np.nan_to_num(matrices)
    signs, _ = np.linalg.slogdet(defined)
    is_regular = (np.abs(signs) > 0)[..., None, None]
    solvable = np.where(is_regular, defined, np.eye(matrices.shape[-1]))
    return np.where(is_regular, np.linalg.solve(solvable, right), np.nan)
