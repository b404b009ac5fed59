"""The levels of all variables over time while they are being solved for, and what follows the last period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from econblocks.core.numeric.program import Program
from econblocks.solvers.linear.rule import LinearRule


@dataclass(frozen=True)
class Terminal:
    """The terminal condition ``y[T] = levels + P (y[T - 1] - levels)``. P is the `rule`'s transition, or else zero."""

    levels: np.ndarray
    rule: LinearRule | None = None

    def after(self, last: np.ndarray) -> np.ndarray:
        if self.rule is None:
            return self.levels
        deviations = last - self.levels
        return self.levels + self.rule.transition @ deviations[self.rule.states]


def constant_inputs(levels: np.ndarray, shock_count: int, constants: list[float]) -> list[float]:
    """A form's inputs when the variables have these `levels` at every date, and no shock occurs."""
    dated = np.tile(levels, 3).tolist()
    no_shocks = [0.0] * shock_count
    return [*dated, *no_shocks, *constants]


class Trajectory:
    """`series` is (variable, period), with y[-1] in front and y[T] at the end. `shocks` are (shock, period).

    `constants` are a form's inputs after the dated ones: the steady state and the parameters.
    """

    def __init__(self, series: np.ndarray, shocks: np.ndarray, constants: list[float]) -> None:
        self.series = series
        self.shocks = shocks
        self.constants = constants
        self.periods = shocks.shape[1]

    @classmethod
    def constant(cls, levels: np.ndarray, shocks: np.ndarray, constants: list[float]) -> "Trajectory":
        """With the same levels at all dates."""
        return cls(np.repeat(levels[:, None], shocks.shape[1] + 2, axis=1), shocks, constants)

    @property
    def path(self) -> np.ndarray:
        """A view of the periods 0 to T - 1."""
        return self.series[:, 1:-1]

    @cached_property
    def inputs(self) -> list:
        """A form's inputs. The dated ones are views over the periods, so they follow changes of `series`."""
        series = self.series
        return [*series[:, :-2], *series[:, 1:-1], *series[:, 2:], *self.shocks, *self.constants]

    def point(self, period: int) -> list[float]:
        """A form's inputs in one period."""
        dated = self.series[:, period : period + 3].T.ravel()
        return [*dated.tolist(), *self.shocks[:, period].tolist(), *self.constants]

    def evaluate(self, program: Program) -> np.ndarray:
        """(output, period)."""
        if self.periods == 1:
            return np.array(program(self.point(0)))[:, None]
        return program.on_arrays(self.inputs, self.periods)

    def window(self, first: int, periods: int = 1) -> "Trajectory":
        """A view of some periods."""
        end = first + periods
        return Trajectory(self.series[:, first : end + 2], self.shocks[:, first:end], self.constants)

    def copy(self) -> "Trajectory":
        return Trajectory(self.series.copy(), self.shocks, self.constants)

    def scaled(self, share: float, levels: np.ndarray) -> "Trajectory":
        """A copy with a share of the shocks, and of every gap to `levels`."""
        series = share * self.series + (1 - share) * levels[:, None]
        return Trajectory(series, share * self.shocks, self.constants)
