"""The steady state's stages, laid out as arrays for the compiled pass."""

from collections.abc import Collection

import numpy as np

from econblocks.core.numeric.program import Program, pack
from econblocks.core.numeric.static_form import StaticForm


class CompiledStages:
    def __init__(self, form: StaticForm) -> None:
        programs: list[Program] = []
        stages, slots, places, guesses, brackets = [], list[int](), list[int](), list[tuple[int, int]](), []
        for stage in form.stages:
            count = -1 if stage.assignment else len(stage.rows)
            stages.append((len(programs), count, len(slots), len(places), len(guesses)))
            slots += stage.slots
            if stage.assignment:
                programs.append(stage.assignment)
                continue
            programs += [stage.sides, stage.slopes[0]]
            places += stage.slopes[1].tolist()
            for slot, program, bracket in stage.guesses:
                guesses.append((slot, len(programs)))
                brackets.append(bracket or (np.nan, np.nan))
                programs.append(program)
        stages.append((0, 0, len(slots), len(places), len(guesses)))
        self._slot, self._packed = form.slot, pack(programs)
        self._layout = (
            *(np.array(numbers, np.int64) for numbers in (stages, slots, places)),
            np.array(guesses, np.int64).reshape(-1, 2),
            np.array(brackets, float).reshape(-1, 2),
            np.column_stack([form.lower, form.upper]),
        )

    def __call__(self, start: list[float], keep: Collection[str]) -> list[float] | None:
        from econblocks.solvers.steady.kernel import solve_stages

        point, kept = np.array(start, float), np.zeros(len(start), dtype=bool)
        kept[[self._slot[name] for name in keep if name in self._slot]] = True
        solved = solve_stages(self._packed, *self._layout, kept, point, np.empty(len(self._packed[1])))
        return point.tolist() if solved else None
