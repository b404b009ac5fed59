"""Variables by name, and code that is given as text."""

import fnmatch
import re
from collections.abc import Iterable, Sequence
from typing import Any

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.registry import builtin, enter_table, option
from econblocks.dynare.matlab.runtime import Frame, Runtime
from econblocks.dynare.matlab.values import (
    EMPTY,
    Handle,
    Unknown,
    Value,
    as_float,
    as_text,
    cell_of,
    characters,
    known,
)

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")


def matching(names: Iterable[str], patterns: Sequence[str]) -> list[str]:
    """The names that match one of the patterns, in which * stands for any text."""
    for pattern in patterns:
        if not re.fullmatch(r"[\w*]{1,100}", pattern):
            raise Unsupported(f"{pattern[:50]!r} is not supported here: only names of variables are.")
    return [name for name in names if any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)]


def _evaluated(frame: Frame, text: Value, fallback: Value, run: Runtime, nargout: int) -> tuple:
    gaps = run.gaps
    try:
        outputs = run.run_text(run.text(text), nargout, frame)
    except MatlabError:
        if fallback is None:
            raise
        known(run.last_gap if run.gaps != gaps else None)
        return tuple(run.run_text(as_text(fallback), nargout, frame))
    if fallback is not None and run.gaps != gaps:
        # MATLAB may have failed at what we could not do, and run the second text.
        known(run.last_gap)
    return tuple(outputs)


def _workspace(name: Value, run: Runtime) -> Frame:
    return run.callers[-1] if option(name, "base", "caller") == "caller" and run.callers else run.base


@builtin("eval", acts=True)
def evaluate(text: Value, fallback: Value = None, *, run: Runtime, nargout: int) -> tuple:
    return _evaluated(run.frame, text, fallback, run, nargout)


@builtin("evalc", acts=True, holds=True)
def evaluate_quietly(text: Value, *, run: Runtime) -> Value:
    """Run the text without its output, which is not laid out as MATLAB's and so is not given either."""
    printed = list(run.printed)
    try:
        run.run_text(run.text(text), 0, run.frame)
    except Unsupported as failure:
        run.doubt(run.unknown(failure))
    finally:
        run.printed[:] = printed
    return Unknown(run.place, "The text that evalc captures is not kept.")


@builtin("evalin", acts=True)
def evaluate_in(where: Value, text: Value, fallback: Value = None, *, run: Runtime, nargout: int) -> tuple:
    return _evaluated(_workspace(where, run), text, fallback, run, nargout)


@builtin("assignin", acts=True, holds=True)
def assign_in(where: Value, name: Value, value: Value, *, run: Runtime) -> None:
    variable = run.text(name)
    if not _NAME.fullmatch(variable):
        raise MatlabError(f"{variable[:70]!r} is not the name of a variable.")
    _workspace(where, run).set(variable, value)


@builtin("feval", acts=True, holds=True)
def feval(function: Value, *arguments: Value, run: Runtime, nargout: int) -> tuple:
    return tuple(run.apply(function, list(arguments), nargout))


@builtin("str2num")
def str2num(text: Value, *, run: Runtime) -> Value:
    try:
        return run.run_text(f"[{as_text(text)}]", 1, Frame(run.frame.scope))[0]
    except MatlabError:
        return EMPTY


@builtin("str2func")
def str2func(text: Value, *, run: Runtime) -> Value:
    if as_text(text).lstrip().startswith("@"):
        return run.run_text(as_text(text), 1, Frame(run.frame.scope))[0]
    return Handle(as_text(text), scope=run.frame.scope)


@builtin("func2str")
def func2str(handle: Value) -> str:
    if handle.code:
        raise Unsupported("The text of an anonymous function is not kept.")
    return handle.name


def _function_frame(run: Runtime) -> Frame:
    if run.frame is run.base:
        raise MatlabError("There are no arguments to count outside a function.")
    return run.frame


@builtin("narginchk")
def narginchk(fewest: Value, most: Value, *, run: Runtime) -> None:
    if not as_float(fewest) <= _function_frame(run).nargin <= as_float(most):
        raise MatlabError("The function is given too few or too many arguments.")


@builtin("clear", acts=True)
def clear(*arguments: Value, run: Runtime) -> None:
    words = [as_text(argument) for argument in arguments]
    first = words[0].lstrip("-") if words else ""
    if first in ("functions", "mex", "classes"):
        raise Unsupported(f"clear {first} is not supported.")
    patterns = words[first in ("all", "global", "variables") :] or ["*"]
    run.budget.spend(len(patterns) * (len(run.frame.variables) + len(run.globals)))
    for function in [each for each in run.persistent if each and (first == "all" or each.name in words)]:
        del run.persistent[function]
    if first in ("all", "global"):
        for name in matching(run.globals, patterns):
            del run.globals[name]
            for frame in (*run.callers, run.frame):
                frame.links.pop(name, None)
    for name in matching(run.frame.names(), patterns) if first != "global" else ():
        run.frame.clear(name)


@builtin("clearvars", acts=True)
def clearvars(*arguments: Value, run: Runtime) -> None:
    words = [as_text(argument) for argument in arguments]
    cut = words.index("-except") if "-except" in words else len(words)
    names = run.frame.names()
    run.budget.spend((1 + len(words)) * len(names))
    for name in set(matching(names, words[:cut] or ["*"])) - set(matching(names, words[cut + 1 :])):
        run.frame.clear(name)


@builtin("who")
def who(*, run: Runtime) -> Value:
    names = run.frame.names()
    for name in names:
        # An Unknown may stand for an assignment that never happened.
        known(run.frame.get(name))
    return cell_of(map(characters, names))


_OTHERS: dict[str, Any] = {
    "nargin": lambda *, run: _function_frame(run).nargin,
    "nargout": lambda *, run: _function_frame(run).nargout,
    "ispc ismac": lambda: False,
    "isunix": lambda: True,
    "isvarname": lambda name: bool(_NAME.fullmatch(as_text(name))),
}
enter_table(_OTHERS)
