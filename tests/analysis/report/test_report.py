import base64
import itertools
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from econblocks import ArgumentError, EconblocksWarning, FileError, analysis, blocks, compare, economies, solvers
from econblocks.analysis.report.page import _largest
from support import toy

MARKUP = '<script>alert("$x$")</script> & co'


class Page(HTMLParser):
    def __init__(self, race, folder, **options):
        super().__init__()
        self.tags, self.texts, self.rows = [], [], []
        race.report(folder / "a.html", **options)
        self.feed((folder / "a.html").read_text("utf-8"))
        self.images = [attrs["src"] for tag, attrs in self.tags if tag == "img"]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.texts.append(data)
        if self.tags and self.tags[-1][0] in ("td", "th") and data.strip():
            self.rows[-1].append(data)


def autoregression(persistence):
    return toy(x=lambda v: (v.x, 2 * (1 - persistence) + persistence * v.x(-1) + v.e))


def test_the_page_has_the_closed_forms_and_keeps_names_as_text(tmp_path):
    with pytest.warns(EconblocksWarning):
        race = compare({MARKUP: autoregression(0.6), "b": autoregression(0.8), "<i>wild": autoregression(2)})
    page = Page(race, tmp_path, title=MARKUP)
    # The standard deviation is 1 / sqrt(1 - persistence**2), in percent of 2.
    for row in (["x", "2.0000", "2.0000"], ["x (percent)", "62.500", "83.333"], ["x", "0.600", "0.800"], [MARKUP, "b"]):
        assert row in page.rows
    assert any(text.startswith("<i>wild could not be solved") for text in page.texts)
    assert not {tag for tag, _ in page.tags} & {"script", "i", "link", "iframe"}
    assert all(attrs["href"].startswith("#") for _, attrs in page.tags if "href" in attrs)
    assert len(page.images) == 3 and not plt.get_fignums()
    for source in page.images:
        picture = ElementTree.fromstring(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))
        assert not [element for element in picture.iter() if "script" in element.tag]


def test_the_page_says_what_differs_and_no_more(tmp_path):
    base = economies.new_keynesian()
    other = base.replace(borrower=blocks.BGGEntrepreneur(contract="loan_rate")).with_parameters(habit=0.5)
    page = Page(compare({"a": base, "b": other}), tmp_path, variables="leverage", shocks="e_tfp")
    assert ["borrower", "EquityIssuer", "BGGEntrepreneur(contract='loan_rate')"] in page.rows
    assert ["habit", "0.7", "0.5"] in page.rows and ["monitoring_cost", "\u2013", "0.12"] in page.rows
    labels = {row[0] for row in page.rows if row}
    assert "borrower: leverage" in labels and not labels & {"household", "discount_factor", "tfp: tfp process"}


@pytest.mark.slow
def test_the_page_says_what_else_changed_and_what_was_held(tmp_path):
    sticky = economies.new_keynesian().replace(borrower=blocks.FixedShareBorrower())
    entrants = {"a": sticky, MARKUP: sticky.replace(pricing=blocks.FlexiblePricing())}
    page = Page(compare(entrants, hold={"leverage": 4}), tmp_path, variables="output", shocks=[])
    assert ["leverage", *["4 by loan_share = 0.75 (was 0.512195)"] * 2] in page.rows
    assert any(row[0] == "e_monetary" and row[1].startswith("no longer moves output") for row in page.rows)
    assert "script" not in {tag for tag, _ in page.tags}


def test_solutions_without_a_decomposition_or_shocks_still_get_a_page(tmp_path):
    forward = toy(x=lambda v: (v.x, 0.5 * v.x(-1) + v.e), y=lambda v: (v.y, v.x(+1)))
    race = compare(forward, solver={"local": solvers.Perturbation(), "global": solvers.TimeIteration()})
    assert any("There is none for global" in text for text in Page(race, tmp_path).texts)
    still = compare(toy("", x=lambda v: (v.x, 1 + 0.5 * v.x(-1))))
    assert ["x", "2.0000"] in Page(still, tmp_path).rows


def test_bad_requests_write_nothing(tmp_path):
    race = compare(autoregression(0.5))
    for options in ({"variables": "y"}, {"variables": []}, {"horizon": 10**6}, {"periods_per_year": 0}):
        with pytest.raises(ArgumentError):
            race.report(tmp_path / "a.html", **options)
    with pytest.raises(FileError, match="Cannot write"):
        race.report(tmp_path / "lost" / "a.html")
    assert not list(tmp_path.iterdir())


def test_small_shocks_are_summed():
    shares = xr.DataArray(
        [[[1, 30, 2, 20, 15, 3, 10, 9, 10]]], {"economy": ["a"], "variable": ["x"], "shock": range(9)}
    )
    assert _largest(shares.assign_coords(shock=list("abcdefghi"))).squeeze().to_series().to_dict() == {
        **dict(zip("bdegih", (30, 20, 15, 10, 10, 9), strict=True)),
        "3 other shocks": 6,
    }


@pytest.mark.parametrize("name", economies.__all__)
def test_no_boxes_of_a_graph_overlap_or_leave_the_figure(name):
    figure = analysis.plot_graph(getattr(economies, name)())
    plt.close(figure)
    for link in [text for text in figure.axes[0].texts if not text.get_text()]:
        link.remove()  # Arrows take most of the time to draw.
    figure.draw_without_rendering()
    boxes = [text.get_bbox_patch().get_window_extent() for text in figure.axes[0].texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_paths_are_drawn_against_quarters_with_their_unit(tmp_path):
    coordinates = {"time": pd.period_range("2000Q1", periods=2, freq="Q"), "variable": ["x", "y"]}
    paths = xr.DataArray(np.eye(2), coordinates, attrs={"units": "level", "logs": ["y"]})
    figure = analysis.plot_paths(paths, path=tmp_path / "a.png")
    assert figure.axes[0].lines[0].get_xdata()[1] == np.datetime64("2000-04-01")
    assert [panel.get_ylabel() for panel in figure.axes] == ["level", "log"]
