"""Tables as text, DataFrames and LaTeX."""

import html
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.core.errors import ArgumentError, listing
from econblocks.core.language.latex import escape
from econblocks.core.support.arguments import whole_number

_MISSING = "-"
# Rows, then columns. Any other dimension comes after these.
_DIMENSION_ORDER = {"variable": 0, "economy": 1}
# Keeps the logarithm of an exact equation's error finite.
_SMALLEST_ERROR = 1e-16


class Table:
    """Panels of numbers that share their columns. ``print`` gives text; a missing number is shown as a dash."""

    def __init__(self, panels: Mapping[str, pd.DataFrame], digits: int = 4) -> None:
        self._panels = dict(panels)
        self._digits = whole_number("digits", digits, 0)
        first_panel = next(iter(self._panels.values()))
        self._columns = [str(column) for column in first_panel.columns]

    def to_frame(self) -> pd.DataFrame:
        """The numbers, unrounded. With several panels the rows are indexed by panel first."""
        frames = list(self._panels.values())
        return frames[0].copy() if len(frames) == 1 else pd.concat(self._panels, names=["statistic"])

    def to_text(self) -> str:
        """The panels one under another, with their columns aligned."""
        header = ["", *self._columns]
        panels = {title: self._rows(frame) for title, frame in self._panels.items()}
        every_row = [header, *(row for rows in panels.values() for row in rows)]
        label_width, *widths = [max(map(len, column)) for column in zip(*every_row, strict=True)]

        def line(row: list[str]) -> str:
            label, *cells = row
            return "  ".join([label.ljust(label_width), *map(str.rjust, cells, widths)])

        texts = ["\n".join([title, line(header), *map(line, rows)]) for title, rows in panels.items()]
        return "\n\n".join(texts)

    def to_latex(self) -> str:
        """A ``tabular`` environment; it needs the booktabs package."""
        count = len(self._columns)
        lines = [
            rf"\begin{{tabular}}{{l{'r' * count}}}",
            r"\toprule",
            " & ".join(["", *map(escape, self._columns)]) + r" \\",
        ]
        for title, frame in self._panels.items():
            lines += [r"\midrule", rf"\multicolumn{{{count + 1}}}{{l}}{{\emph{{{escape(title)}}}}} \\"]
            for label, *cells in self._rows(frame):
                numbers = ["--" if cell == _MISSING else f"${cell}$" for cell in cells]
                lines.append(" & ".join([escape(label), *numbers]) + r" \\")
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])

    def to_html(self) -> str:
        """A ``table`` element, which is also what a notebook shows."""

        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        lines = ["<table>"]
        for title, frame in self._panels.items():
            lines.append(row([title, *self._columns], "th"))
            lines += [row(cells, "td") for cells in self._rows(frame)]
        return "\n".join([*lines, "</table>"])

    __str__ = __repr__ = to_text
    _repr_html_ = to_html

    def _rows(self, frame: pd.DataFrame) -> list[list[str]]:
        """Each row as its label and then its rounded numbers."""
        rows = []
        for label, values in zip(frame.index, frame.to_numpy(float), strict=True):
            cells = [_MISSING if math.isnan(value) else f"{value:z.{self._digits}f}" for value in values]
            rows.append([str(label), *cells])
        return rows


def table(result: xr.DataArray, *, title: str | None = None, digits: int = 4) -> Table:
    """Tabulate a result of up to three dimensions: variables in rows, economies in columns, the rest as panels."""
    if not isinstance(result, xr.DataArray) or not 1 <= result.ndim <= 3:
        raise ArgumentError("table() takes a DataArray of one to three dimensions, such as moments['std'].")
    title = title or str(result.name or "").replace("_", " ").capitalize()
    dimensions = sorted(result.dims, key=lambda name: _DIMENSION_ORDER.get(str(name), len(_DIMENSION_ORDER)))
    result = result.transpose(*dimensions)
    if result.ndim < 3:
        return Table({title: _frame(result)}, digits)
    last = dimensions[2]
    panels = {f"{title}, {last} {key}": _frame(result.sel({last: key})) for key in result[last].values}
    return Table(panels, digits)


def _frame(result: xr.DataArray) -> pd.DataFrame:
    return result.to_pandas() if result.ndim == 2 else result.to_series().to_frame(result.name or "value")


def _units_note(moments: xr.Dataset) -> str:
    """Variables that declare no unit, such as those of a .mod file, are not put in percent."""
    units = moments["unit"].to_series() if "unit" in moments.coords else pd.Series(dtype=object)
    if len(units) and (units == "deviation").all():
        return " (in each variable's own units)"
    notes = ["percent", "points for rates and shares"]
    for unit, words in (("deviation", "own units"), ("mixed units", "units that differ between economies")):
        names = units.index[units == unit]
        if len(names):
            notes.append(f"{words} for {listing(names)}")
    return f" ({'; '.join(notes)})"


def summary(
    steady_state: xr.DataArray, moments: xr.Dataset, errors: xr.DataArray | None, last: Mapping[str, pd.DataFrame]
) -> Table:
    """A race's table, with a column for each economy: steady states, moments, any Euler errors, and `last` panels."""
    names = moments["variable"].values
    units = _units_note(moments) if moments.attrs.get("units") == "percent" else ""
    filters = "".join(f", {name} {moments.attrs[name]}" for name in ("hp_filter", "band") if name in moments.attrs)
    panels = {"Steady state": steady_state.sel(variable=names)}
    if moments.attrs.get("order", 0) != 1:
        panels["Mean"] = moments["mean"]
    panels[f"Standard deviation{units}{filters}"] = moments["std"]
    for lag in moments["lag"].values:
        panels[f"Autocorrelation at lag {lag}"] = moments["autocorrelation"].sel(lag=lag)
    if "output" in moments["other"]:
        panels["Correlation with output"] = moments["correlation"].sel(other="output")
    if errors is not None:
        sizes = abs(errors).mean("time").rename(equation="variable")
        panels["Mean absolute Euler error, log10"] = sizes.copy(data=np.log10(sizes + _SMALLEST_ERROR))
    frames = {title: _frame(panel.transpose("variable", ...)) for title, panel in panels.items()}
    return Table({**frames, **last})
