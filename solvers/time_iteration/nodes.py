"""Solving the equilibrium conditions at many states at once, given next period's policy."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from econblocks.solvers.time_iteration.bases import Basis, evaluate
from econblocks.solvers.time_iteration.domain import Domain
from econblocks.solvers.time_iteration.recursive_form import Partition, RecursiveForm


@dataclass
class Nodes:
    """States (node, state) and regimes, with the unknowns there: `policy` (node, variable), and next period's
    `realised` variables (node, outcome, variable)."""

    states: np.ndarray
    regimes: np.ndarray
    policy: np.ndarray
    realised: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Nodes":
        return Nodes(self.states[chosen], self.regimes[chosen], self.policy[chosen], self.realised[chosen])

    def put(self, chosen: np.ndarray, other: "Nodes") -> None:
        self.policy[chosen], self.realised[chosen] = other.policy, other.realised


def solve_each(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Many small systems; one that is singular gets NaN."""
    with suppress(np.linalg.LinAlgError):
        return np.linalg.solve(matrices, right)
    singular = ~(np.abs(np.linalg.slogdet(np.nan_to_num(matrices))[0]) > 0)[..., None, None]
    return np.where(
        singular,
        np.nan,
        np.linalg.solve(np.where(singular, np.eye(matrices.shape[-1]), np.nan_to_num(matrices)), right),
    )


class NodeSolver:
    def __init__(
        self,
        problem: RecursiveForm,
        partition: Partition,
        space: Domain,
        basis: Basis,
        rest: np.ndarray,
        floors: np.ndarray,
    ) -> None:
        self.problem, self.space, self.basis, self.rest, n = problem, space, basis, rest, problem.size
        self.policy, self.realised = partition.policy, np.setdiff1d(partition.realised, space.chain_rows)
        self.decision_rows = partition.decisions
        self._decisions = problem.rows(partition.decisions)
        self._transitions = problem.rows(
            [r for r in partition.transitions if r not in {chain.equation for chain in space.chains}]
        )
        self._floors, self.scale = floors[self.policy], np.maximum(np.abs(rest), 0.1)
        # How next period's states move with the unknowns (realised variables, then policy).
        self._moves = (space.slots[:, None] == np.concatenate([n + self.realised, self.policy])) * 1.0
        calm, every = [*rest, *rest, *rest, *np.zeros(problem.form.width - 3 * n)], np.arange(3 * n)
        sizes = (
            np.abs(rows.slopes(calm, (1,), every)[0][0]) @ np.tile(self.scale, 3)
            for rows in (self._decisions, self._transitions)
        )
        self._sizes = [np.where(np.isfinite(size) & (size > 0), size, 1.0) for size in sizes]

    def today(self, nodes: Nodes) -> np.ndarray:
        """All inputs of the equations but the leads, (node, slot). What a node does not know is at rest."""
        n = len(self.rest)
        table = np.tile(
            np.concatenate([self.rest] * 3 + [np.zeros(self.problem.form.width - 3 * n)]), (len(nodes.states), 1)
        )
        table[:, self.space.slots], table[:, n + self.policy] = nodes.states, nodes.policy
        table[:, n + self.space.chain_rows] = self.space.regime_levels[nodes.regimes]
        return table

    def _tomorrow(
        self, coefficients: np.ndarray, now: np.ndarray, realised: np.ndarray, regimes: np.ndarray, shocks: np.ndarray
    ) -> tuple[list, np.ndarray, np.ndarray, np.ndarray]:
        """The transition equations' inputs, next period's variables, its states, and the policy's slopes by the
        unknowns. `now` is (node, 1, variable), and the rest broadcast to (node, outcome)."""
        n, shape = len(self.rest), realised.shape[:2]
        later = np.empty((*shape, n))
        later[..., self.realised], later[..., self.space.chain_rows] = realised, self.space.regime_levels[regimes]
        states = np.empty((*shape, len(self.space.slots)))
        for axis, slot in enumerate(self.space.slots):
            states[..., axis] = (
                now[..., slot] if slot < n else later[..., slot - n] if slot < 2 * n else shocks[..., slot - 3 * n]
            )
        points, stretch = self.space.to_cube(states.reshape(shape[0] * shape[1], -1))
        values, slopes = evaluate(
            self.basis, coefficients, np.broadcast_to(regimes, shape).ravel(), np.nan_to_num(points)
        )
        later[..., self.policy] = values.reshape(*shape, -1)
        slopes = (
            (slopes * stretch[:, :, None]).transpose(0, 2, 1).reshape(*shape, len(self.policy), len(self.space.slots))
        )
        return (
            [*np.moveaxis(now, -1, 0), *np.moveaxis(later, -1, 0), *[0.0] * n, *np.moveaxis(shocks, -1, 0)],
            later,
            states,
            slopes,
        )

    def _evaluate(self, coefficients: np.ndarray, nodes: Nodes) -> tuple[list[np.ndarray], list, list, np.ndarray]:
        n, space, shape, table = len(self.rest), self.space, nodes.realised.shape[:2], self.today(nodes)[:, None]
        moving, later, _, slopes = self._tomorrow(
            coefficients, table[..., n : 2 * n], nodes.realised, space.next_regime, space.next_shocks[None]
        )
        deciding = list(np.moveaxis(table, -1, 0))
        deciding[2 * n : 3 * n] = np.moveaxis(later, -1, 0)
        expected = np.einsum("nj,nje->ne", space.odds[nodes.regimes], self._decisions.values(deciding, shape))
        return [expected, self._transitions.values(moving, shape)], deciding, moving, slopes

    def _errors(self, residuals: list[np.ndarray]) -> np.ndarray:
        scaled = [(np.abs(r) / size).reshape(len(r), -1) for r, size in zip(residuals, self._sizes, strict=True)]
        return np.nan_to_num(np.hstack(scaled), nan=np.inf, posinf=np.inf)

    def errors(self, coefficients: np.ndarray, nodes: Nodes) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._errors(self._evaluate(coefficients, nodes)[0])

    def _through_tomorrow(self, ahead: list[np.ndarray], slopes: np.ndarray) -> np.ndarray:
        """Derivatives by all unknowns, from those by next period's realised and policy variables."""
        total = (ahead[1] @ slopes) @ self._moves
        total[..., : len(self.realised)] += ahead[0]
        return total

    def _newton_step(
        self, nodes: Nodes, residuals: list[np.ndarray], deciding: list, moving: list, slopes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each outcome's unknowns are eliminated first, so the work is linear in the number of outcomes."""
        n, shape, count, odds = (
            len(self.rest),
            nodes.realised.shape[:2],
            len(self.realised),
            self.space.odds[nodes.regimes],
        )
        direct, *ahead = self._transitions.slopes(moving, shape, self.policy, n + self.realised, n + self.policy)
        full = self._through_tomorrow(ahead, slopes)
        following = solve_each(
            full[..., :count], np.concatenate([full[..., count:] + direct, residuals[1][..., None]], axis=-1)
        )
        direct, *ahead = self._decisions.slopes(
            deciding, shape, n + self.policy, 2 * n + self.realised, 2 * n + self.policy
        )
        full = self._through_tomorrow(ahead, slopes)
        reduced = -full[..., :count] @ following
        reduced[..., :-1] += full[..., count:] + direct
        reduced = np.einsum("nj,njab->nab", odds, reduced)
        policy = -solve_each(reduced[..., :-1], (reduced[..., -1] + residuals[0])[..., None])
        return policy[..., 0], -(following[..., :-1] @ policy[:, None])[..., 0] - following[..., -1]

    def solve(self, coefficients: np.ndarray, nodes: Nodes, tolerance: float) -> np.ndarray:
        """Solve in place, and say which nodes failed; those keep their values."""
        failed, active, work = (
            np.zeros(len(nodes.states), dtype=bool),
            np.arange(len(nodes.states)),
            nodes[np.arange(len(nodes.states))],
        )
        with np.errstate(all="ignore"):
            for _ in range(25):
                residuals, deciding, moving, slopes = self._evaluate(coefficients, work)
                before = self._errors(residuals).max(axis=1, initial=0.0)
                steps = self._newton_step(work, residuals, deciding, moving, slopes)
                room = np.where(steps[0] < 0, 0.9 * (self._floors - work.policy) / steps[0], np.inf).min(
                    axis=1, initial=np.inf
                )
                damping, after, trying = (
                    np.minimum(1.0, room),
                    np.full(len(active), np.inf),
                    np.flatnonzero(np.isfinite(before)),
                )
                for _ in range(8):
                    if not trying.size:
                        break
                    trial = work[trying]
                    trial.policy += damping[trying, None] * steps[0][trying]
                    trial.realised += damping[trying, None, None] * steps[1][trying]
                    errors = self.errors(coefficients, trial).max(axis=1, initial=0.0)
                    # A step across a kink may raise the residual a little on its way.
                    accepted = errors <= np.maximum(before[trying] * (1 + damping[trying]), tolerance)
                    work.put(trying[accepted], trial[accepted])
                    after[trying[accepted]], trying = errors[accepted], trying[~accepted]
                    damping /= 2
                done = after <= tolerance
                nodes.put(active[done], work[done])
                failed[active[np.isinf(after)]] = True
                going = np.isfinite(after) & ~done
                active, work = active[going], work[going]
                if not active.size:
                    break
        failed[active] = True
        return failed

    def reach(self, coefficients: np.ndarray, nodes: Nodes) -> np.ndarray:
        """How far from the centre of the cube each state is sure to go next, at the worst node."""
        n, space = len(self.rest), self.space
        now = self.today(nodes)[:, None, n : 2 * n]
        states = self._tomorrow(coefficients, now, nodes.realised, space.next_regime, space.next_shocks[None])[2]
        return np.abs(space.to_cube(states)[0]).min(axis=1).max(axis=0)

    def advance(
        self, coefficients: np.ndarray, now: np.ndarray, regimes: np.ndarray, shocks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Next period's variables and states (case, ...) from this period's, its regime and its shocks; NaN if none."""
        n, realised = len(self.rest), now[:, None, self.realised]
        with np.errstate(all="ignore"):
            for _ in range(40):
                inputs, later, states, slopes = self._tomorrow(
                    coefficients, now[:, None], realised, regimes[:, None], shocks[:, None]
                )
                residuals = self._transitions.values(inputs, (len(now), 1))
                solved = (np.abs(residuals) <= 1e-10 * self._sizes[1]).all(axis=(1, 2))
                if solved.all():
                    break
                ahead = self._transitions.slopes(inputs, (len(now), 1), n + self.realised, n + self.policy)
                step = solve_each(
                    self._through_tomorrow(ahead, slopes)[..., : len(self.realised)], residuals[..., None]
                )[..., 0]
                # A step that left the equations' domain is taken half back.
                realised = np.where(np.isfinite(step), realised - step, (realised + now[:, None, self.realised]) / 2)
        return np.where(solved[:, None], later[:, 0], np.nan), states[:, 0]
