"""Text, and cells of it."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.registry import builtin, enter_table, option, row, shape_from
from econblocks.dynare.matlab.limits import check_size
from econblocks.dynare.matlab.operators import aligned
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.scanner import unescaped
from econblocks.dynare.matlab.values import (
    EMPTY,
    Value,
    as_characters,
    as_integer,
    as_text,
    as_texts,
    cell_of,
    character_matrix,
    characters,
    flat,
    is_cell,
    is_text,
    text_rows,
)

_BLANKS = " \t\n\r\f\v\0"
_DECIMAL = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][-+]?\d++)?|inf|nan)")


def _each_text(change: Callable[[str], str], x: Value, run: Runtime) -> Value:
    """Change each string of a cell, or each row of a character matrix."""
    if is_cell(x):
        changed = []
        for item in flat(x):
            changed.append(_each_text(change, item, run))
            run.budget.spend(5)
            run.budget.charge(changed[-1])
        return cell_of(changed, x.shape)
    if not is_text(x) or len(x) <= 1:
        return characters(change(as_text(x)))
    run.budget.spend(2 * len(x))
    return character_matrix([change(line) for line in text_rows(x)])


_CHANGES = {"lower": str.lower, "upper": str.upper, "deblank": lambda text: text.rstrip(_BLANKS)}
enter_table(_CHANGES, lambda change: lambda x, *, run: _each_text(change, x, run))


@builtin("strtrim")
def strtrim(x: Value, *, run: Runtime) -> Value:
    if is_cell(x) or len(x) <= 1:
        return _each_text(lambda text: text.strip(_BLANKS), x, run)
    used = np.flatnonzero(~np.isin(x, list(_BLANKS)).all(axis=0))
    return x[:, used[0] : used[-1] + 1]


@builtin("strrep")
def strrep(x: Value, old: Value, new: Value, *, run: Runtime) -> Value:
    pattern, replacement = as_text(old), as_text(new)

    def replaced(text: str) -> str:
        if len(_occurrences(text, pattern, run)) != text.count(pattern) and pattern:
            raise Unsupported("strrep is not supported where matches overlap.")
        check_size(len(text) + text.count(pattern) * len(replacement))
        return text.replace(pattern, replacement) if pattern else text

    return _each_text(replaced, x, run)


def _occurrences(text: str, pattern: str, run: Runtime) -> list[int]:
    found = []
    at = text.find(pattern) if pattern else -1
    while at >= 0:
        run.budget.spend(1 + len(pattern) / 500)
        found.append(at + 1)
        at = text.find(pattern, at + 1)
    return found


@builtin("strfind")
def strfind(x: Value, pattern: Value, *, run: Runtime) -> Value:
    if is_cell(x):
        return cell_of((strfind(item, pattern, run=run) for item in flat(x)), x.shape)
    run.budget.spend(3 + x.size / 500)
    found = _occurrences(as_text(x), as_text(pattern), run)
    return row(np.array(found, float)) if found else EMPTY


def _comparison(ignores_case: bool, is_limited: bool) -> Callable[..., Any]:
    def compare(x: Value, y: Value, *limit: Value, run: Runtime) -> Any:
        (count,) = map(as_integer, limit) if is_limited or limit else (None,)

        def key(item: Value) -> Any:
            if not is_text(item):
                return None
            run.budget.spend(1 + item.size / 500)
            text = flat(item).tobytes().decode("utf-32-le")
            text = text.lower() if ignores_case else text
            return text[:count] if is_limited else (len(item) if text else 0, text)

        def keys(value: Value, other: Value) -> np.ndarray:
            if is_cell(value):
                return cell_of(map(key, flat(value)), value.shape)
            if is_cell(other) and is_text(value) and len(value) > 1:
                shape = other.shape if other.size == len(value) else None
                return cell_of((key(line[np.newaxis]) for line in value), shape)
            return cell_of([key(value)])

        left, right = keys(x, y), keys(y, x)
        if 1 not in (left.size, right.size) and left.shape != right.shape:
            raise MatlabError("The cells of strings differ in size.")
        return (left == right) & left.astype(bool)

    return compare


_COMPARISONS = {"strcmp": (False, False), "strcmpi": (True, False), "strncmp": (False, True), "strncmpi": (True, True)}
enter_table(_COMPARISONS, lambda flags: _comparison(*flags))


def _search(test: Callable[[str, str], bool]) -> Callable[..., Any]:
    def search(x: Value, patterns: Value, *, run: Runtime) -> Any:
        wanted = as_texts(patterns) if is_cell(patterns) else [as_text(patterns)]
        texts = as_texts(x) if is_cell(x) else [as_text(x)]
        run.budget.spend(len(wanted) * (len(texts) + sum(map(len, texts)) / 500))
        found = np.array([any(test(text, pattern) for pattern in wanted) for text in texts], bool)
        return found.reshape(x.shape if is_cell(x) else (1, 1), order="F")

    return search


enter_table({"contains": str.__contains__, "startsWith": str.startswith, "endsWith": str.endswith}, _search)


@builtin("strmatch")
def strmatch(pattern: Value, names: Value, exact: Value = None, *, run: Runtime) -> Value:
    (wanted,) = as_texts(pattern) if is_cell(pattern) else [as_text(pattern)]
    texts = as_texts(names)
    run.budget.spend(len(texts))
    if exact is not None and option(exact, "exact"):
        found = [text.rstrip(" \0") == wanted.rstrip(" \0") for text in texts]
    else:
        width = max(map(len, texts), default=0) if is_cell(names) else names.shape[1]
        found = [text.ljust(min(width, len(wanted))).startswith(wanted) for text in texts]
    return np.flatnonzero(found) + 1 if any(found) else EMPTY


def _lines(values: tuple[Value, ...], run: Runtime) -> list[str]:
    lines = []
    for value in values:
        for item in flat(value) if is_cell(value) else [value]:
            run.budget.spend(2 + 2 * len(as_characters(item)) + item.size / 50)
            lines += text_rows(as_characters(item)) or [""]
    return lines


@builtin("char str2mat")
def char(*values: Value, run: Runtime) -> Value:
    if len(values) == 1 and not is_cell(values[0]):
        return as_characters(values[0])
    return character_matrix(_lines(values, run))


@builtin("strvcat")
def strvcat(*values: Value, run: Runtime) -> Value:
    return character_matrix([line for line in _lines(values, run) if line])


@builtin("cellstr")
def cellstr(x: Value, *, run: Runtime) -> Value:
    run.budget.spend(3 * len(x))
    texts = as_texts(x)
    return x if is_cell(x) else cell_of(map(characters, texts or [""]))


@builtin("strcat")
def strcat(*values: Value, run: Runtime) -> Value:
    has_cell = any(map(is_cell, values))
    parts = []
    for value in values:
        if is_cell(value):
            parts.append(cell_of(as_texts(value), value.shape))
        else:
            lines = _lines((value,), run)
            parts.append(cell_of(lines if has_cell else [line.rstrip(_BLANKS) for line in lines]))
    parts = list(np.broadcast_arrays(*aligned(*parts)))
    run.budget.spend(parts[0].size * (3 + len(parts)))
    check_size(sum(len(text) for part in parts for text in part.flat))
    joined = ["".join(texts) for texts in zip(*map(flat, parts), strict=True)]
    run.budget.spend(sum(map(len, joined)) / 50)
    return cell_of(map(characters, joined), parts[0].shape) if has_cell else character_matrix(joined)


@builtin("strjoin")
def strjoin(x: Value, delimiter: Value = None) -> str:
    between = " " if delimiter is None else unescaped(as_text(delimiter))
    check_size(len(between) * x.size)
    return between.join(as_texts(x))


@builtin("strsplit", elements_per_step=1)
def strsplit(x: Value, delimiter: Value = None) -> Value:
    between = _BLANKS[:-1] if delimiter is None else unescaped(as_text(delimiter))
    pattern = f"[{between}]+" if delimiter is None else f"(?:{re.escape(between[:100])})+"
    if not 0 < len(between) <= 100:
        raise Unsupported("strsplit is not supported with this delimiter.")
    pieces = re.split(pattern, as_text(x))
    return cell_of(map(characters, pieces), (1, len(pieces)))


@builtin("strtok")
def strtok(x: Value, delimiters: Value = None) -> tuple[str, str]:
    between = _BLANKS if delimiters is None else "".join(set(as_text(delimiters)))
    if not between:
        return as_text(x), ""
    text = as_text(x).lstrip(between)
    token = re.split(f"[{re.escape(between)}]", text, maxsplit=1)[0]
    return token, text[len(token) :]


@builtin("str2double", elements_per_step=10)
def str2double(x: Value) -> Any:
    if is_cell(x):
        return np.array([np.nan if is_cell(item) else str2double(item) for item in flat(x)]).reshape(x.shape, order="F")
    if not is_text(x):
        return np.nan
    text = as_text(x).strip().lower().replace(",", "")
    if _DECIMAL.fullmatch(text):
        return float(text.replace("d", "e"))
    if re.fullmatch(r"[-+*.\de ij]*", text) and re.search(r"[ij]|[-+][-+ ]", text):
        raise Unsupported("str2double is supported for plain real numbers only.")
    return np.nan


_OTHERS = {
    "blanks": lambda count: np.full(shape_from([np.ones((1, 1)), count]), " "),
    "newline": lambda: "\n",
    "isspace": lambda x: np.isin(as_characters(x), list(_BLANKS[:-1])) & is_text(x),
    "isletter": lambda x: np.char.isalpha(as_characters(x)) & is_text(x),
    "iscellstr": lambda x: is_cell(x) and all(map(is_text, x.flat)),
}
enter_table(_OTHERS)
