"""The dynamic equations ``E[f(y(-1), y, y(+1), e)] = 0`` in numeric form."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expr, Symbol
from econblocks.core.numeric.auxiliaries import OnePeriodSystem
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.derived import KeepsDerived

if TYPE_CHECKING:
    from econblocks.core.assembly.model import Model


class DynamicForm(KeepsDerived):
    """Residuals and their Jacobian, with parameters as inputs.

    The n variables are the economy's, then the auxiliary ones. The inputs are y(-1), y and y(+1), the shocks, the
    steady state of y, and the parameters; the Jacobian has a column for each of the first four groups.
    The dated inputs of the variables in `logs` are their logs. `equations` stand in for the model's, and `flags`
    are further inputs after the parameters.
    """

    def __init__(
        self, model: "Model", logs: Collection[str] = (), equations: Sequence[Equation] = (), flags: Sequence[str] = ()
    ) -> None:
        super().__init__()
        constants = dict.fromkeys([*model.parameters, *flags])
        system = OnePeriodSystem(equations or model.dynamic_equations, constants, model.shocks)
        self.equations = system.equations
        self.auxiliaries = system.auxiliaries
        self.variables = [*model.variables, *system.auxiliaries]
        self.shocks = list(model.shocks)
        self.size = n = len(self.variables)
        self.width = 3 * n + len(self.shocks)
        self.index = {name: index for index, name in enumerate(self.variables)}
        self._log_rows = {self.index[name] for name in logs}
        self._other_slots = {name: 3 * n + index for index, name in enumerate(self.shocks)}
        self._other_slots |= {name: self.width + n + index for index, name in enumerate(constants)}

        self.tape = tape = Tape()
        lower = Lowering(tape, self.leaf)
        self.residual_nodes = [lower.difference(e.left, e.right) for e in self.equations]
        self.residuals = Program(tape, self.residual_nodes)
        entries = [
            (row, slot, node)
            for row, residual in enumerate(self.residual_nodes)
            for slot, node in tape.gradient(residual, range(self.width)).items()
        ]
        self.rows = np.array([row for row, _, _ in entries], dtype=np.intp)
        self.columns = np.array([slot for _, slot, _ in entries], dtype=np.intp)
        self.derivatives = Program(tape, [node for _, _, node in entries])
        slots = np.array(self.residuals.slots, dtype=np.intp)
        self.states = np.sort(slots[slots < n])
        self.forward = np.sort(slots[(slots >= 2 * n) & (slots < 3 * n)]) - 2 * n
        self.kinks = self._kinks()

        at_rest = self._at_rest(model)
        self._auxiliary_values = Program(tape, [at_rest(Symbol(name)) for name in system.auxiliaries])
        self._correlated = [(self.shocks.index(a), self.shocks.index(b)) for a, b in model.correlations]
        self._shock_moments = Program(
            tape, [*map(at_rest, model.shocks.values()), *map(at_rest, model.correlations.values())]
        )

    def leaf(self, symbol: Symbol) -> int:
        if symbol.label in self.index:
            offset = self.width if symbol.steady else (symbol.lead + 1) * self.size
            node = self.tape.input(offset + self.index[symbol.label])
            return (
                self.tape.apply(Op.EXP, node)
                if self.index[symbol.label] in self._log_rows and not symbol.steady
                else node
            )
        if symbol.steady and symbol.label in self.shocks:
            return self.tape.zero
        return self.tape.input(self._other_slots[symbol.label])

    def _at_rest(self, model: "Model") -> Callable[[Expr], int]:
        """Lowers expressions to functions of a point of the static form."""
        known = {name: self.tape.input(slot) for name, slot in model.slot.items()}
        known |= dict.fromkeys(self.shocks, self.tape.zero)
        lower = Lowering(self.tape, lambda symbol: known[symbol.label])
        for name, meaning in self.auxiliaries.items():
            known[name] = lower(meaning)
        return lower

    def _kinks(self) -> tuple[list[int], Program]:
        """The row of each max, min or comparison that variables move, and a program for its two arguments."""
        tape, rows, arguments = self.tape, [], []
        if any(op in (Op.MAX, Op.MIN, Op.GREATER) for op, _, _ in self.residuals.steps):
            for row, residual in enumerate(self.residual_nodes):
                for node in tape.needed_by([residual]):
                    op, a, b = tape.nodes[node]
                    if op in (Op.MAX, Op.MIN, Op.GREATER) and min(Program(tape, [node]).slots) < self.width:
                        rows.append(row)
                        arguments += [a, b]
        return rows, Program(tape, arguments)

    def steady_inputs(self, point: list[float]) -> list[float]:
        """The inputs with every date at the steady state, from a point of the static form."""
        declared = self.size - len(self.auxiliaries)
        levels = point[:declared] + self._auxiliary_values(point)
        dated = (
            [math.log(level) if row in self._log_rows else level for row, level in enumerate(levels)]
            if self._log_rows
            else levels
        )
        return dated * 3 + [0.0] * len(self.shocks) + levels + point[declared:]

    def shock_moments(self, point: list[float]) -> tuple[np.ndarray, np.ndarray]:
        """The shocks' standard deviations and correlation matrix, from a point of the static form."""
        values, count = self._shock_moments(point), len(self.shocks)
        correlation = np.eye(count)
        for (first, second), value in zip(self._correlated, values[count:], strict=True):
            correlation[first, second] = correlation[second, first] = value
        return np.array(values[:count]), correlation

    def column_name(self, column: int) -> str:
        if column >= 3 * self.size:
            return self.shocks[column - 3 * self.size]
        return str(Symbol(self.variables[column % self.size])(column // self.size - 1))
