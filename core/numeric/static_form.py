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
from econblocks.core.numeric.fischer_burmeister import as_complementarity
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.matching import Matching
from econblocks.core.numeric.model_view import ModelView
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.stage import Guess, Stage
from econblocks.core.numeric.tape import Tape
from econblocks.core.numeric.terms import TermSizes
from econblocks.core.support.derived import KeepsDerived

# With this share of its cancelled terms, a law of motion passes if its drift is lost in the rounding of its level.
TRACE = 1e-4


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
        The model's equations, then the targets; and for each, the nodes of its two sides on `tape`, less the terms
        that both have.
    processes
        By row, the variable whose law of motion that equation is: it gives the variable from its own past, and from
        variables that do not depend on it in turn.
    target_rows
        By row, the parameter that each target frees.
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
        self.target_rows = dict(enumerate(model.targets, len(static_equations)))
        self.movable_targets = _movable_targets(model.targets, first_row=len(static_equations))

        self.tape = Tape()
        self._shocks = model.shocks
        lowering = Lowering(self.tape, self._leaf)
        self.term_sizes = TermSizes(self.tape)
        rewritten = map(as_complementarity, self.equations)
        self.sides = [lowering.sides(equation.left, equation.right) for equation in rewritten]
        self.processes = _processes(model, static_equations)
        self.incidence = self._unknowns_by_equation()
        self._check_freed_parameters(model)
        self.guesses = self._lowered_guesses(model, lowering)
        self._least_terms = self._cancelled_levels(lowering)
        self._hold_unit_roots(list(model.variables), len(static_equations))
        self.stages = self._stages(left_out={})

    @cached_property
    def uncalibrated_stages(self) -> list[Stage]:
        """The stages without the movable targets, whose parameters are held at their values."""
        return self._stages(left_out=self.movable_targets)

    @cached_property
    def rank_checks(self) -> list[Stage]:
        """The systems that would give the variables if the freed parameters were known, and that `stages` lacks.

        If one is singular at the steady state, a target has set a level that the model's equations leave open.
        """
        solved = {(frozenset(stage.rows), frozenset(stage.slots)) for stage in self.stages}
        stages = self._stages(left_out=self.target_rows) if self.target_rows else []
        systems = [stage for stage in stages if stage.slots and stage.assignment is None]
        return [stage for stage in systems if (frozenset(stage.rows), frozenset(stage.slots)) not in solved]

    @cached_property
    def whole(self) -> Stage:
        """All equations as one system."""
        return self.stage(range(len(self.equations)), [self.slot[name] for name in self.unknowns])

    def stage(self, rows: Sequence[int], slots: Sequence[int]) -> Stage:
        """The system of these equations in these unknowns."""
        slots = list(slots)
        return Stage(
            tape=self.tape,
            term_sizes=self.term_sizes,
            rows=list(rows),
            side_nodes=[self.sides[row][side] for side in (0, 1) for row in rows],
            least_terms=[self._least_terms.get(row, self.tape.zero) for row in rows],
            slots=slots,
            lower=self.lower[slots],
            upper=self.upper[slots],
            guesses=[(slot, *self.guesses[slot]) for slot in self._guess_order(slots)],
            is_process=len(rows) == len(slots) == 1 and self.processes.get(rows[0]) == self.names[slots[0]],
        )

    def _guess_order(self, slots: Sequence[int]) -> list[int]:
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

    def _unknowns_by_equation(self) -> list[set[str]]:
        """The unknowns that are left in each equation once equal terms and factors have cancelled."""
        unknowns = set(self.unknowns)
        return [{self.names[slot] for slot in Program(self.tape, sides).slots} & unknowns for sides in self.sides]

    def _cancelled_levels(self, lowering: Lowering) -> dict[int, int]:
        """For each law of motion from which its variable cancels: a trace of the terms that it had before."""
        traces = {}
        for row, name in self.processes.items():
            if name in self.incidence[row]:
                continue
            equation = self.equations[row]
            sizes = [self.term_sizes(lowering(side)) for side in (equation.left, equation.right)]
            read = {self.names[slot] for slot in Program(self.tape, sizes).slots}
            if read.intersection(self.unknowns) <= {name, *self.incidence[row]}:
                traces[row] = self.tape.apply(Op.MULTIPLY, self.tape.constant(TRACE), self.tape.apply(Op.ADD, *sizes))
        return traces

    def _hold_unit_roots(self, variables: list[str], static_rows: int) -> None:
        """Pair a variable that cancels from its law of motion with that law, if no other equation sets its level.

        It then has a stage of its own, in which it stays at its guess. Targets are left out, so that none moves it.
        """
        for row, name in self.processes.items():
            if name in self.incidence[row]:
                continue
            matching = Matching([names.intersection(variables) for names in self.incidence[:static_rows]], variables)
            if name in matching.underdetermined() and row in matching.overdetermined():
                self.incidence[row].add(name)

    def _check_freed_parameters(self, model: ModelView) -> None:
        """Refuse a target whose parameter is in no static equation."""
        in_some_equation = set().union(*self.incidence)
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
        incidence = [self.incidence[row] - fixed for row in rows]
        unknowns = [name for name in self.unknowns if name not in fixed]

        # An equation that no unknown is left for can only be checked, as soon as its variables are known.
        spare = set(Matching(incidence, unknowns).spare_equations)
        paired = [index for index in range(len(rows)) if index not in spare]
        unchecked = sorted(spare)
        solved: set[str] = set()
        stages = []
        for group, names in [([], []), *Matching([incidence[index] for index in paired], unknowns).stages()]:
            if names:
                stages.append(self.stage([rows[paired[index]] for index in group], [self.slot[name] for name in names]))
            solved.update(names)
            stages += [self.stage([rows[index]], []) for index in unchecked if incidence[index] <= solved]
            unchecked = [index for index in unchecked if not incidence[index] <= solved]
        return stages


def _processes(model: ModelView, static_equations: list[Equation]) -> dict[int, str]:
    """See `StaticForm.processes`. Those upstream come first."""
    row_of = {id(equation): row for row, equation in enumerate(static_equations)}
    processes = {}
    for group, names in model.matching.stages():
        equation = model.dynamic_equations[group[0]]
        if len(group) > 1 or id(equation) not in row_of:
            continue
        own = [symbol for symbol in equation.symbols if symbol.label == names[0]]
        looks_back = any(symbol.lead < 0 for symbol in own)
        if looks_back and not any(symbol.lead > 0 or symbol.steady for symbol in own):
            processes[row_of[id(equation)]] = names[0]
    return processes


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
