"""Figures of estimation results and of determinacy."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from econblocks.analysis.plots.responses import shock_title, with_dimensions
from econblocks.analysis.plots.style import (
    COLOURS,
    HATCHES,
    add_legend,
    fill_style,
    finish,
    line_style,
    panels,
    readable,
)
from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import Names, select
from econblocks.core.support.files import FilePath
from econblocks.estimation.bayesian.draws import Draws
from econblocks.estimation.data.reader import read_data
from econblocks.estimation.likelihood.fitted_solution import BANDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _years(time: xr.DataArray) -> np.ndarray:
    """Dates as fractional years, whose ticks stay short."""
    if time.dtype.kind != "M":
        return time.values
    return (time.dt.year + (time.dt.dayofyear - 1) / 365.25).values


def _title(panel: "Axes", part: xr.DataArray, across: str) -> None:
    """Label a panel with the variable, shock and unit of `part`, which runs along the dimension `across`."""
    from matplotlib.ticker import MaxNLocator

    names = []
    if "variable" in part.coords:
        names.append(readable(part["variable"].item()))
    if "shock" in part.coords:
        names.append(shock_title(part["shock"].item()))
    unit = f"\n({part['unit'].item()})" if "unit" in part.coords else ""
    panel.set_title("\nafter the ".join(filter(None, names)) + unit, fontsize=9)
    panel.set_xlabel("year" if part[across].dtype.kind == "M" else "periods", fontsize=8)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))
    panel.ticklabel_format(useOffset=False)
    panel.margins(x=0)


def plot_history(series: xr.DataArray, *, data: Any = None, path: FilePath | None = None) -> "Figure":
    """Draw ``smoothed()`` or ``smoothed_shocks()``, a panel for each series, with the `data` where there are any."""
    if isinstance(series, xr.DataArray) and "variable" not in series.coords and "shock" in series.coords:
        series = series.rename(shock="variable")
    series = with_dimensions(series, ("variable", "time"), "plot_history")
    if len(series) > 1:
        raise ArgumentError("plot_history() draws one history; for posterior bands use plot_bands().")
    data = {} if data is None else read_data(data)
    observed = {str(name).lower(): values for name, values in data.items()}
    figure, axes = panels(series.sizes["variable"], size=(3.0, 2.0))
    handles: dict[str, Any] = {}
    for panel, part in zip(axes, series[0], strict=True):
        (handles["smoothed"],) = panel.plot(_years(part["time"]), part.values, color="black", linewidth=1.0)
        dots = observed.get(part["variable"].item().lower())
        if dots is not None:
            (handles["data"],) = panel.plot(_years(dots["time"]), dots.values, ".", color=COLOURS[2], markersize=3)
        _title(panel, part, "time")
    if len(handles) > 1:
        add_legend(figure, list(handles.values()), list(handles))
    return finish(figure, path)


def plot_bands(bands: xr.DataArray, *, history: xr.DataArray | None = None, path: FilePath | None = None) -> "Figure":
    """Draw a ``forecast``, or posterior ``bands`` over ``time`` or ``horizon``, after a `history` (time, variable)."""
    dimensions = set(getattr(bands, "dims", ()))
    across = "time" if "time" in dimensions else "horizon"
    if dimensions - {"variable", "shock"} != {"band", across}:
        raise ArgumentError("plot_bands() takes a DataArray over band, time or horizon, and variable or shock.")
    if set(bands.get_index("band")) == set(BANDS):
        bands = bands.sel(band=list(BANDS))
    others = [str(name) for name in bands.dims if name not in ("band", across)]
    shape = [bands.sizes[name] for name in others]
    parts = [bands.isel(dict(zip(others, cell, strict=True))) for cell in np.ndindex(*shape)]
    figure, axes = panels(len(parts), size=(2.8, 2.1))
    handles: dict[str, Any] = {}
    for panel, part in zip(axes, parts, strict=True):
        x = _years(part[across])
        lower, median, upper = part.transpose("band", across).values
        if history is not None and "variable" in part.coords and part["variable"].item() in history["variable"]:
            past = history.sel(variable=part["variable"].item())
            (handles["history"],) = panel.plot(_years(past["time"]), past.values, **line_style(0))
        (handles["median"],) = panel.plot(x, median, **line_style(1))
        label = f"{bands.attrs['coverage']:.0%} band" if "coverage" in bands.attrs else "band"
        handles[label] = panel.fill_between(x, lower, upper, color=COLOURS[1], alpha=0.22, linewidth=0)
        if across == "horizon":
            panel.axhline(0, color="0.75", linewidth=0.7)
        _title(panel, part, across)
    add_legend(figure, list(handles.values()), list(handles))
    return finish(figure, path)


def plot_historical_decomposition(parts: xr.DataArray, *, path: FilePath | None = None) -> "Figure":
    """Draw ``historical_decomposition`` as stacked areas above and below zero, with their sum as a line."""
    parts = with_dimensions(parts, ("variable", "shock", "time"), "plot_historical_decomposition")
    if len(parts) > 1:
        raise ArgumentError(f"plot_historical_decomposition() draws one decomposition: select one {parts.dims[0]}.")
    count = parts.sizes["variable"]
    columns, width = (1, 8.0) if count < 4 else (2, 5.5)
    figure, axes = panels(count, columns, (width, 2.6))
    x = _years(parts["time"])
    for panel, part in zip(axes, parts[0], strict=True):
        _stack_areas(panel, x, part.values.clip(min=0))
        areas = _stack_areas(panel, x, part.values.clip(max=0))
        (total,) = panel.plot(x, part.values.sum(axis=0), color="black", linewidth=1.2)
        _title(panel, part.isel(shock=0, drop=True), "time")
    add_legend(figure, [*areas, total], [*parts["shock"].values, "total"])
    return finish(figure, path)


def _stack_areas(panel: "Axes", x: np.ndarray, contributions: np.ndarray) -> list[Any]:
    """Draw contributions of one sign, (shock, time), one on top of another."""
    edges = np.vstack([np.zeros_like(x), contributions.cumsum(axis=0)])
    areas = []
    for index in range(len(contributions)):
        style = fill_style(index)
        style["linewidth"] = 0
        style["facecolor"] = style.pop("color")
        areas.append(panel.fill_between(x, edges[index], edges[index + 1], step="mid", **style))
    return areas


def plot_posterior(draws: Draws, parameters: Names = None, *, path: FilePath | None = None) -> "Figure":
    """Draw each parameter's posterior as a histogram, under its prior density."""
    if not isinstance(draws, Draws):
        raise ArgumentError("plot_posterior() takes the result of a sampler's sample().")
    names = select("parameter", parameters, list(draws.posterior.priors))
    figure, axes = panels(len(names))
    for panel, name in zip(axes, names, strict=True):
        values = draws.parameters.sel(parameter=name).values.ravel()
        _, _, bars = panel.hist(values, bins=30, density=True, color=COLOURS[6])
        margin = 0.6 * np.ptp(values)
        x = np.linspace(values.min() - margin, values.max() + margin, 300)
        prior = draws.posterior.priors[name]
        prior_density = np.exp([prior.log_density(value) for value in x.tolist()])
        (line,) = panel.plot(x, prior_density, **line_style(0))
        panel.set_title(readable(name), fontsize=9)
        panel.locator_params(nbins=3)
    add_legend(figure, [bars, line], ["posterior density", "prior density"])
    return finish(figure, path)


def plot_determinacy(regions: xr.DataArray, *, path: FilePath | None = None) -> "Figure":
    """Draw a ``determinacy_map``, or a sweep's ``status``, over two parameters."""
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    if not isinstance(regions, xr.DataArray) or regions.ndim != 2 or min(regions.shape) < 2:
        raise ArgumentError("plot_determinacy() takes a map over two parameters, each with several values.")
    across, up = regions.dims
    regions = regions.sortby([across, up])
    figure, (panel,) = panels(1, size=(5.5, 3.8))
    # The region with a unique solution comes first, and so has no hatch.
    labels = sorted(np.unique(regions), key=lambda label: label not in ("determinate", "solved"))
    x_edges = _cell_edges(regions[across].values)
    y_edges = _cell_edges(regions[up].values)
    handles = []
    for index, label in enumerate(labels):
        style = _region_style(index)
        i, j = np.nonzero(regions.values == label)
        # Each cell's four corners, anticlockwise from the lower left.
        corners_x = x_edges[np.column_stack([i, i + 1, i + 1, i])]
        corners_y = y_edges[np.column_stack([j, j, j + 1, j + 1])]
        cells = list(np.dstack([corners_x, corners_y]))
        panel.add_collection(PolyCollection(cells, antialiased=False, **style))
        handles.append(Patch(**style))
    panel.set(xlabel=readable(across), ylabel=readable(up), xlim=x_edges[[0, -1]], ylim=y_edges[[0, -1]])
    add_legend(figure, handles, labels)
    return finish(figure, path)


def _cell_edges(grid: np.ndarray) -> np.ndarray:
    """Cells meet halfway between grid points, and end at the grid's limits."""
    midpoints = (grid[1:] + grid[:-1]) / 2
    return np.r_[grid[0], midpoints, grid[-1]]


def _region_style(index: int) -> dict[str, Any]:
    colours = COLOURS[1:]
    line_hatches = HATCHES[1::2]
    hatch = line_hatches[(index - 1) % len(line_hatches)] if index else ""
    return {"hatch": hatch, "edgecolor": "white", "facecolor": colours[index % len(colours)], "linewidth": 0}
