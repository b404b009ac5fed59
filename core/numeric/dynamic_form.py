"""The dynamic equations in numeric form.

Once auxiliary variables stand in for far leads and lags, the model is n equations in n variables y and k shocks e:

    E_t f(y(-1), y, y(+1), e; y_ss, p) = 0.

The inputs of f are one flat list. With ``width = 3 n + k``:

    slots                    hold
    0      ... n             y(-1)
    n      ... 2 n           y
    2 n    ... 3 n           y(+1)
    3 n    ... width         e
    width  ... width + n     y_ss, the steady state of y
    width + n ...            p, the parameters, then any flags

The Jacobian of f has shape (n, width): a column for each dated variable and each shock.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.auxiliaries import OnePeriodSystem
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.model_view import ModelView
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.derived import KeepsDerived

COMPARISONS = (Op.GREATER, Op.EQUAL)
_KINKED = (Op.MAX, Op.MIN, *COMPARISONS)


def kinked_nodes(tape: Tape, output: int, moving_below: int) -> list[int]:
    """The max, min and comparisons under `output` whose arguments vary with the inputs below slot `moving_below`.

    An argument that only jumps does not count. So `And` and `Or`, a min and a max of truths, are left out: their
    comparisons settle them. Neither does a bound at infinity.
    """
    varying: set[int] = set()
    found = []
    for node in tape.needed_by([output]):
        op, a, b = tape.nodes[node]
        varies = a < moving_below if op == Op.INPUT else not varying.isdisjoint((a, b))
        if varies and op in _KINKED and not any(math.isinf(tape.constants.get(side, 0.0)) for side in (a, b)):
            found.append(node)
        if varies and op not in COMPARISONS:
            varying.add(node)
    return found


class DynamicForm(KeepsDerived):
    """The residuals f and their Jacobian, with parameters as inputs.

    Parameters
    ----------
    logs
        Variables whose dated inputs are their logs. Their steady state is still an input in levels.
    equations
        Stand in for the model's own.
    flags
        Names of further inputs, after the parameters.

    Attributes
    ----------
    variables, index, size
        The economy's variables and then the auxiliary ones; the place of each; and their number n.
    residuals, residual_nodes
        From the inputs to f, of length n; and the nodes of f on `tape`.
    derivatives, rows, columns
        From the inputs to the nonzero entries of the Jacobian; and where each of them belongs.
    states, forward
        The places of the variables that appear with a lag, and of those that appear with a lead.
    kinks
        The row of each max, min or inequality that variables move, and the nodes of its two arguments.
    """

    def __init__(
        self,
        model: ModelView,
        logs: Collection[str] = (),
        equations: Sequence[Equation] = (),
        flags: Sequence[str] = (),
    ) -> None:
        super().__init__()
        constants = dict.fromkeys([*model.parameters, *flags])
        system = OnePeriodSystem(equations or model.dynamic_equations, constants, model.shocks)
        self.equations = system.equations
        self.auxiliaries = system.auxiliaries
        self.variables = [*model.variables, *system.auxiliaries]
        self.shocks = list(model.shocks)
        self.size = len(self.variables)
        self.width = 3 * self.size + len(self.shocks)
        self.index = {name: index for index, name in enumerate(self.variables)}
        self._log_rows = {self.index[name] for name in logs}

        shock_slots = {name: slot for slot, name in enumerate(self.shocks, 3 * self.size)}
        constant_slots = {name: slot for slot, name in enumerate(constants, self.width + self.size)}
        self._other_slots = shock_slots | constant_slots

        self.tape = Tape()
        lowering = Lowering(self.tape, self.leaf)
        self.residual_nodes = [lowering.difference(equation.left, equation.right) for equation in self.equations]
        self.residuals = Program(self.tape, self.residual_nodes)
        self.derivatives, self.rows, self.columns = self._jacobian()
        self.states = self._variables_dated(-1)
        self.forward = self._variables_dated(+1)
        self.kinks = self._kinks()

        # These two programs take a point of the static form, not the inputs of f.
        in_steady_state = self._steady_state_lowering(model)
        self._auxiliary_values = Program(self.tape, [in_steady_state(Symbol(name)) for name in self.auxiliaries])
        moments = [*model.shocks.values(), *model.correlations.values()]
        self._shock_moments = Program(self.tape, [in_steady_state(moment) for moment in moments])
        self._correlated = [(self.shocks.index(a), self.shocks.index(b)) for a, b in model.correlations]

    def leaf(self, symbol: Symbol) -> int:
        """The node of a dated variable (in levels), a shock or a parameter."""
        if symbol.label not in self.index:
            if symbol.steady and symbol.label in self.shocks:
                return self.tape.zero
            return self.tape.input(self._other_slots[symbol.label])

        row = self.index[symbol.label]
        if symbol.steady:
            return self.tape.input(self.width + row)
        node = self.tape.input((symbol.lead + 1) * self.size + row)
        if row in self._log_rows:
            return self.tape.apply(Op.EXP, node)
        return node

    def steady_inputs(self, point: list[float]) -> list[float]:
        """The inputs with every date at the steady state, from a point of the static form."""
        declared = self.size - len(self.auxiliaries)
        levels = point[:declared] + self._auxiliary_values(point)
        parameters = point[declared:]
        no_shocks = [0.0] * len(self.shocks)
        dated = levels
        if self._log_rows:
            dated = [math.log(level) if row in self._log_rows else level for row, level in enumerate(levels)]
        return dated * 3 + no_shocks + levels + parameters

    def dated_jacobian(self, inputs: list[float]) -> np.ndarray:
        """The derivatives of f by y(-1), y and y(+1), as a dense array (equation, date, variable)."""
        jacobian = np.zeros((self.size, self.width))
        jacobian[self.rows, self.columns] = self.derivatives(inputs)
        return jacobian[:, : 3 * self.size].reshape(self.size, 3, self.size)

    def shock_moments(self, point: list[float]) -> tuple[np.ndarray, np.ndarray]:
        """The shocks' standard deviations (k,) and correlation matrix (k, k), from a point of the static form."""
        count = len(self.shocks)
        values = self._shock_moments(point)
        std = np.array(values[:count])
        correlation = np.eye(count)
        for (first, second), value in zip(self._correlated, values[count:], strict=True):
            correlation[first, second] = value
            correlation[second, first] = value
        return std, correlation

    def column_name(self, column: int) -> str:
        """The dated variable or the shock that a column of the Jacobian belongs to."""
        if column >= 3 * self.size:
            return self.shocks[column - 3 * self.size]
        period, row = divmod(column, self.size)
        variable = Symbol(self.variables[row])
        return str(variable(period - 1))

    def _jacobian(self) -> tuple[Program, np.ndarray, np.ndarray]:
        """A program for the nonzero entries of the Jacobian, and their rows and columns."""
        derivatives = []
        rows = []
        columns = []
        for row, residual in enumerate(self.residual_nodes):
            for column, derivative in self.tape.gradient(residual, range(self.width)).items():
                derivatives.append(derivative)
                rows.append(row)
                columns.append(column)
        return Program(self.tape, derivatives), np.array(rows, dtype=np.intp), np.array(columns, dtype=np.intp)

    def _variables_dated(self, lead: int) -> np.ndarray:
        """The places, in rising order, of the variables that some equation holds at t + `lead`."""
        first_slot = (lead + 1) * self.size
        places = np.array(self.residuals.slots, dtype=np.intp) - first_slot
        at_this_date = (places >= 0) & (places < self.size)
        return np.sort(places[at_this_date])

    def _kinks(self) -> tuple[list[int], list[tuple[int, int]]]:
        """The row of each max, min or inequality that variables move, and the nodes of its two arguments."""
        tape = self.tape
        if not any(op in _KINKED for op, _, _ in self.residuals.steps):
            return [], []

        rows = []
        arguments = []
        for row, residual in enumerate(self.residual_nodes):
            for node in kinked_nodes(tape, residual, self.width):
                op, a, b = tape.nodes[node]
                if op != Op.EQUAL:
                    rows.append(row)
                    arguments.append((a, b))
        return rows, arguments

    def _steady_state_lowering(self, model: ModelView) -> Lowering:
        """Lowers expressions to functions of a point of the static form."""
        node_of = {name: self.tape.input(slot) for name, slot in model.slot.items()}
        node_of |= dict.fromkeys(self.shocks, self.tape.zero)
        lowering = Lowering(self.tape, lambda symbol: node_of[symbol.label])
        for name, meaning in self.auxiliaries.items():
            node_of[name] = lowering(meaning)
        return lowering
