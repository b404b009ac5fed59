"""Whether a kink or step is in another regime after the horizon than the terminal condition assumes.

That condition knows only the regime of its steady state. So the path is followed on, until its states have settled:

    y[t] = levels + P (y[t - 1] - levels),    t >= T,

in the cores, and by their own equations in the other parts. Only the cores carry news back from there, so the kinks
that count are those in them and in what they depend on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from econblocks.core.numeric.dynamic_form import DynamicForm, kinked_nodes
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.solvers.linear.sizes import finite
from econblocks.solvers.numerics.powers import powers_times
from econblocks.solvers.perfect_foresight.checks.horizon import HORIZON_TOLERANCE, largest_moves
from econblocks.solvers.perfect_foresight.parts import Ordering
from econblocks.solvers.perfect_foresight.recursion import solve_by_formulas
from econblocks.solvers.perfect_foresight.stacked import Stack
from econblocks.solvers.perfect_foresight.trajectory import Terminal, Trajectory, constant_inputs

# A distance within this share of its terms is a tie.
TIE = 1e-9
# A state has settled once this share of its largest move is left.
SETTLED = 1e-3
SHORTEST_STRETCH = 256
MOST_PERIODS = 30_000


@dataclass(frozen=True)
class LateRegime:
    """An equation's `row`, and the `first` and `last` periods in which it was seen in another regime."""

    row: int
    first: int
    last: int


class Beyond:
    """The kinks that the cores look ahead to. Each has a *distance*, which is positive on one side of it."""

    def __init__(self, form: DynamicForm, ordering: Ordering) -> None:
        tape = form.tape
        self._rows = []
        distances = []
        kinked = []
        for part in ordering.parts_in(ordering.behind_cores):
            for row in part.equations:
                for node in kinked_nodes(tape, form.residual_nodes[row], form.width):
                    op, a, b = tape.nodes[node]
                    if op == Op.EQUAL:
                        continue
                    # At a tie, the slopes are those of the side that is not positive.
                    above, below = (b, a) if op == Op.MAX else (a, b)
                    distances.append(tape.apply(Op.SUBTRACT, above, below))
                    self._rows.append(row)
                    kinked.append(part)

        term_sizes = TermSizes(tape)
        self._distances = Program(tape, distances)
        self._terms = Program(tape, [term_sizes(node) for node in distances])
        followed = ordering.with_ancestors(ordering.mask(kinked))
        self._states = form.states[followed[form.states]]
        self._recursions = [part for part in ordering.parts_in(followed) if part not in ordering.cores]

    def late_regime(self, trajectory: Trajectory, terminal: Terminal) -> LateRegime | None:
        """The first kink that is in another regime after the trajectory's last period, if any is."""
        if not self._rows:
            return None
        steady_inputs = constant_inputs(terminal.levels, len(trajectory.shocks), trajectory.constants)
        steady = np.array(self._distances(steady_inputs))
        sides = np.where(steady > 0, 1.0, -1.0)
        margins = TIE * finite(np.array(self._terms(steady_inputs)))
        is_tied = np.abs(steady) <= margins
        if is_tied.any():
            # A path may near such a kink from the other side for ever. What is left of its move is then what counts.
            reach = np.abs(finite(trajectory.evaluate(self._distances))).max(axis=1)
            margins = margins + is_tied * HORIZON_TOLERANCE * reach

        found = None
        start = trajectory.periods
        for stretch in self._stretches(trajectory, terminal):
            is_other = sides[:, None] * stretch.evaluate(self._distances) < -margins[:, None]
            periods = np.flatnonzero(is_other.any(axis=0))
            if len(periods):
                row = self._rows[int(np.argmax(is_other[:, periods[0]]))]
                first = start + int(periods[0])
                last = start + int(periods[-1])
                found = LateRegime(row, first, last) if found is None else replace(found, last=last)
            start += stretch.periods
        return found

    def _stretches(self, trajectory: Trajectory, terminal: Terminal) -> Iterator[Trajectory]:
        """What follows the trajectory, in ever longer pieces, until the states have settled."""
        states = self._states
        levels = terminal.levels[states]
        last = trajectory.series[:, -2]
        moves = largest_moves(trajectory, terminal.levels)[states]
        if (np.abs(last[states] - levels) <= SETTLED * moves).all():
            # The trajectory ends with y[T], so one period is at hand.
            after = trajectory.series[:, -1]
            series = np.column_stack([last, after, terminal.after(after)])
            yield Trajectory(series, np.zeros((len(trajectory.shocks), 1)), trajectory.constants)
            return

        followed = 0
        while followed < MOST_PERIODS:
            stretch = self._stretch(last, max(followed, SHORTEST_STRETCH), trajectory, terminal)
            yield stretch
            followed += stretch.periods
            last = stretch.series[:, -2]
            deviations = stretch.series[states, :-1] - levels[:, None]
            moves = np.maximum(moves, np.abs(deviations).max(axis=1))
            is_back = np.abs(deviations[:, -1]) <= SETTLED * moves
            is_still = np.ptp(deviations, axis=1) <= TIE * moves
            if (is_back | is_still).all() or not np.isfinite(deviations).all():
                return

    def _stretch(self, last: np.ndarray, periods: int, trajectory: Trajectory, terminal: Terminal) -> Trajectory:
        """Some periods without shocks, after the levels `last`."""
        no_shocks = np.zeros((len(trajectory.shocks), periods))
        stretch = Trajectory.constant(terminal.levels, no_shocks, trajectory.constants)
        stretch.series[:, 0] = last
        if terminal.rule is not None:
            transition = terminal.rule.transition
            states = terminal.rule.states
            deviations = powers_times(transition[states], (last - terminal.levels)[states], periods + 1)
            stretch.series[:, 1:] += transition @ deviations.T
        for part in self._recursions:
            if solve_by_formulas(part, stretch):
                continue
            stack = Stack.of(part, stretch, terminal, compiled=False)
            by_rule = stack.path
            if not stack.newton(by_rule).is_solution:
                stack.write(by_rule)
        return stretch
