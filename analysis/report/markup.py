"""The pieces of a self-contained page. Every function takes plain text and escapes it."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 72rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; line-height: 1.25 }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #bbb }
p { max-width: 50rem }
a { color: #005a8e }
nav { display: flex; flex-wrap: wrap; gap: .2rem 1.2rem }
summary { cursor: pointer; margin: .6rem 0 }
figure, .scroll { margin: 1rem 0; max-width: 100%; overflow-x: auto }
.gallery { display: flex; flex-wrap: wrap; gap: 0 1rem }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; padding: .3rem .7rem }
th, td { padding: .2rem .7rem; text-align: left; vertical-align: top }
thead th { border-bottom: 1.5px solid; vertical-align: bottom }
tbody th { font-weight: 400 }
tbody tr:nth-child(even) { background: #f3f3f3 }
.numbers td, .numbers thead th + th { text-align: right; min-width: 5.5rem }
.numbers tbody th { min-width: 17rem }
.problem { border-left: 4px solid #d55e00; padding-left: .8rem; white-space: pre-wrap }
footer { margin-top: 3rem; color: #555; font-size: .85rem }
@media (max-width: 40rem) { .numbers tbody th { min-width: 8rem } }
@media print { nav { display: none } figure, table { break-inside: avoid } img { min-width: 0 !important } }
"""


def page(title: str, opening: Iterable[str], sections: Mapping[str, Iterable[str]], footer: str) -> str:
    """`opening` and the values of `sections` are markup made by this module."""
    anchors = {heading: escape(heading.lower().replace(" ", "-")) for heading in sections}
    links = "".join(f'<a href="#{anchor}">{escape(heading)}</a>' for heading, anchor in anchors.items())
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{escape(title)}</h1>",
        *opening,
        f"<nav>{links}</nav>",
    ]
    for heading, parts in sections.items():
        lines += [f'<h2 id="{anchors[heading]}">{escape(heading)}</h2>', *parts]
    return "\n".join([*lines, f"<footer>{escape(footer)}</footer>\n</body>\n</html>\n"])


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def problem(text: str) -> str:
    return f'<p class="problem">{escape(text)}</p>'


def folded(summary: str, *parts: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{''.join(parts)}</details>"


def gallery(parts: Iterable[str]) -> str:
    return f'<div class="gallery">{"".join(parts)}</div>'


def grid(caption: str, columns: Sequence[str], rows: Mapping[str, Sequence[str]], *, numbers: bool = True) -> str:
    """A table with labelled rows. Numbers are aligned to the right."""
    head = "".join(f'<th scope="col">{escape(column)}</th>' for column in ("", *columns))
    body = "\n".join(_row(label, cells) for label, cells in rows.items())
    style = "numbers" if numbers else "words"
    return (
        f'<div class="scroll"><table class="{style}"><caption>{escape(caption)}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>"
    )


def _row(label: str, cells: Sequence[str]) -> str:
    data = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
    return f'<tr><th scope="row">{escape(label)}</th>{data}</tr>'


def image(figure: "Figure", description: str, dots_per_inch: int = 120) -> str:
    """Embed a figure and close it. Inside an img element, an SVG can neither run nor clash with another."""
    import matplotlib
    import matplotlib.pyplot as plt

    plt.close(figure)
    content = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "econblocks", "svg.fonttype": "path"}):
        figure.savefig(content, format="svg", metadata={"Date": None})
    source = base64.b64encode(content.getvalue()).decode()
    inches = figure.get_figwidth()
    # On a narrow screen a figure scrolls rather than shrink beyond reading.
    size = f"width:{dots_per_inch * inches:.0f}px;max-width:100%;min-width:{min(72 * inches, 1100):.0f}px"
    return f'<figure><img alt="{escape(description)}" style="{size}" src="data:image/svg+xml;base64,{source}"></figure>'
