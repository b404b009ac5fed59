"""How a solved economy moves: the one thing that a solver must supply.

A *position* x is all that a solution remembers of the past. With y the variables' deviations from the steady state
and e the shocks, a solver gives

    y[t], x[t + 1] = advance(x[t], e[t])

Responses, simulations, their moments and Euler errors all follow from that; see :class:`Solution`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError, SolutionError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.arguments import Names, select
from econblocks.solvers.numerics.quadrature import normal_rule
from econblocks.solvers.results.shocks import shock_distribution
from econblocks.solvers.steady.solve import steady_point

_MOST_STEPS_TO_REST = 100_000
_AT_REST = 1e-13


class Solver(Protocol):
    """Anything with ``solve(economy)`` whose result answers as a :class:`Solution` does."""

    def solve(self, economy: Economy) -> Any: ...


def checked_solver(solver: Any) -> Solver:
    if isinstance(solver, type) or not hasattr(solver, "solve"):
        raise ArgumentError(f"solver must be a solver such as solvers.Perturbation(), not {solver!r}.")
    return solver


def check_logs(model: Model, point: list[float], logs: Sequence[str]) -> None:
    for name in logs:
        level = point[model.slot[name]]
        if level <= 0:
            raise ArgumentError(f"{name} is {level:g} in the steady state, so it has no log.")


class Dynamics(ABC):
    """The law of motion ``y[t], x[t + 1] = advance(x[t], e[t])``, on unlabelled arrays and for many paths at once.

    A subclass gives `state_rows`, and either :meth:`advance` or :meth:`paths`; each follows from the other. It may
    override the other methods where it knows better. The manual's page on solvers has a whole example.

    A position is an array (component, state, path), whose components sum to last period's deviations of the states.
    Only pruned rules have more than one component.

    Parameters
    ----------
    point
        The variables' steady state, then the parameters. By default it is solved for.
    logs
        The variables whose deviations are those of their logs. `form` stays in levels: multiply a derivative by
        such a variable's steady state to have it by its log.
    form
        The numeric equations, if not ``economy.model.dynamic``. Its ``variables`` are the economy's, followed by
        auxiliary ones for far leads and lags. Deviations have a column for each.
    constraints
        Paths have a further column for each of these names, which is one where that constraint binds.
    compiled
        Whether compiled kernels solved the economy, for a solver that has the choice.

    Attributes
    ----------
    steady_levels, origin
        The steady state of the economy's variables; and the same with logs for `logs`, from which deviations count.
    shocks
        Their distribution: ``std``, ``covariance`` and its Cholesky ``factor``.
    """

    default_start = "steady_state"

    def __init__(
        self,
        economy: Economy,
        point: list[float] | None = None,
        *,
        logs: Names = (),
        form: DynamicForm | None = None,
        constraints: Sequence[str] = (),
        compiled: bool | None = None,
    ) -> None:
        kind = type(self)
        if kind.advance is Dynamics.advance and kind.paths is Dynamics.paths:
            raise ArgumentError(f"{kind.__name__} must define advance(position, shocks) or paths(position, shocks).")
        if hasattr(point, "keys") or hasattr(point, "dims"):
            raise ArgumentError("point has no labels: it lists the steady state, then the parameters. Or leave it out.")
        self.economy = checked_economy(economy)
        self.model = economy.model
        self.form = self.model.dynamic if form is None else form
        self.point = steady_point(economy) if point is None else point
        self.logs = tuple(select("variable", logs, economy.variables)) if logs else ()
        self.constraints = list(constraints)
        self.compiled = compiled
        self.shocks = shock_distribution(self.model, self.point)
        self.steady_levels = np.array(self.point[: len(self.model.variables)])
        self.origin = self.steady_levels.copy()
        if self.logs:
            check_logs(self.model, self.point, self.logs)
            log_rows = [self.model.slot[name] for name in self.logs]
            self.origin[log_rows] = np.log(self.steady_levels[log_rows])

    @property
    @abstractmethod
    def state_rows(self) -> np.ndarray:
        """Where the states of a position stand among ``form.variables``."""

    def advance(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One period under `shocks` (path, shock): the deviations (path, variable), and the next position."""
        two_periods = np.stack([shocks, np.zeros_like(shocks)], axis=1)
        deviations, positions = self.paths(position, two_periods)
        return deviations[:, 0], positions[:, :, 1]

    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Many periods under `shocks` (path, period, shock), from a position for each path or one for all.

        Returns the deviations (path, period, variable), and the position before each period, (component, state,
        period, path).
        """
        paths, periods, _ = shocks.shape
        position = np.repeat(position, paths // position.shape[2], axis=2)
        deviations = []
        positions = []
        for period in range(periods):
            positions.append(position.copy())
            today, position = self.advance(position, shocks[:, period])
            deviations.append(np.array(today))
        return np.stack(deviations, axis=1), np.stack(positions, axis=2)

    def steady_position(self) -> np.ndarray:
        """The position of one path at the deterministic steady state."""
        return np.zeros((1, len(self.state_rows), 1))

    def stochastic_steady_position(self) -> np.ndarray:
        """Where one path comes to rest if no shock occurs. A solver that knows a faster way overrides this."""
        position = self.steady_position()
        no_shocks = np.zeros((1, len(self.economy.shocks)))
        # Steps are judged against the states' levels, and against the way that they have come.
        levels = np.pad(np.abs(self.steady_levels), (0, self.form.size - len(self.steady_levels)))
        sizes = levels[list(self.state_rows)][None, :, None]
        for _ in range(_MOST_STEPS_TO_REST):
            _, following = self.advance(position.copy(), no_shocks)
            if not np.isfinite(following).all():
                raise SolutionError("Without shocks, the law of motion leads to states that are NaN or infinite.")
            step = np.abs(following - position)
            sizes = sizes + step
            if (step <= _AT_REST * sizes).all():
                return position
            position = following.copy()
        raise SolutionError(f"Without shocks, the economy has not come to rest after {_MOST_STEPS_TO_REST:,} periods.")

    def mean_position(self) -> np.ndarray | None:
        """The mean of the ergodic distribution, or None if it must be simulated."""
        return None

    def complete_position(self, position: np.ndarray) -> np.ndarray:
        """Given a position in which the user has set some states, fill in whatever follows from them."""
        return position

    def expected_responses(self, positions: np.ndarray | None, impulses: np.ndarray, horizon: int) -> np.ndarray | None:
        """The change in the expected path after `impulses` (experiment, shock), or None if it must be simulated.

        It is (experiment, period, variable), averaged over `positions`, or over the ergodic distribution for None.
        """
        return None

    def innovations(self, normal_draws: np.ndarray) -> np.ndarray:
        """Innovations in standard deviations, from standard normal draws.

        It differs only for discrete shocks, and a solver with those overrides `quadrature` too.
        """
        return normal_draws

    def quadrature(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Next period's shocks as nodes (position, node, shock), with their weights (position, node)."""
        factor = self.shocks.factor[:, self.shocks.factor.any(axis=0)]
        nodes, weights = normal_rule(factor.shape[1])
        count = positions.shape[2]
        return np.tile(nodes @ factor.T, (count, 1, 1)), np.tile(weights, (count, 1))
