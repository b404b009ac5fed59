"""Where a simulation or a forecast starts: at the steady state, or at the values of ``histval``."""

from collections.abc import Mapping

import numpy as np

from econblocks.core.errors import listing
from econblocks.core.language.symbols import Expr, Symbol, dated, symbols_in
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.dynare.commands.session import Session
from econblocks.dynare.reading.equations import steady_name
from econblocks.dynare.reading.workspace import known
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics

# Levels by (name, date), where 0 is the period before the first.
History = Mapping[tuple[str, int], float]


def given_history(session: Session) -> History | None:
    """The values of ``histval``, under the economy's names, or None if the file has given none."""
    script = session.script
    if script.levels.history is None:
        return None
    return {
        (script.assembler.public(name), date): known(value, f"{name}({date}) in histval")
        for (name, date), value in script.levels.history.items()
    }


def steady_level(dynamics: PerturbationDynamics, name: str) -> float:
    """The steady state of a variable or a shock."""
    slots = dynamics.model.slot
    label = steady_name(name) if name in dynamics.economy.shocks else name
    return dynamics.point[slots[label]] if label in slots else 0.0


def state_meaning(form: DynamicForm, row: int) -> Expr:
    """What a variable of the form stands for, in the economy's own names."""
    return form.auxiliaries.get(form.variables[row], dated(form.variables[row], 0))


def state_units(dynamics: PerturbationDynamics, rows: np.ndarray) -> np.ndarray:
    """Each state's deviation for one unit of Dynare's. Under ``loglinear``, our auxiliary variables stay in levels."""
    units = np.ones(len(rows))
    for index, row in enumerate(rows):
        meaning = dynamics.form.auxiliaries.get(dynamics.form.variables[row])
        if isinstance(meaning, Symbol) and meaning.label in dynamics.logs:
            units[index] = steady_level(dynamics, meaning.label)
    return units


def _expected(form: DynamicForm, meaning: Expr) -> Expr | None:
    """What a state is the expectation of, if anything. One formed two or more periods ago is the lag of another."""
    while isinstance(meaning, Symbol) and meaning.label in form.auxiliaries:
        meaning = form.auxiliaries[meaning.label]
        if not isinstance(meaning, Symbol) or meaning.label not in form.auxiliaries:
            return meaning
    return meaning if any(symbol.lead > 0 for symbol in symbols_in(meaning)) else None


def starting_position(session: Session, dynamics: PerturbationDynamics, history: History | None) -> np.ndarray:
    """The position after this history. As in Dynare, a state that it leaves out is zero, and not at rest."""
    position = dynamics.steady_position()
    if history is None:
        return position
    form = dynamics.form
    levels = form.steady_inputs(dynamics.point)[form.width :]
    left_out = []
    for index, row in enumerate(dynamics.state_rows):
        meaning = state_meaning(form, row)
        expected = _expected(form, meaning)
        if expected is not None:
            # A past expectation, for which histval has no word.
            if levels[row] != 0:
                left_out.append(f"the expectation of {expected}")
            position[0, index] = -levels[row]
            continue
        if not isinstance(meaning, Symbol):
            raise session.command.place.error(f"A start from given values is not supported with a lag of {meaning}.")
        key = (meaning.label, meaning.lead)
        level = history.get(key, 0.0)
        at_rest = steady_level(dynamics, meaning.label)
        label = f"{meaning.label}({meaning.lead})"
        if not np.isfinite(level):
            raise session.command.place.error(f"{label} is {level} in histval.")
        if meaning.label not in dynamics.logs:
            position[0, index] = level - at_rest
        elif level > 0:
            position[0, index] = np.log(level / at_rest)
        else:
            raise session.command.place.error(f"With loglinear, histval must give {label} a positive level.")
        if key not in history and abs(at_rest) > 1e-12 * dynamics.rule.scale[row]:
            left_out.append(label)
    if left_out:
        names = listing(dict.fromkeys(left_out))
        session.warn(f"histval leaves out {names}. As in Dynare, that is zero and not the steady state.")
    # The first component takes the whole deviation, which is also where Dynare's pruning starts.
    position[0, :, 0] *= state_units(dynamics, dynamics.state_rows)
    return position
