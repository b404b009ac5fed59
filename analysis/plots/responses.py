"""Figures of impulse responses, paths, policies and variance shares."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.analysis.plots.style import (
    add_legend,
    fill_style,
    finish,
    level_unit,
    line_style,
    panels,
    plain,
    readable,
    wrapped,
)
from econblocks.core.errors import ArgumentError
from econblocks.core.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PERIOD_NAMES: dict[int | None, str] = {1: "years", 4: "quarters", 12: "months"}
_SHORT_UNITS = {"percent": "%", "percentage points": "points", "percentage points per period": "points a period"}
_MOST_IN_A_ROW = 8
_MOST_LINES = 12
_ROUNDING_NOISE = 1e-11
# A grid point with less than this share of the largest mass counts as never visited.
_NEGLIGIBLE_MASS = 1e-4
_HISTOGRAM_BINS = 60


def with_dimensions(result: Any, needed: tuple[str, ...], function: str) -> xr.DataArray:
    """Order a result as (lines, *needed): scalars get their dimension back; one more may tell lines apart."""
    if not isinstance(result, xr.DataArray) or needed[-1] not in result.dims:
        raise ArgumentError(f"{function}() takes a DataArray with the dimensions {needed}.")
    for name in needed:
        if name not in result.dims:
            result = result.expand_dims(name) if name in result.coords else result.expand_dims({name: [""]})
    others = [name for name in result.dims if name not in needed]
    if len(others) > 1:
        raise ArgumentError(f"{function}() can draw one more dimension than {needed}, not {others}: select first.")
    if not others:
        result = result.expand_dims(line=[""])
    return result.transpose(..., *needed)


def plot_irf(responses: xr.DataArray, *, path: FilePath | None = None, periods_per_year: int | None = 4) -> "Figure":
    """Draw the result of ``irf``: a panel for each shock and variable, and a line for each economy.

    Responses in ``units="percent"`` are labelled as each variable declares, with rates annualised unless
    `periods_per_year` is None.
    With several shocks, each has a row. The figure is saved if a `path` is given.
    """
    responses = with_dimensions(responses, ("shock", "variable", "horizon"), "plot_irf")
    shocks = responses["shock"].values
    variables = responses["variable"].values
    in_rows = len(shocks) > 1 and len(variables) <= _MOST_IN_A_ROW
    figure, axes = panels(len(shocks) * len(variables), len(variables) if in_rows else None, (2.25, 1.95))
    units = np.broadcast_to(responses.coords.get("unit", "deviation"), len(variables))
    handles = {}
    for index, panel in enumerate(axes):
        row, column = divmod(index, len(variables))
        factor, unit = _displayed_unit(units[column], periods_per_year)
        paths = responses.values[:, row, column] * factor
        handles.update(_draw_paths(panel, responses["horizon"].values, paths))
        origin = f"\nafter {plain(shocks[row])}" if len(shocks) > 1 and not in_rows else ""
        if row == 0 or not in_rows:
            panel.set_title(f"{wrapped(readable(variables[column]))}{origin}\n({unit})", fontsize=9)
        if in_rows and column == 0:
            panel.set_ylabel(wrapped(shock_title(shocks[row]), 20), fontsize=9)

    columns = axes[0].get_gridspec().ncols  # type: ignore[union-attr]
    for panel in axes[-columns:]:
        panel.set_xlabel(_PERIOD_NAMES.get(periods_per_year, "periods"), fontsize=8)
    if len(shocks) == 1 and shocks[0]:
        figure.suptitle(f"Responses to the {shock_title(shocks[0])}{_size_note(responses)}", fontsize=10)
    if responses.dims[0] != "line" and handles:
        names = responses[responses.dims[0]].values
        drawn = sorted(handles)
        add_legend(figure, [handles[line] for line in drawn], [names[line] for line in drawn])
    figure.align_ylabels()
    return finish(figure, path)


def shock_title(shock: str) -> str:
    return f"{readable(shock.removeprefix('e_'))} shock"


def _displayed_unit(unit: str, periods_per_year: int | None) -> tuple[int, str]:
    """The factor that annualises a rate, or else one, and the unit's short name."""
    if periods_per_year and unit == "percentage points per period":
        return periods_per_year, "points a year"
    return 1, _SHORT_UNITS.get(unit, unit)


def _size_note(responses: xr.DataArray) -> str:
    """The size of the shock, for the title, unless it is one."""
    size = responses.attrs.get("size", 1)
    if size == 1:
        return ""
    if responses.attrs.get("scale") == "std":
        return f" of {size:+g} standard deviations"
    return f" of {size:+g}"


def _draw_paths(panel: "Axes", horizon: np.ndarray, paths: np.ndarray) -> dict[int, Any]:
    """Draw those of the `paths`, (line, horizon), that exist, and return their lines by index."""
    from matplotlib.ticker import MaxNLocator

    panel.axhline(0, color="0.75", linewidth=0.7)
    panel.margins(x=0)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))
    panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3))
    if not (np.abs(paths) > _ROUNDING_NOISE).any():  # Rounding noise must not be blown up to fill the panel.
        panel.set_ylim(-1, 1)
    drawn = [index for index, path in enumerate(paths) if np.isfinite(path).any()]
    if not drawn:
        panel.set_yticks([])
        panel.set_xlim(horizon[0], max(horizon[-1], horizon[0] + 1))
        panel.text(0.5, 0.6, "no economy has both\nshock and variable", ha="center", size=8, transform=panel.transAxes)
    return {index: panel.plot(horizon, paths[index], **line_style(index))[0] for index in drawn}


def plot_paths(paths: xr.DataArray, *, path: FilePath | None = None) -> "Figure":
    """Draw levels over ``time``, such as a simulation or a transition: a panel for each variable."""
    return _lines(with_dimensions(paths, ("variable", "time"), "plot_paths"), path)


def plot_policy(policy: xr.DataArray, *, path: FilePath | None = None) -> "Figure":
    """Draw a global solution's ``policy`` or ``stationary_distribution`` against its first state.

    A second state tells the lines apart.
    """
    states = [str(name) for name in getattr(policy, "dims", ()) if name != "variable"]
    if not states:
        raise ArgumentError("plot_policy() takes a policy or a distribution that has a state among its dimensions.")
    named = policy if "variable" in policy.coords else policy.expand_dims(variable=[policy.name])
    data = with_dimensions(named, ("variable", states[0]), "plot_policy")
    return _lines(_visited(data) if policy.name == "probability" else data, path)


def _visited(mass: xr.DataArray) -> xr.DataArray:
    """The part of the grid that has mass, averaged over neighbours: a fine histogram is ragged from point to point."""
    has_mass = mass > _NEGLIGIBLE_MASS * mass.max()
    (cells,) = np.nonzero(has_mass.values.any(axis=(0, 1)))
    if len(cells):
        first = max(cells[0] - 1, 0)
        last = cells[-1] + 1
        mass = mass[..., first : last + 1]
    if mass.shape[-1] > 2 * _HISTOGRAM_BINS:
        windows: Any = mass.coarsen({mass.dims[-1]: mass.shape[-1] // _HISTOGRAM_BINS}, boundary="pad")
        mass = windows.mean()
    return mass.assign_attrs(units="per grid point")


def _lines(data: xr.DataArray, path: FilePath | None) -> "Figure":
    """Draw `data`, (line, variable, horizontal axis), with a panel for each variable."""
    kind, _, across = map(str, data.dims)
    if len(data) > _MOST_LINES:
        raise ArgumentError(f"{len(data)} values of {kind} are too many lines for one panel: select a few.")
    figure, axes = panels(data.sizes["variable"], size=(2.7, 2.1))
    index = data.get_index(across)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    positions = index.to_numpy()
    # Thick lines would blot out a long simulation.
    thin: dict[str, Any] = {"linewidth": 0.9} if across == "time" and len(positions) > 100 else {}
    for panel, name, curves in zip(axes, data["variable"].values, data.values.swapaxes(0, 1), strict=True):
        handles = [panel.plot(positions, curve, **line_style(line) | thin)[0] for line, curve in enumerate(curves)]
        panel.set_title(wrapped(readable(name), 30), fontsize=9)
        panel.set_ylabel(level_unit(data, name), fontsize=8)
        panel.margins(x=0)
        _space_ticks(panel, positions)
        panel.set_xlabel(readable(across), fontsize=8)
        panel.ticklabel_format(axis="y", useOffset=False)
    if kind != "line":
        labels = [label if isinstance(label, str) else f"{readable(kind)} = {label:.3g}" for label in data[kind].values]
        add_legend(figure, handles, labels)
    return finish(figure, path)


def _space_ticks(panel: "Axes", positions: np.ndarray) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator

    if positions.dtype.kind == "M":
        dates = AutoDateLocator(minticks=2, maxticks=6)
        panel.xaxis.set_major_locator(dates)
        panel.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    else:
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=positions.dtype.kind != "f", steps=[1, 2, 4, 5, 10]))


def plot_variance_decomposition(shares: xr.DataArray, *, path: FilePath | None = None) -> "Figure":
    """Draw the result of ``variance_decomposition`` as stacked bars, with a panel for each economy or horizon."""
    shares = with_dimensions(shares, ("variable", "shock"), "plot_variance_decomposition").fillna(0)
    dimension = shares.dims[0]
    names = [readable(name) for name in shares["variable"].values]
    width = 2.7 + 0.065 * max(map(len, names), default=0)
    height = 0.8 + 0.25 * len(names)
    columns = 3 if len(shares) > 4 else None
    figure, axes = panels(len(shares), columns, (width, height))
    for panel, label, values in zip(axes, shares[dimension].values, shares.values, strict=True):
        starts = values.cumsum(axis=1) - values
        bars = [panel.barh(names, values[:, i], left=starts[:, i], **fill_style(i)) for i in range(values.shape[1])]
        for row in np.flatnonzero(~values.any(axis=1)).tolist():
            panel.text(2, row, "absent, constant or not stationary", va="center", fontsize=7, color="0.35")
        panel.set(xlim=(0, 100), ylim=(len(names) - 0.5, -0.5))
        panel.set_xlabel("percent of variance", fontsize=8)
        panel.set_title(f"horizon {label}" if dimension == "horizon" else wrapped(plain(label), 34), fontsize=9)
    add_legend(figure, bars, list(shares["shock"].values), handleheight=1.3)
    return finish(figure, path)
