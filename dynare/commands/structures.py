"""What commands take from ``options_`` and ``oo_``, and what they leave in ``options_``."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from econblocks.dynare.commands import deterministic, estimation, stochastic
from econblocks.dynare.commands.session import Session
from econblocks.dynare.matlab.failures import Failure
from econblocks.dynare.matlab.values import EMPTY, Unknown, Value, as_reals, as_texts, flat, is_cell, is_text
from econblocks.dynare.reading.script import Command

# By field of options_: the option that it stands for, or None if it cannot change a result.
_FIELDS: dict[str, str | None] = {}
for _family in (stochastic, deterministic, estimation):
    _FIELDS |= {field: option or _FIELDS.get(field) for field, option in _family.OPTION_FIELDS.items()}

# Dynare's commands overwrite the other fields of oo_ without reading them.
_PATHS = ("oo_.endo_simul", "oo_.exo_simul", "oo_.exo_det_simul", "oo_.initval_series")
_RULE = ("oo_.dr",)
_ESTIMATES = ("oo_.posterior_mode", "oo_.posterior_mean", "oo_.posterior_median", "oo_.mle_mode")
_LISTING = ("stoch_simul", "estimation", "forecast", "shock_decomposition", "calib_smoother", "rplot")
_RESULTS_READ = {
    "perfect_foresight_setup": ("oo_.initval_series",),
    "perfect_foresight_solver": _PATHS,
    "rplot": _PATHS,
    "occbin_solver": ("oo_.occbin",),
    "forecast": _RULE,
    "conditional_forecast": _ESTIMATES,
    "shock_decomposition": _ESTIMATES,
    "calib_smoother": _ESTIMATES,
    "smoother2histval": ("oo_.SmoothedVariables", "oo_.SmoothedShocks"),
    "model_comparison": ("oo_.MarginalDensity",),
}


@contextmanager
def in_step(session: Session, command: Command) -> Iterator[None]:
    """Around a command: put edited options in force, and refuse an edited result that it needs and does not take."""
    native = session.script.native
    _take_options(session)
    needed = tuple(f"{field}." for field in _RESULTS_READ.get(command.name, ()))
    edits = {field: place for field, (_, place) in native.structures.results.items() if f"{field}.".startswith(needed)}
    native.structures.taken.clear()
    native.show_options = partial(_show_options, session)
    yield
    for field, place in edits.items():
        if field not in native.structures.taken:
            problem = f"The assignment to {field} would change what {command.name} gives, and is not supported."
            raise native.refusal(place, problem, "Set it with Dynare's own blocks")
    _show_options(session)
    if command.name in ("steady", "stoch_simul"):
        native.structures.in_logs = command.name == "stoch_simul" and session.flag("loglinear")
    if command.name in _LISTING:
        session.script.publish("var_list_", list(command.variables))


def _take_options(session: Session) -> None:
    native = session.script.native
    for field, (value, place) in native.structures.options.items():
        parts = field.split(".")
        patterns = [field, *(".".join([*parts[:count], "*"]) for count in range(len(parts), 0, -1))]
        pattern = next((each for each in patterns if each in _FIELDS), None)
        if pattern is None:
            raise native.refusal(place, f"options_.{field} could change a result, and is not supported.", "Remove it")
        option = _FIELDS[pattern]
        if option is None:
            continue
        text = _option_text(value)
        if text is None:
            cause = value.reason if isinstance(value, Unknown) else "It is neither numbers nor text."
            raise native.refusal(place, f"options_.{field} has no known value. {cause}", "Give it as an option")
        if text:
            session.options[option] = text
        else:
            session.options.pop(option, None)
        session.edited_fields[field] = option
    native.structures.options.clear()


def _option_text(value: Value) -> str | None:
    """A value as a command's option would spell it; empty for the default, and None if it has no spelling."""
    if value is None:
        return ""
    try:
        if is_text(value) or is_cell(value):
            return " ".join(as_texts(value))
        numbers = flat(as_reals(value)).tolist()
    except Failure:
        return None
    return " ".join(str(int(number)) if number.is_integer() else repr(number) for number in numbers)


def _show_options(session: Session) -> None:
    for field, option in _FIELDS.items():
        if option in session.options:
            session.script.publish(f"options_.{field}", _option_value(session.options[option]))
    for field, option in session.edited_fields.items():
        if option not in session.options:
            session.script.publish(f"options_.{field}", EMPTY)


def _option_value(setting: object) -> object:
    if not isinstance(setting, str):
        return setting
    try:
        return np.array([[float(word) for word in setting.replace(",", " ").split()]])
    except ValueError:
        return setting
