"""MATLAB's files: .mat, and .m files of plain assignments, which are parsed and never run."""

import io
import math
import re
from typing import Any

import numpy as np

from econblocks.estimation.data.columns import MAX_CELLS, MAX_NUMBERS, Column, Options, Origin, Table, shown
from econblocks.estimation.data.objects import mapping_table
from econblocks.estimation.data.text import decoded

_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*\n(?s:.*?)(?:^[ \t]*%\}[ \t]*$|\Z)|[%#].*|//.*", re.MULTILINE)
_BETWEEN = re.compile(r"(?:[\s;,]|\.\.\.)*+")
_NAME = r"([A-Za-z]\w*)"
_ARRAY = re.compile(rf"{_NAME}\s*=(?:\s|\.\.\.)*+\[([^\[\]]*+)\][ \t]*(\.?')?[ \t]*(?=[;,\n]|\Z)")
_COLUMN = re.compile(rf"{_NAME}\s*=\s*{_NAME}\(\s*:\s*,\s*(\d{{1,6}})\s*\)[ \t]*(?=[;,\n]|\Z)")
# What Dynare writes above the series when it saves a dseries.
_DSERIES = re.compile(r"INIT__ *= *'(\w{1,12})'|FREQ__ *= *\d+|(?:NAMES|TEX|OPS|TAGS)__ *= *(?:\{[^\n]*\}|struct\(\))")
_NUMBER = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d+)(?:[eEdD][-+]?\d+)?|NaN|nan|NA|Inf|inf)")


def read_mat(data: bytes, origin: Origin, options: Options) -> Table:
    from scipy.io import loadmat, whosmat

    if data.startswith((b"MATLAB 7.3", b"# Created by Octave")):
        raise origin.error("it is in MATLAB's HDF5 format or Octave's text format. Save it with save -v7.")
    origin.limit(sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data))), MAX_NUMBERS, "numbers")
    arrays = {name: value for name, value in loadmat(io.BytesIO(data)).items() if not name.startswith("__")}
    if "None" in arrays:
        raise origin.error("it holds a MATLAB object, such as a table or a dseries. Save the series as plain vectors.")
    if len(arrays) == 1 and (only := next(iter(arrays.values()))).dtype.names and only.size == 1:
        arrays = {name: only[name].item() for name in only.dtype.names}
    return mapping_table({name: _unwrapped(value) for name, value in arrays.items()}, origin, options)


def _unwrapped(value: Any) -> Any:
    """A cell array of single numbers or strings as a plain array."""
    if isinstance(value, np.ndarray) and value.dtype == object and all(np.size(cell) == 1 for cell in value.flat):
        return np.array([np.asarray(cell).item() for cell in value.flat], dtype=object).reshape(value.shape)
    return value


def read_m(data: bytes, origin: Origin, options: Options) -> Table:
    text = _COMMENT.sub(lambda match: "\n" * match[0].count("\n"), decoded(data, origin, options.encoding))
    arrays: dict[str, np.ndarray] = {}
    taken: dict[str, set[int]] = {}
    at, count, start = 0, 0, ""

    def line(position: int) -> str:
        return f"line {text.count(chr(10), 0, position) + 1}"

    while (between := _BETWEEN.match(text, at)) and (at := between.end()) < len(text):
        if match := _DSERIES.match(text, at):
            at, start = match.end(), match[1] or start
            continue
        if match := _ARRAY.match(text, at):
            # A continuation joins two lines into one row.
            body = re.sub(r"\.\.\..*\n", lambda found: " " * len(found[0]), match[2])
            rows = [cells for row in re.split(r"[;\n]", body) if (cells := row.replace(",", " ").split())]
            count += sum(map(len, rows)) + 1
            origin.limit(count, MAX_CELLS, "cells")
            for cell in re.finditer(r"[^\s,;]+", body):
                if not _NUMBER.fullmatch(cell[0]):
                    raise origin.error(f"{shown(cell[0])} is not a number.", line(match.start(2) + cell.start()))
            if len(set(map(len, rows))) > 1:
                raise origin.error(f"the rows of {match[1]} differ in length.", line(at))
            values = np.array([[float(c.lower().replace("d", "e")) if c != "NA" else np.nan for c in r] for r in rows])
            value = np.atleast_2d(values).T if match[3] else np.atleast_2d(values)
        elif (match := _COLUMN.match(text, at)) and match[2] in arrays:
            if not 1 <= int(match[3]) <= arrays[match[2]].shape[1]:
                raise origin.error(f"{match[2]} has no column {match[3]}.", line(at))
            value = arrays[match[2]][:, [int(match[3]) - 1]]
            count += value.size + 1
            origin.limit(count, 2 * MAX_CELLS, "cells")
            taken.setdefault(match[2], set()).add(int(match[3]))
        else:
            raise origin.error(
                f"{shown(text[at : at + 80].splitlines()[0])} is not of the form name = [numbers]; or "
                "name = matrix(:, 1);. The file is never run: run it in MATLAB or Octave, and save the series as .mat.",
                line(at),
            )
        if match[1] in arrays:
            raise origin.error(f"{match[1]} is assigned twice.", line(at))
        arrays[match[1]], at = value, match.end()
    # A matrix whose columns all have names has nothing more to give.
    series = {
        name: value for name, value in arrays.items() if len(taken.get(name, ())) != value.shape[1] or not value.size
    }
    table = mapping_table(series, origin, options)
    if start not in ("", "1Y") and table.columns:
        table.dates = Column(origin, "INIT__", _periods_from(start, len(table.columns[0].cells), origin))
    return table


def _periods_from(start: str, count: int, origin: Origin) -> list[str]:
    if not (match := re.fullmatch(r"(\d+)(?:Y|([QM])(\d+))", start.upper())):
        raise origin.error(f"INIT__ is {start!r}, where a period such as '1950Q1', '1950M1' or '1950Y' is expected.")
    if not match[2]:
        return [f"{int(match[1]) + step}Y" for step in range(count)]
    periods = (divmod(int(match[3]) - 1 + step, 4 if match[2] == "Q" else 12) for step in range(count))
    return [f"{int(match[1]) + years}{match[2]}{part + 1}" for years, part in periods]
