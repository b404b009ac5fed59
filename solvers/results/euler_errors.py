"""How far a solution misses the equations that hold in expectation."""

from collections import Counter

import numpy as np

from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.support.progress import progress
from econblocks.solvers.results.dynamics import Dynamics

CASES_AT_ONCE = 8000


def equation_errors(solution: Dynamics, shocks: np.ndarray, burn_in: int, static: bool) -> tuple[list[str], np.ndarray]:
    """Labels, and errors (period, equation) along the path under `shocks` (period, shock)."""
    form = solution._form
    n, rest = form.size, form.steady_inputs(solution._point)
    rows = [
        row
        for row, e in enumerate(form.equations)
        if static or row in form.kinks[0] or any(symbol.lead > 0 for symbol in e.symbols)
    ]
    rows = [row for row in rows if not form.equations[row].regime]  # These hold in one regime only.
    lower = Lowering(form.tape, form.leaf)
    sides = Program(
        form.tape, [lower(getattr(form.equations[row], side)) for side in ("left", "right") for row in rows]
    )
    is_relative = np.abs(sides(rest)).reshape(2, len(rows)).min(axis=0) > 1e-8
    deviations, positions = solution._history(shocks)
    levels = solution._levels_of(np.vstack([np.zeros(n), deviations]))
    count = solution._next_shocks(positions[..., :1])[1].size
    errors, step = [np.zeros((0, len(rows)))], max(1, CASES_AT_ONCE // count)
    for start in progress(range(burn_in, len(shocks), step), "Euler errors"):
        periods = np.arange(start, min(start + step, len(shocks)))
        cases, (nodes, weights) = np.repeat(periods, count), solution._next_shocks(positions[..., periods])
        ahead = solution._levels_of(solution._step(positions[..., cases], nodes.reshape(len(cases), -1)))
        inputs = [*levels[cases].T, *levels[cases + 1].T, *ahead.T, *shocks[cases].T, *rest[form.width :]]
        left, right = (sides.on_arrays(inputs, len(cases)).reshape(2, len(rows), len(periods), count) * weights).sum(
            axis=-1
        )
        errors.append(((left - right) / np.where(is_relative[:, None], np.maximum(np.abs(left), np.abs(right)), 1.0)).T)
    labels, seen = [], Counter[str]()
    for label in (f"{form.equations[row].role}: {form.equations[row].name}" for row in rows):
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return labels, np.vstack(errors)
