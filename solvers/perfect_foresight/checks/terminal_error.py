"""How far the terminal rule is from the true path after the horizon, and how much of that reaches back.

Followed on from the last period, the rule P leaves residuals r[t] for t >= T. Each may be tiny, but a price sums them
all. With the slopes B by y and C by y(+1) at the terminal steady state, the path's error d is, to first order,

    d[t] = P d[t - 1] + u[t],    d[-1] = 0,
    u[t] = F u[t + 1] + G r[t],    G = -(B + C P)^-1,    F = G C,

where r[t] = 0 before T. So the terminal values miss by u[T] = sum of F^k G r[T + k], and u[t] = F^(T - t) u[T].
"""

from dataclasses import dataclass

import numpy as np

from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.solvers.linear.sizes import finite
from econblocks.solvers.numerics.powers import powers_times
from econblocks.solvers.perfect_foresight.acceptance import balance
from econblocks.solvers.perfect_foresight.checks.beyond import MOST_PERIODS, SHORTEST_STRETCH
from econblocks.solvers.perfect_foresight.checks.horizon import HORIZON_TOLERANCE, largest_moves, moves_above_rounding
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.terminal import linearised
from econblocks.solvers.perfect_foresight.trajectory import Terminal, Trajectory, constant_inputs

# Residuals are summed until their discount, times what is left of the slowest state, is down to this.
NEGLIGIBLE_WEIGHT = 1e-3


@dataclass(frozen=True)
class TerminalError:
    """The recursion for some equations and variables, the latter divided by `scale`.

    `transition` is P, `discount` is F and `impact` is G. The sum runs over `periods` periods.
    """

    form: DynamicForm
    levels: np.ndarray
    equations: list[int]
    variables: np.ndarray
    scale: np.ndarray
    transition: np.ndarray
    discount: np.ndarray
    impact: np.ndarray
    periods: int

    @classmethod
    def of(
        cls, form: DynamicForm, parts: list[Part], terminal: Terminal, constants: list[float]
    ) -> "TerminalError | None":
        """For parts that depend on no others; or None if they have no rule, or the sum has no limit."""
        rule = terminal.rule
        if rule is None or not parts:
            return None
        steady_inputs = constant_inputs(terminal.levels, len(form.shocks), constants)
        system = linearised(form, form.dated_jacobian(steady_inputs), parts)
        if system is None:
            return None
        equations = sorted(row for part in parts for row in part.equations)
        variables = np.sort(np.concatenate([part.variables for part in parts]))
        scale = system.scale

        transition = np.zeros((form.size, form.size))
        transition[:, rule.states] = rule.transition
        transition = transition[np.ix_(variables, variables)] * scale / scale[:, None]
        try:
            impact = -np.linalg.inv(system.current + system.lead @ transition)
            discount = impact @ system.lead
            patience = _spectral_radius(discount, system.forward)
            persistence = _spectral_radius(transition, system.states)
        except np.linalg.LinAlgError:
            return None
        if patience > 1:
            return None

        periods = SHORTEST_STRETCH
        while periods < MOST_PERIODS and (patience * persistence) ** periods > NEGLIGIBLE_WEIGHT:
            periods *= 2
        impact = impact * system.row_scale
        return cls(form, terminal.levels, equations, variables, scale, transition, discount, impact, periods)

    def largest(self, trajectory: Trajectory, shown: int) -> tuple[float, int]:
        """The largest error in the first `shown` periods, as a share of its variable's largest move; and that row."""
        terminal_miss = _discounted_sum(self.discount, self.impact @ self._later_residuals(trajectory))
        misses = powers_times(self.discount, terminal_miss, trajectory.periods + 1)[::-1].T
        errors = _propagated(self.transition, misses[:, :shown])
        largest = self.scale * np.abs(finite(errors)).max(axis=1)

        shares = balance(largest, largest_moves(trajectory, self.levels)[self.variables])
        if shares.max() > HORIZON_TOLERANCE:
            shares = balance(largest, moves_above_rounding(self.form, trajectory, self.levels)[self.variables])
        return float(shares.max()), int(self.variables[np.argmax(shares)])

    def _later_residuals(self, trajectory: Trajectory) -> np.ndarray:
        """r (equation, period) from T on."""
        no_shocks = np.zeros((len(trajectory.shocks), self.periods))
        later = Trajectory.constant(self.levels, no_shocks, trajectory.constants)
        # What the steady state itself leaves is no fault of the horizon.
        steady_residuals = np.array(self.form.residuals(later.point(0)))
        last = (trajectory.series[:, -2] - self.levels)[self.variables] / self.scale
        later.series[self.variables] += self.scale[:, None] * powers_times(self.transition, last, self.periods + 2).T
        residuals = later.evaluate(self.form.residuals) - steady_residuals[:, None]
        return finite(residuals[self.equations])


def _spectral_radius(matrix: np.ndarray, columns: np.ndarray) -> float:
    """Of a matrix that is zero outside these columns."""
    return float(np.abs(np.linalg.eigvals(matrix[np.ix_(columns, columns)])).max(initial=0.0))


def _discounted_sum(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The sum of ``matrix**k @ columns[:, k]``, pair by pair. The number of columns is a power of two."""
    while columns.shape[1] > 1:
        columns = columns[:, ::2] + matrix @ columns[:, 1::2]
        matrix = matrix @ matrix
    return columns[:, 0]


def _propagated(matrix: np.ndarray, impulses: np.ndarray) -> np.ndarray:
    """The columns ``d[t] = matrix @ d[t - 1] + impulses[:, t]``, from zero, by doubling the lag."""
    path = impulses.copy()
    lag = 1
    while lag < path.shape[1]:
        path[:, lag:] += matrix @ path[:, :-lag]
        matrix = matrix @ matrix
        lag *= 2
    return path
