"""Folders, scripts, and loading and saving variables."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from econblocks.dynare.matlab.data_files import mat_variables, numeric_text
from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.names import PASSED_OVER
from econblocks.dynare.matlab.library.registry import builtin, enter_table, option
from econblocks.dynare.matlab.library.workspace import matching
from econblocks.dynare.matlab.limits import check_size
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import Struct, Unknown, Value, as_text, is_text, known

# A look at the disk takes about as long as this many steps.
_STEPS_PER_LOOK = 200


def _look(run: Runtime) -> None:
    run.budget.spend(_STEPS_PER_LOOK * (1 + len(run.folder.path)))


def existing(run: Runtime, name: str, *suffixes: str) -> Path:
    """The file of this name. If it has no suffix, these are tried first."""
    _look(run)
    for candidate in [name + suffix for suffix in suffixes if not Path(name).suffix] + [name]:
        if path := run.folder.find(candidate):
            return path
    if suffixes and (path := run.folder.find(name + suffixes[0])):
        return path
    raise MatlabError(f"There is no file {name}.")


@builtin("load", acts=True)
def load(*arguments: Value, run: Runtime, nargout: int) -> Value:
    words = [as_text(argument) for argument in arguments]
    name, *patterns = [word for word in words if word not in ("-mat", "-ascii")]
    path = existing(run, name, ".mat")
    saved = run.folder.written.get(path)
    if isinstance(saved, dict):
        variables = saved
    elif "-mat" in words or (path.suffix.lower() == ".mat" and "-ascii" not in words):
        variables = run.folder.contents(path, "mat", lambda data: mat_variables(data, path.name, run.place))
    else:
        table = run.folder.contents(path, "numbers", lambda data: numeric_text(data, path.name))
        if nargout:
            return table
        variables = {re.sub(r"^(?![A-Za-z])", "X", re.sub(r"\W", "_", Path(name).stem)): table}
    run.budget.spend(len(variables) * (1 + len(patterns)))
    chosen = {key: variables[key] for key in matching(variables, patterns or ["*"])}
    for key, value in chosen.items():
        run.budget.charge(value, elements_per_step=100_000)
        if not nargout:
            run.frame.set(key, value)
    return Struct(chosen) if nargout else None


@builtin("save", acts=True)
def save(*arguments: Value, run: Runtime) -> None:
    words = [as_text(argument) for argument in arguments]
    flags = {word for word in words if word.startswith("-") and not re.fullmatch(r"-v[\d.]+|-mat", word)}
    name, *patterns = [word for word in words if not word.startswith("-")] or ["matlab"]
    if not Path(name).suffix and "-ascii" not in flags:
        name += ".mat"
    _pass_over_writing(name, run, _saved(name, flags, patterns, run))


def _saved(name: str, flags: set[str], patterns: list[str], run: Runtime) -> dict[str, Value] | None:
    """The variables that a save would put in its file, or None if we cannot tell."""
    variables = {key: run.frame.get(key) for key in run.frame.names()}
    run.budget.spend(len(variables) * (1 + len(patterns)))
    try:
        if "-struct" in flags:
            source = variables.get(patterns[0])
            if not isinstance(source, Struct) or source.partial:
                return None
            variables, patterns = source.fields, patterns[1:]
        chosen = {key: variables[key] for key in matching(variables, patterns or ["*"])}
        earlier = run.folder.written.get(run.folder.locate(name)) if "-append" in flags else {}
    except Unsupported:
        return None
    is_complete = all(pattern in chosen or "*" in pattern for pattern in patterns)
    return earlier | chosen if isinstance(earlier, dict) and is_complete and flags <= {"-struct", "-append"} else None


def _pass_over_writing(name: str, run: Runtime, variables: dict[str, Value] | None = None) -> Unknown:
    _look(run)
    run.skip()
    cause = Unknown(run.place, "No file is written here.")
    try:
        if "*" in name:
            pattern = run.folder.locate(name)
            for path in {*pattern.parent.glob(pattern.name.replace("**", "*")), *run.folder.written}:
                _look(run)
                if path.match(str(pattern)):
                    run.folder.written[path] = cause
        else:
            run.folder.write(name, cause if variables is None else variables)
    except Unsupported:
        # What is outside the package is never read either.
        pass
    return cause


def _writer(position: int, suffixes: tuple[str, ...] = ()) -> Callable[..., Any]:
    def write(*arguments: Value, run: Runtime, nargout: int) -> tuple:
        cause = Unknown(run.place, "No file is written here.")
        run.skip()
        # delete also takes the handle of a figure.
        for name in arguments[position : position + 1]:
            if not isinstance(name, Unknown) and is_text(name):
                for suffix in ("", *suffixes):
                    _pass_over_writing(as_text(name) + suffix, run)
        return (cause,) * nargout

    return write


_WRITERS = {
    "csvwrite dlmwrite delete mkdir rmdir": _writer(0),
    "xlswrite": _writer(0, (".xls",)),
    "writematrix writecell writetable copyfile movefile": _writer(1),
}
enter_table(_WRITERS, holds=True)


@builtin("fopen", holds=True)
def fopen(name: Value, mode: Value = None, *_: Value, run: Runtime, nargout: int) -> tuple:
    if mode is None or as_text(mode) in ("r", "rt", "rb"):
        raise Unsupported("Reading with fopen is not supported. Use load, csvread or xlsread.")
    return _writer(0)(name, run=run, nargout=nargout)


@builtin("cd chdir", acts=True)
def change_folder(name: Value = None, *, run: Runtime, nargout: int) -> Value:
    before = str(run.folder.current)
    if name is not None:
        _look(run)
        run.folder.change_to(as_text(name))
    return before if nargout else None


def _folders(arguments: tuple[Value, ...], run: Runtime) -> list[str]:
    names = [name for argument in arguments for name in re.split(r";|:(?![\\/]\w+\\|\\)", as_text(argument))]
    run.budget.spend(_STEPS_PER_LOOK * len(names))
    return [name for name in names if name]


@builtin("addpath", acts=True)
def addpath(*arguments: Value, run: Runtime) -> None:
    words = [as_text(argument) for argument in arguments]
    if os.name != "nt" and all(re.match(r"[A-Za-z]:[\\/]", word) for word in words):
        # A folder of the author's Windows machine, at which MATLAB would only warn.
        return run.skip()
    names = [name for name in _folders(arguments, run) if name not in ("-begin", "-end")]
    for name in names if "-end" in words else reversed(names):
        run.folder.add_path(name, at_end="-end" in words)


@builtin("rmpath", acts=True)
def rmpath(*arguments: Value, run: Runtime) -> None:
    for name in _folders(arguments, run):
        run.folder.remove_path(name)


@builtin("genpath")
def genpath(name: Value, *, run: Runtime) -> str:
    folders = run.folder.folders_below(as_text(name))
    run.budget.spend(_STEPS_PER_LOOK * (1 + len(folders)))
    return ";".join(os.path.relpath(folder, run.folder.current) for folder in folders)


@builtin("run source", acts=True)
def run_file(name: Value, *, run: Runtime) -> None:
    path = existing(run, as_text(name), ".m")
    program = run.folder.program(path)
    if program.main or path.suffix != ".m":
        raise Unsupported("run is supported for scripts only.")
    before = run.folder.current
    visited = path.parent if re.search(r"[/\\]", as_text(name)) else before
    run.folder.move(visited)
    try:
        run.run_script(program)
    finally:
        if run.folder.current == visited:
            run.folder.move(before)


def _file_kind(name: str, run: Runtime) -> int:
    """7 for a folder, 2 for a file, and 0 for nothing."""
    _look(run)
    path = run.folder.find(name) or run.folder.locate(name)
    known(run.folder.written.get(path))
    if os.path.isdir(path):
        return 7
    return 2 if path in run.folder.written or os.path.isfile(path) else 0


@builtin("exist")
def exist(name: Value, kind: Value = None, *, run: Runtime) -> int:
    text = as_text(name)
    wanted = "" if kind is None else option(kind, "var", "file", "dir", "builtin")
    if wanted in ("", "var") and known(run.frame.get(text)) is not None:
        return 1
    if wanted == "var" or text in ("", "OCTAVE_VERSION"):
        return 0
    found = _file_kind(text, run) if wanted != "builtin" else 0
    if wanted == "dir":
        return 7 if found == 7 else 0
    if found or not text.isidentifier():
        return found
    if wanted != "builtin" and (run.knows(text) or (wanted and text in PASSED_OVER)):
        return 2
    if wanted:
        raise Unsupported(f"It is not known here whether MATLAB has a function {text}.")
    return 0


@builtin("fullfile")
def fullfile(*parts: Value) -> str:
    check_size(sum(part.size for part in parts))
    return re.sub("/+", "/", "/".join(text for text in map(as_text, parts) if text))


@builtin("fileparts")
def fileparts(name: Value) -> tuple[str, str, str]:
    folder, slash, file = as_text(name).rpartition("/")
    stem, point, suffix = file.rpartition(".")
    return folder or slash, stem if point else file, point + suffix if point else ""


@builtin("mfilename")
def mfilename(form: Value = None, *, run: Runtime) -> str:
    path = Path(run.place.path)
    if path.suffix != ".m":
        raise Unsupported("mfilename is supported in .m files only.")
    return path.stem if form is None or not option(form, "fullpath") else str(path.with_suffix(""))


_OTHERS: dict[str, Any] = {
    "pwd": lambda *, run: str(run.folder.current),
    "filesep": lambda: "/",
    "isfolder isdir": lambda name, *, run: _file_kind(as_text(name), run) == 7,
    "isfile": lambda name, *, run: (
        _file_kind(fullfile(name) if "/" in as_text(name) else f"./{as_text(name)}", run) == 2
    ),
}
enter_table(_OTHERS)
