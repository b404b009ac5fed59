"""The words that errors and warnings about a path have in common."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import SolutionError, listing
from econblocks.core.language.symbols import symbols_in
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.operations import Op
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.stacked import Attempt


@dataclass(frozen=True)
class Wording:
    """The user's number for the first period, and the next step if a backward part misses its terminal level."""

    first_period: int = 0
    if_stray: str = "Use only those periods that stay the same when you raise periods."


def names_of(form: DynamicForm, rows: Iterable[int]) -> str:
    """The variables' names; for an auxiliary one, those of the variables that it stands for."""
    pending = [form.variables[row] for row in rows]
    names = []
    for name in pending:
        if name in form.auxiliaries:
            pending += [symbol.label for symbol in symbols_in(form.auxiliaries[name])]
        elif name in form.index or name in form.shocks:
            names.append(name)
    return listing(dict.fromkeys(names))


def no_path(model: Model, part: Part, attempt: Attempt, first_period: int) -> SolutionError:
    """Why a part has no path. `first_period` is the user's number for the period in which the attempt begins."""
    row, period = np.unravel_index(np.argmax(attempt.errors), attempt.errors.shape)
    equation = model.describe(part.form.equations[part.equations[row]])
    fault = "is furthest from holding" if np.isfinite(attempt.errors[row, period]) else "has no finite real value"
    if part.switching_nodes((Op.GREATER, Op.EQUAL)):
        advice = (
            f"The equations for {names_of(part.form, part.variables)} jump where a comparison or a sign of those "
            "same variables turns, and there may be no solution on either side. Try a smooth or continuous function."
        )
    elif part.is_core:
        advice = "A path may not exist for shocks this large; or try more periods."
    else:
        advice = (
            f"Given the periods before, it gives no value to {names_of(part.form, part.variables)}. "
            "Try smaller shocks or another start, or end the periods before that one."
        )
    return SolutionError(
        f"No perfect-foresight path was found beyond {attempt.reached:.1%} of the shocks and the initial gap. "
        f"There, {equation} {fault}, in period {first_period + period}. {advice}"
    )
