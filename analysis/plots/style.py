"""What all figures share: lines that differ in greyscale and to colour-blind eyes, plain labels, safe saving."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import one_of
from econblocks.core.support.files import FilePath, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999")
DASHES = (
    "-",
    (0, (5, 1.5)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (1, 1)),
    (0, (8, 1.5, 1, 1.5, 1, 1.5)),
    (0, (2.5, 2.5)),
    (0, (10, 2)),
)
HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "++")
FORMATS = (".pdf", ".png", ".svg", ".eps", ".jpg")
MAX_PANELS = 400
# Lengths of a legend's parts, in inches.
_KEY_WIDTH = 0.7
_CHARACTER_WIDTH = 0.07
_LINE_HEIGHT = 0.19


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes both change from one line to the next."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)], "linewidth": 1.6}


def fill_style(index: int) -> dict[str, Any]:
    """Any colour but black, with a hatch. The hatches shift each time the colours repeat."""
    colours = COLOURS[1:]
    repeats, place = divmod(index, len(colours))
    hatch = HATCHES[(index + repeats) % len(HATCHES)]
    return {"color": colours[place], "hatch": hatch, "edgecolor": "white", "linewidth": 0.3}


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def readable(name: object) -> str:
    return plain(name).replace("_", " ")


def wrapped(text: str, width: int = 24) -> str:
    """Break a label so that it stays within its panel."""
    return textwrap.fill(text, width, break_long_words=False)


def level_unit(result: Any, name: object) -> str:
    """What a result says of the unit of one of its variables, if anything."""
    if "unit" in result.coords and result["unit"].dims == ("variable",):
        return plain(result["unit"].sel(variable=name).item())
    return "log" if name in result.attrs.get("logs", ()) else plain(result.attrs.get("units", ""))


def new_figure(width: float, height: float) -> "Figure":
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def panels(
    count: int, columns: int | None = None, size: tuple[float, float] = (2.5, 2.0)
) -> tuple["Figure", list["Axes"]]:
    """A figure with `count` panels, filled row by row. `size` is a panel's width and height in inches."""
    if not 0 < count <= MAX_PANELS:
        raise ArgumentError(f"A figure has from 1 to {MAX_PANELS} panels, not {count}: choose variables= and shocks=.")
    columns = columns or _column_count(count)
    rows = math.ceil(count / columns)
    width, height = size
    figure = new_figure(max(width * columns, 4.5), height * rows + 0.6)
    figure.set_layout_engine("constrained", w_pad=0.07, h_pad=0.06)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
    return figure, axes


def _column_count(panel_count: int) -> int:
    """Up to four columns, and fewer where that fills the rows better."""
    if panel_count <= 3:
        return panel_count
    return {4: 2, 5: 3, 6: 3, 9: 3}.get(panel_count, 4)


def longest_line(text: str) -> int:
    return max(map(len, text.split("\n")))


def add_legend(figure: "Figure", handles: Sequence[Any], labels: Sequence[object], **options: Any) -> None:
    """Put a legend under the panels; the figure grows if it takes more than one line."""
    width, height = figure.get_size_inches()
    characters_per_line = int((width - 0.8) / 0.075)
    texts = [wrapped(plain(label), characters_per_line) for label in labels]
    entry_widths = [_KEY_WIDTH + _CHARACTER_WIDTH * longest_line(text) for text in texts]
    most_per_row = len(texts)
    if sum(entry_widths) > width:
        most_per_row = int(np.clip(width // max(entry_widths), 1, len(texts)))
    rows = math.ceil(len(texts) / most_per_row)
    extra_lines = rows - 1 + sum(text.count("\n") for text in texts)
    figure.set_size_inches(width, height + _LINE_HEIGHT * extra_lines)
    style: dict[str, Any] = {"frameon": False, "fontsize": 9, "handlelength": 3, **options}
    figure.legend(handles, texts, loc="outside lower center", ncols=math.ceil(len(texts) / rows), **style)


def checked_format(path: FilePath) -> str:
    """matplotlib's name for the format that a path's ending asks for."""
    ending = one_of(f"The ending of {path}", Path(path).suffix.lower(), FORMATS)
    return str(ending).removeprefix(".")


def finish(figure: "Figure", path: FilePath | None) -> "Figure":
    """Save the figure if there is a path. It is then closed, so that loops do not pile up windows."""
    if path is not None:
        import matplotlib
        import matplotlib.pyplot as plt

        plt.close(figure)
        truetype_fonts = matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42})
        with replacing(path) as scratch, truetype_fonts:
            figure.savefig(scratch, format=checked_format(path), dpi=200)
    return figure
