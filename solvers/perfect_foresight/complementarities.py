"""Freeing a complementarity from the units of its two arguments.

``min(a, b) = 0`` has the same solutions as ``min(a / A, b / B) = 0`` for any positive A and B. But away from them, the
smaller argument is the one that Newton's method sets to zero, and a multiplier in small units is smaller even than the
rounding error of its slack. So each argument is divided by the size of its own terms.
"""

import numpy as np

from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.solvers.constraints.products import factors_of
from econblocks.solvers.constraints.subgraphs import slots_read
from econblocks.solvers.linear.sizes import finite
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.trajectory import Trajectory


def without_units(part: Part, trajectory: Trajectory, levels: np.ndarray, sizes: np.ndarray) -> tuple[Part, Trajectory]:
    """The part with weighted arguments, and a view of the trajectory that has the weights as further constants.

    `levels` are the steady state's, and `sizes` are the natural ones of the part's variables.
    """
    weighted = part.derived(_Weighted, part.form.width + len(trajectory.constants))
    if weighted.part is part:
        return part, trajectory
    typical = trajectory.copy()
    typical.series[part.variables] = levels[part.variables, None]
    # A multiplier's level may be mere rounding error, and then says nothing of its units.
    lone = weighted.lone_variables
    changes = _changes_that_matter(part, typical, weighted.rows)
    own_levels = levels[part.variables]
    is_raised = (own_levels == 0) | (lone & (sizes < changes))
    typical.series[part.variables[is_raised]] = np.maximum(sizes, changes)[is_raised, None]
    terms = finite(typical.evaluate(weighted.terms)).max(axis=1).reshape(-1, 2)
    # Without a size for both arguments, they stay as written.
    terms[~terms.all(axis=1)] = 1.0
    # Powers of two add no rounding error.
    weights = np.exp2(-np.round(np.log2(terms))).ravel().tolist()
    return weighted.part, Trajectory(trajectory.series, trajectory.shocks, [*trajectory.constants, *weights])


def _changes_that_matter(part: Part, steady_state: Trajectory, skipped_rows: list[int]) -> np.ndarray:
    """For each variable, the least change that is as large as the terms of one of its equations; else zero."""
    terms = finite(steady_state.evaluate(part.terms)).max(axis=1)[part.rows]
    slopes = finite(np.abs(steady_state.evaluate(part.slopes))).max(axis=1)
    counts = (terms > 0) & (slopes > 0) & ~np.isin(part.rows, skipped_rows)
    changes = np.full(part.size, np.inf)
    np.minimum.at(changes, part.columns[counts] % part.size, terms[counts] / slopes[counts])
    return finite(changes)


class _Weighted:
    """A `part` whose inputs from `first_slot` on weight the arguments of its complementarities.

    Attributes
    ----------
    rows, terms
        Those equations, and a program for the terms of their arguments.
    lone_variables
        A mask of the part's variables that are alone in one of the arguments.
    """

    def __init__(self, part: Part, first_slot: int) -> None:
        form = part.form
        tape = form.tape
        arguments: list[int] = []
        self.rows: list[int] = []
        nodes = list(part.nodes)
        for row, residual in enumerate(part.nodes):
            factors = [factor for factor in factors_of(tape, residual) if factor not in tape.constants]
            if len(factors) != 1 or tape.nodes[factors[0]][0] not in (Op.MAX, Op.MIN):
                continue
            op, first, second = tape.nodes[factors[0]]
            slot = first_slot + len(arguments)
            weighted_first = tape.apply(Op.MULTIPLY, tape.input(slot), first)
            weighted_second = tape.apply(Op.MULTIPLY, tape.input(slot + 1), second)
            nodes[row] = tape.apply(op, weighted_first, weighted_second)
            arguments += [first, second]
            self.rows.append(row)
        self.part = Part(form, part.equations, part.variables, nodes) if arguments else part
        held = [slots_read(tape, [argument]) & part.unknown_slots for argument in arguments]
        lone = [min(slots) % form.size for slots in held if len(slots) == 1]
        self.lone_variables = np.isin(part.variables, lone)
        term_sizes = TermSizes(tape)
        self.terms = Program(tape, [term_sizes(argument) for argument in arguments])
