"""The dynamic equations in block-triangular order: *parts* that can be solved one after another, each for all periods.

Equation i depends on variable j if it holds it at any date. Given the whole paths of earlier parts, a part is

    static      if it holds its own variables y only at t:       g(y[t]) = 0,
    backward    if it holds them at t - 1 too:                   g(y[t - 1], y[t]) = 0,
    a core      if it holds them at t + 1:                       g(y[t - 1], y[t], y[t + 1]) = 0.

Only a core needs a terminal condition for itself. A lead of an earlier part's variable is a known number.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.matching import Matching
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.core.support.derived import KeepsDerived
from econblocks.solvers.constraints.flips import moved_nodes
from econblocks.solvers.constraints.subgraphs import slots_read, substituted
from econblocks.solvers.perfect_foresight.formulas import isolated

# Pairs (variable, state): the variable's terminal value depends on the state, though no equation says so.
Links = frozenset[tuple[int, int]]


class Part(KeepsDerived):
    """Some `equations` of a form, to be solved for as many of its `variables`.

    `nodes` stand in for the equations' residuals. With `today_only`, the variables' lags and leads count as known.

    Attributes
    ----------
    held
        The form's variables that the equations hold at some date.
    today_slots, unknown_slots
        The form's inputs that are its own variables: at t, and at every date that is solved for.
    states, forward
        Which of the part's own variables, counted within it, appear with a lag, and which with a lead.
    rows, columns, slopes
        The Jacobian by its own variables, laid out as a form's: y(-1), y and y(+1), each of length `size`.
    """

    def __init__(
        self,
        form: DynamicForm,
        equations: Iterable[int],
        variables: Iterable[int],
        nodes: Sequence[int] = (),
        today_only: bool = False,
    ) -> None:
        super().__init__()
        self.form = form
        self.equations = list(equations)
        self.variables = np.array(list(variables), dtype=np.intp)
        self.nodes = list(nodes) or [form.residual_nodes[row] for row in self.equations]
        self.size = len(self.variables)
        self.width = 3 * self.size
        self.today_slots = (form.size + self.variables).tolist()

        self._column_of: dict[int, int] = {}
        dates = (1,) if today_only else (0, 1, 2)  # The lag, today and the lead.
        for date in dates:
            for place, variable in enumerate(self.variables.tolist()):
                self._column_of[date * form.size + variable] = date * self.size + place
        self.unknown_slots = set(self._column_of)
        slots = slots_read(form.tape, self.nodes)
        columns = np.array(sorted(self._column_of[slot] for slot in slots & self.unknown_slots), dtype=np.intp)
        self.states = columns[columns < self.size]
        self.forward = columns[columns >= 2 * self.size] - 2 * self.size
        self.held = sorted({slot % form.size for slot in slots if slot < 3 * form.size})

    @cached_property
    def residuals(self) -> Program:
        return Program(self.form.tape, self.nodes)

    @cached_property
    def terms(self) -> Program:
        """The size of each equation's additive terms."""
        term_sizes = self.form.derived(_term_sizes)
        return Program(self.form.tape, [term_sizes(node) for node in self.nodes])

    @cached_property
    def _jacobian(self) -> np.ndarray:
        known: dict[int, dict[int, int]] = {}
        entries = []
        for row, node in enumerate(self.nodes):
            for slot, slope in self.form.tape.gradient(node, self._column_of, known).items():
                entries.append((row, self._column_of[slot], slope))
        return np.array(entries, dtype=np.intp).reshape(-1, 3).T.copy()

    @property
    def rows(self) -> np.ndarray:
        return self._jacobian[0]

    @property
    def columns(self) -> np.ndarray:
        return self._jacobian[1]

    @property
    def slope_nodes(self) -> list[int]:
        return self._jacobian[2].tolist()

    @cached_property
    def slopes(self) -> Program:
        return Program(self.form.tape, self.slope_nodes)

    @cached_property
    def _within_a_period(self) -> Matching:
        today = set(self.today_slots)
        incidence = [[str(slot) for slot in slots_read(self.form.tape, [node]) & today] for node in self.nodes]
        return Matching(incidence, [str(slot) for slot in self.today_slots])

    @cached_property
    def is_core(self) -> bool:
        """Whether all periods must be solved at once. So they must, too, if a period cannot give all of today's y."""
        return len(self.forward) > 0 or not self._within_a_period.perfect

    @cached_property
    def formulas(self) -> Program | None:
        """Today's variables from what is known, if each equation in turn can be rearranged to give one of them."""
        if self.is_core:
            return None
        tape = self.form.tape
        known: dict[int, int] = {}
        for rows, unknowns in self._within_a_period.stages():
            if len(rows) > 1:
                return None
            unknown = tape.input(int(unknowns[0]))
            formula = isolated(tape, self.nodes[rows[0]], unknown)
            if formula is None:
                return None
            (known[unknown],) = substituted(tape, [formula], known)
        return Program(tape, [known[tape.input(slot)] for slot in self.today_slots])

    @cached_property
    def today(self) -> "Part":
        """The same equations, with slopes by today's variables only."""
        return Part(self.form, self.equations, self.variables, self.nodes, today_only=True)

    @cached_property
    def static(self) -> "Part":
        """The steady-state equations: every lag and lead is today's value."""
        tape = self.form.tape
        n = self.form.size
        today = {tape.input(slot): tape.input(n + row) for row in self.held for slot in (row, 2 * n + row)}
        return Part(self.form, self.equations, self.variables, substituted(tape, self.nodes, today))

    def switching_nodes(self, ops: Sequence[Op]) -> list[int]:
        """The nodes with one of these operations that the part's own variables move."""
        return moved_nodes(self.form.tape, self.nodes, self.unknown_slots, ops)


def _term_sizes(form: DynamicForm) -> TermSizes:
    return TermSizes(form.tape)


class Ordering:
    """A form's `parts`, each after those that it depends on.

    Attributes
    ----------
    cores
        The parts that are stacked.
    looked_ahead
        A mask of the variables that appear with a lead, and of all that they depend on.
    behind_cores
        A mask of the cores' variables, and of all that they depend on.
    reaches
        A mask (variable, state) of the states that each variable depends on.
    """

    def __init__(self, form: DynamicForm, links: Links = frozenset()) -> None:
        n = form.size
        incidence = []
        for node in form.residual_nodes:
            incidence.append({str(slot % n) for slot in slots_read(form.tape, [node]) if slot < 3 * n})
        names = [str(variable) for variable in range(n)]
        matching = Matching(incidence, names)
        if links:
            for variable, state in links:
                incidence[matching.equation_of[str(variable)]].add(str(state))
            matching = Matching(incidence, names)
        # Terms that cancel can leave a variable in no equation. Then there is no order to find.
        stages = matching.stages() if matching.perfect else [(list(range(n)), names)]

        self.size = n
        self.parts = [Part(form, rows, sorted(map(int, unknowns))) for rows, unknowns in stages]
        linked = {variable for variable, _ in links}
        self.cores = [part for part in self.parts if part.is_core or linked.intersection(part.variables)]
        self.in_cores = self.mask(self.cores)
        self.behind_cores = self.with_ancestors(self.in_cores)
        self.looked_ahead = self.with_ancestors(self.in_cores | np.isin(np.arange(n), form.forward))
        self.reaches = np.arange(n)[:, None] == form.states
        for part in self.parts:
            self.reaches[part.variables] = self.reaches[part.held].any(axis=0)

    def mask(self, parts: Iterable[Part]) -> np.ndarray:
        """Which variables belong to these parts."""
        chosen = np.zeros(self.size, dtype=bool)
        for part in parts:
            chosen[part.variables] = True
        return chosen

    def parts_in(self, mask: np.ndarray) -> list[Part]:
        return [part for part in self.parts if mask[part.variables[0]]]

    def with_ancestors(self, mask: np.ndarray) -> np.ndarray:
        """The variables of a mask, and all that they depend on."""
        closed = mask.copy()
        for part in reversed(self.parts):
            if closed[part.variables].any():
                closed[part.variables] = True
                closed[part.held] = True
        return closed
