"""The steady-state equations in numeric form, ordered into small systems.

With every date of a variable at the same level y and the shocks at zero, the model and its calibration targets are

    left_i(y, p) = right_i(y, p),    i = 1, ..., m.

The unknowns are y and those of the parameters p that targets free. Most equations hold few unknowns, so the system is
block triangular: it falls into *stages*, each solved for its own unknowns given those of the stages before it.

A *point* is the list (y, p): the variables' steady-state levels, then the parameters. A *slot* is an index into a
point, and a *row* is an index into the equations.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import networkx as nx
import numpy as np

from econblocks.core.errors import AssemblyError
from econblocks.core.language.statements import Equation, Root
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.matching import Matching
from econblocks.core.numeric.model_view import ModelView
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.derived import KeepsDerived

# The formula of a guess and, if the guess is that formula's root, the interval in which to look for it.
Guess = tuple[Program, tuple[float, float] | None]


class Stage:
    """Some of the static equations, to be solved for some of the unknowns with all others held fixed.

    Attributes
    ----------
    rows, slots
        Its m equations and its k unknowns.
    lower, upper
        The bounds of the unknowns, each of shape (k,).
    guesses
        ``(slot, formula, bracket)`` for each unknown that has a guess, in the order in which to evaluate them.
    sides
        From a point to 2m values: all left sides, then all right sides.
    assignment
        From a point to the value of the only unknown, where no search is needed; otherwise None.
    """

    def __init__(self, form: "StaticForm", rows: Sequence[int], unknowns: Sequence[str]) -> None:
        self.rows = list(rows)
        self.slots = [form.slot[name] for name in unknowns]
        self.lower = form.lower[self.slots]
        self.upper = form.upper[self.slots]
        self.guesses = [(slot, *form.guesses[slot]) for slot in form.guess_order(self.slots)]

        left_sides = [form.sides[row][0] for row in rows]
        right_sides = [form.sides[row][1] for row in rows]
        self._tape = form.tape
        self._side_nodes = left_sides + right_sides
        self.sides = Program(form.tape, self._side_nodes)
        self.assignment = self._assignment()

    def _assignment(self) -> Program | None:
        """The formula for the unknown, if one side of the only equation is that unknown alone."""
        if len(self.rows) != 1 or len(self.slots) != 1:
            return None
        (slot,) = self.slots
        left, right = self._side_nodes
        unknown = self._tape.input(slot)
        if unknown not in (left, right):
            return None

        other_side = right if left == unknown else left
        formula = Program(self._tape, [other_side])
        if slot in formula.slots:
            return None
        return formula

    @cached_property
    def slopes(self) -> tuple[Program, np.ndarray]:
        """The nonzero derivatives of `sides` by the unknowns, and their places in that (2m, k) matrix, flattened."""
        column_of = {slot: column for column, slot in enumerate(self.slots)}
        derivatives = []
        places = []
        for row, side in enumerate(self._side_nodes):
            for slot, derivative in self._tape.gradient(side, column_of).items():
                derivatives.append(derivative)
                places.append(row * len(column_of) + column_of[slot])
        return Program(self._tape, derivatives), np.array(places, dtype=np.intp)


class StaticForm(KeepsDerived):
    """The equations with every date at the steady state, as functions of a point.

    Attributes
    ----------
    names, slot
        The name in each slot of a point, and the slot of each name.
    unknowns
        The variables, then the parameters that targets free.
    lower, upper
        The bounds of each slot.
    equations, sides
        The model's equations, then the targets; and for each, the nodes of its two sides on `tape`.
    movable_targets
        By row, the parameter freed by each target whose value is a parameter of its own. Such a target can be let go,
        and then approached step by step.
    guesses
        The blocks' guesses, by slot.
    stages
        The smallest systems that can be solved one after another.
    """

    def __init__(self, model: ModelView) -> None:
        super().__init__()
        self.names = model.names
        self.slot = model.slot
        self.unknowns = [*model.variables, *model.targets]
        self.lower, self.upper = _bounds(model)

        static_equations = [equation for equation in model.equations if equation.holds != "dynamic"]
        self.equations = [*static_equations, *model.targets.values()]
        self.movable_targets = _movable_targets(model.targets, first_row=len(static_equations))

        self.tape = Tape()
        self._shocks = model.shocks
        lowering = Lowering(self.tape, self._leaf)
        self.sides = [(lowering(equation.left), lowering(equation.right)) for equation in self.equations]
        self._incidence = self._unknowns_by_equation(lowering)
        self._check_freed_parameters(model)
        self.guesses = self._lowered_guesses(model, lowering)
        self.stages = self._stages(left_out={})

    @cached_property
    def uncalibrated_stages(self) -> list[Stage]:
        """The stages without the movable targets, whose parameters are held at their values."""
        return self._stages(left_out=self.movable_targets)

    @cached_property
    def whole(self) -> Stage:
        """All equations as one system."""
        return Stage(self, range(len(self.equations)), self.unknowns)

    def guess_order(self, slots: Sequence[int]) -> list[int]:
        """Order the guesses for some unknowns so that each comes after those that it reads, as far as possible."""
        guessed = sorted(set(slots) & self.guesses.keys())
        if len(guessed) < 2:
            return guessed
        reads = nx.DiGraph()
        reads.add_nodes_from(guessed)
        for slot in guessed:
            formula, _ = self.guesses[slot]
            reads.add_edges_from((slot, other) for other in formula.slots if other in reads)
        return list(nx.dfs_postorder_nodes(reads))

    def _leaf(self, symbol: Symbol) -> int:
        """The node of a symbol in the steady state, whatever its date."""
        if symbol.label in self._shocks:
            return self.tape.zero
        return self.tape.input(self.slot[symbol.label])

    def _unknowns_by_equation(self, lowering: Lowering) -> list[set[str]]:
        """The unknowns that are left in each equation once equal terms on its two sides have cancelled."""
        unknowns = set(self.unknowns)
        incidence = []
        for equation in self.equations:
            residual = Program(self.tape, [lowering.difference(equation.left, equation.right)])
            names_read = {self.names[slot] for slot in residual.slots}
            incidence.append(names_read & unknowns)
        return incidence

    def _check_freed_parameters(self, model: ModelView) -> None:
        """Refuse a target whose parameter is in no static equation."""
        in_some_equation = set().union(*self._incidence)
        for name in model.targets:
            if name not in in_some_equation:
                raise AssemblyError(
                    f"Parameter {model.describe_name(name)} is freed by a target, but does not move the steady state. "
                    "Free another one."
                )

    def _lowered_guesses(self, model: ModelView, lowering: Lowering) -> dict[int, Guess]:
        """The guess for each unknown that has one, by slot."""
        guesses: dict[int, Guess] = {}
        for name in sorted(model.guesses.keys() & set(self.unknowns)):
            guess = model.guesses[name]
            if isinstance(guess, Root):
                formula = guess.expression
                bracket = (guess.low, guess.high)
            else:
                formula = guess
                bracket = None
            guesses[self.slot[name]] = (Program(self.tape, [lowering(formula)]), bracket)
        return guesses

    def _stages(self, left_out: Mapping[int, str]) -> list[Stage]:
        """The stages without some targets; `left_out` gives the row of each, and the parameter that it frees."""
        rows = [row for row in range(len(self.equations)) if row not in left_out]
        fixed = set(left_out.values())
        incidence = [self._incidence[row] - fixed for row in rows]
        unknowns = [name for name in self.unknowns if name not in fixed]

        stages = []
        for group, names in Matching(incidence, unknowns).stages():
            stages.append(Stage(self, [rows[index] for index in group], names))
        return stages


def _bounds(model: ModelView) -> tuple[np.ndarray, np.ndarray]:
    """The lower and the upper bound of each slot of a point."""
    variables = model.variables.values()
    parameters = model.parameters.values()
    lower = [port.above for port in variables] + [parameter.lower for parameter in parameters]
    upper = [port.below for port in variables] + [parameter.upper for parameter in parameters]
    return np.array(lower, dtype=float), np.array(upper, dtype=float)


def _movable_targets(targets: Mapping[str, Equation], first_row: int) -> dict[int, str]:
    """By row, the parameter freed by each target whose right side is the parameter named after it."""
    movable = {}
    for row, (freed, target) in enumerate(targets.items(), first_row):
        if target.right == Symbol(target.name):
            movable[row] = freed
    return movable
