"""The steady-state equations in numeric form, ordered into small systems."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from econblocks.core.errors import AssemblyError
from econblocks.core.language.statements import Root
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.matching import Matching
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.derived import KeepsDerived

if TYPE_CHECKING:
    from econblocks.core.assembly.model import Model


class Stage:
    """Some of the static equations, to be solved for some of the unknowns with all others held fixed."""

    def __init__(self, form: "StaticForm", rows: Sequence[int], unknowns: Sequence[str]) -> None:
        self.rows = list(rows)
        self.slots = [form.slot[name] for name in unknowns]
        self.lower, self.upper = form.lower[self.slots], form.upper[self.slots]
        self.guesses = [(slot, *form.guesses[slot]) for slot in form.guess_order(self.slots)]
        self._tape = form.tape
        self._sides = [form.sides[row][side] for side in (0, 1) for row in rows]
        self.sides = Program(form.tape, self._sides)
        self.assignment = self._assignment()

    def _assignment(self) -> Program | None:
        """The formula for the unknown, if one side of the only equation is that unknown alone."""
        for alone, other in (self._sides, self._sides[::-1]) if len(self.rows) == len(self.slots) == 1 else ():
            if alone == self._tape.input(self.slots[0]):
                formula = Program(self._tape, [other])
                return None if self.slots[0] in formula.slots else formula
        return None

    @cached_property
    def slopes(self) -> tuple[Program, np.ndarray]:
        """The derivatives of all left sides and then all right sides, and their places in that flattened matrix."""
        column = {slot: index for index, slot in enumerate(self.slots)}
        entries = [
            (row * len(column) + column[slot], node)
            for row, side in enumerate(self._sides)
            for slot, node in self._tape.gradient(side, column).items()
        ]
        return Program(self._tape, [node for _, node in entries]), np.array([at for at, _ in entries], dtype=np.intp)


class StaticForm(KeepsDerived):
    """Equations with every date at rest. A point is a list of the variables' values, then the parameters'."""

    def __init__(self, model: "Model") -> None:
        super().__init__()
        self.names, self.slot = model.names, model.slot
        self.unknowns = [*model.variables, *model.targets]
        ports, constants = model.variables.values(), model.parameters.values()
        self.lower = np.array([*(port.above for port in ports), *(entry.lower for entry in constants)], dtype=float)
        self.upper = np.array([*(port.below for port in ports), *(entry.upper for entry in constants)], dtype=float)

        self.tape = tape = Tape()
        lower = Lowering(tape, lambda s: tape.zero if s.label in model.shocks else tape.input(self.slot[s.label]))
        static = [equation for equation in model.equations if equation.holds != "dynamic"]
        self.equations = [*static, *model.targets.values()]
        self.sides = [(lower(equation.left), lower(equation.right)) for equation in self.equations]
        unknown = set(self.unknowns)
        residuals = (Program(tape, [lower.difference(e.left, e.right)]) for e in self.equations)
        self._incidence = [{self.names[slot] for slot in residual.slots} & unknown for residual in residuals]
        # Targets whose value is a parameter of its own, by row: these can be let go and then approached.
        self.movable_targets = {
            row: name
            for row, (name, target) in enumerate(model.targets.items(), len(static))
            if target.right == Symbol(target.name)
        }
        for name in model.targets.keys() - set().union(*self._incidence):
            raise AssemblyError(
                f"Parameter {model.describe_name(name)} is freed by a target, but does not move the steady state. "
                "Free another one."
            )

        self.guesses: dict[int, tuple[Program, tuple[float, float] | None]] = {}
        for name in sorted(model.guesses.keys() & unknown):
            guess = model.guesses[name]
            formula, bracket = (guess.expression, (guess.low, guess.high)) if isinstance(guess, Root) else (guess, None)
            self.guesses[self.slot[name]] = Program(tape, [lower(formula)]), bracket
        self.stages = self._stages({})

    def _stages(self, left_out: Mapping[int, str]) -> list[Stage]:
        rows = [row for row in range(len(self.equations)) if row not in left_out]
        fixed = set(left_out.values())
        matching = Matching(
            [self._incidence[row] - fixed for row in rows], [n for n in self.unknowns if n not in fixed]
        )
        return [Stage(self, [rows[index] for index in group], names) for group, names in matching.stages()]

    @cached_property
    def uncalibrated_stages(self) -> list[Stage]:
        return self._stages(self.movable_targets)

    def guess_order(self, slots: Sequence[int]) -> list[int]:
        """Order the guesses for some unknowns so that each comes after those that it reads, as far as possible."""
        guessed = sorted(set(slots) & self.guesses.keys())
        if len(guessed) < 2:
            return guessed
        graph = nx.DiGraph()
        graph.add_nodes_from(guessed)
        graph.add_edges_from((slot, read) for slot in guessed for read in self.guesses[slot][0].slots if read in graph)
        return list(nx.dfs_postorder_nodes(graph))

    @cached_property
    def whole(self) -> Stage:
        """All equations as one system."""
        return Stage(self, range(len(self.equations)), self.unknowns)
