"""The steady state's stages, laid out as arrays for the compiled pass."""

import math

import numpy as np

from econblocks.core.numeric.program import Program, pack
from econblocks.core.numeric.static_form import StaticForm
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.kernel_codes import ASSIGNMENT, PROCESS, RANK_CHECK, SYSTEM


class CompiledStages:
    """The arguments of `kernel.cold_pass`, built once for a static form. `kernel_codes` names their columns."""

    def __init__(self, form: StaticForm) -> None:
        programs: list[Program] = []
        stages = []
        slots: list[int] = []
        places: list[tuple[int, int, int]] = []  # (side, equation, unknown)
        guesses: list[tuple[int, int]] = []  # (slot, program)
        brackets = []
        for stage in [*form.stages, *form.rank_checks]:
            kind = SYSTEM
            if stage.assignment is not None:
                kind = ASSIGNMENT
            elif stage in form.rank_checks:
                kind = RANK_CHECK
            elif stage.is_process:
                kind = PROCESS
            stages.append((kind, len(programs), len(stage.rows), len(slots), len(places), len(guesses)))
            slots += stage.slots
            if stage.assignment is not None:
                programs.append(stage.assignment)
                continue
            programs += [stage.sides, stage.terms_and_slopes, stage.in_full]
            for place in stage.places.tolist():
                side, column = divmod(place, len(stage.slots))
                places.append((side, side % len(stage.rows), column))
            if kind == RANK_CHECK:  # It judges levels that are already solved.
                continue
            for slot, formula, bracket in stage.guesses:
                guesses.append((slot, len(programs)))
                brackets.append(bracket or (math.nan, math.nan))
                programs.append(formula)
        stages.append((SYSTEM, 0, 0, len(slots), len(places), len(guesses)))

        self._programs = pack(programs)
        self._longest_program = int(np.diff(self._programs[0][:, 0]).max())
        self._layout = (
            np.array(stages, np.int64),
            np.array(slots, np.uint32),
            np.array(places, np.uint32).reshape(-1, 3),
            np.array(guesses, np.int64).reshape(-1, 2),
            np.array(brackets, float).reshape(-1, 2),
            np.column_stack([form.lower, form.upper]),
        )

    def __call__(self, guesses: Guesses) -> list[float] | None:
        """The steady state and the parameters, or None if the kernel gives up."""
        from econblocks.solvers.steady.kernel import cold_pass

        point = np.array(guesses.first, float)
        is_given = np.zeros(len(point), dtype=bool)
        if guesses.given:
            is_given[list(guesses.given)] = True
        is_solved = cold_pass(self._programs, *self._layout, is_given, point, np.empty(self._longest_program))
        return point.tolist() if is_solved else None
