"""Newton's method on the `conditions`, at many states at once. Each node has its own length of step."""

import numpy as np

from econblocks.solvers.time_iteration.conditions import Conditions
from econblocks.solvers.time_iteration.nodes import Nodes

MAX_NEWTON_STEPS = 25
MAX_HALVINGS = 8
# One step goes at most this share of the way to a variable's lower bound.
SHARE_TO_BOUND = 0.9
# For the transition equations alone, as a path solves them in each period.
MAX_TRANSITION_STEPS = 40
TRANSITION_TOLERANCE = 1e-10
# As a guess, they are worth only a few steps.
GUESSING_STEPS = 8


class NodeSolver(Conditions):
    """Solves the conditions, given next period's policy as `coefficients` of the basis."""

    def solve(self, coefficients: np.ndarray, nodes: Nodes, tolerance: float) -> np.ndarray:
        """Solve in place, and return a mask of the nodes that failed; those keep their values."""
        failed = np.zeros(len(nodes), dtype=bool)
        active = np.arange(len(nodes))
        iterate = nodes.copy()
        with np.errstate(all="ignore"):
            for _ in range(MAX_NEWTON_STEPS):
                evaluation = self.evaluate(coefficients, iterate)
                errors_before = self.errors_of(evaluation).max(axis=1, initial=0.0)
                step = self.newton_step(iterate, evaluation)
                errors = self._line_search(coefficients, iterate, step, errors_before, tolerance)
                solved = errors <= tolerance
                nodes.set_unknowns(active[solved], iterate[solved])
                failed[active[np.isinf(errors)]] = True
                unfinished = np.isfinite(errors) & ~solved
                active = active[unfinished]
                iterate = iterate[unfinished]
                if not active.size:
                    break
        failed[active] = True
        return failed

    def solve_transitions(
        self,
        coefficients: np.ndarray,
        today: np.ndarray,
        regimes: np.ndarray,
        shocks: np.ndarray,
        correction: np.ndarray | None = None,
        guess: np.ndarray | None = None,
        max_steps: int = MAX_TRANSITION_STEPS,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Solve T = 0 alone, given `today` (case, variable) and next period's `regimes` and `shocks` (case, shock).

        A `correction` (case, policy variable) is added to the policy. The search starts from `guess`, or else today.
        Returns next period's levels (case, variable), NaN where there is no solution, and its continuous states.
        """
        # Each case is a node with one outcome.
        start = (today if guess is None else guess)[:, None, self.realised_rows]
        if correction is not None:
            correction = correction[:, None]
        realised = start
        with np.errstate(all="ignore"):
            for _ in range(max_steps):
                tomorrow = self.tomorrow(
                    coefficients, today[:, None], realised, regimes[:, None], shocks[:, None], correction
                )
                T, solved = self.transitions_hold(tomorrow, TRANSITION_TOLERANCE)
                if solved.all():
                    break
                step = self.transition_step(tomorrow, T)
                # A step that left the equations' domain is taken half back.
                realised = np.where(np.isfinite(step), realised - step, (realised + start) / 2)
        levels = np.where(solved[:, None], tomorrow.levels[:, 0], np.nan)
        return levels, tomorrow.states[:, 0]

    def with_transitions_solved(self, coefficients: np.ndarray, nodes: Nodes) -> Nodes:
        """The nodes, with the realised variables that follow from their policy in each outcome that has any.

        A large shock to a steep function raises the residuals on the way, so the line search could not get there.
        """
        count, outcomes, _ = nodes.realised.shape
        today = np.repeat(self.today(nodes), outcomes, axis=0)
        guess = today.copy()
        guess[:, self.realised_rows] = nodes.realised.reshape(count * outcomes, -1)
        regimes = np.tile(self.domain.next_regime, count)
        shocks = np.tile(self.domain.next_shocks, (count, 1))
        levels, _ = self.solve_transitions(coefficients, today, regimes, shocks, guess=guess, max_steps=GUESSING_STEPS)
        realised = np.where(np.isnan(levels), guess, levels)[:, self.realised_rows]
        return Nodes(nodes.states, nodes.regimes, nodes.policy.copy(), realised.reshape(nodes.realised.shape))

    def _line_search(
        self,
        coefficients: np.ndarray,
        nodes: Nodes,
        step: tuple[np.ndarray, np.ndarray],
        errors_before: np.ndarray,
        tolerance: float,
    ) -> np.ndarray:
        """Move `nodes` along the step. Returns each node's largest error, or infinity where no length is accepted."""
        dp, dr = step
        longest = np.where(dp < 0, SHARE_TO_BOUND * (self.policy_bounds - nodes.policy) / dp, np.inf)
        length = np.minimum(1.0, longest.min(axis=1, initial=np.inf))

        errors_after = np.full(len(nodes), np.inf)
        searching = np.flatnonzero(np.isfinite(errors_before))
        for _ in range(MAX_HALVINGS):
            if not searching.size:
                break
            trial = nodes[searching]
            trial.policy += length[searching, None] * dp[searching]
            trial.realised += length[searching, None, None] * dr[searching]
            errors = self.errors(coefficients, trial).max(axis=1, initial=0.0)
            # A step across a kink may raise the residual a little on its way.
            allowed = errors_before[searching] * (1 + length[searching])
            accepted = errors <= np.maximum(allowed, tolerance)
            nodes.set_unknowns(searching[accepted], trial[accepted])
            errors_after[searching[accepted]] = errors[accepted]
            searching = searching[~accepted]
            length /= 2
        return errors_after
