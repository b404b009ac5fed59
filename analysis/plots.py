"""Figures of impulse responses and variance shares."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from econblocks.analysis.style import add_legend, fill_style, finish, line_style, panels, plain, readable
from econblocks.core.errors import ArgumentError
from econblocks.core.files import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PERIOD_NAMES: dict[int | None, str] = {1: "years", 4: "quarters", 12: "months"}
_SHORT_UNITS = {"percent": "%", "percentage points": "points"}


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
    return (result if others else result.expand_dims(line=[""])).transpose(..., *needed)


def plot_irf(responses: xr.DataArray, *, path: FilePath | None = None, periods_per_year: int | None = 4) -> "Figure":
    """Draw the result of ``irf``: a panel for each shock and variable, and a line for each economy.

    Responses in ``units="percent"`` are labelled as each variable declares, with rates annualised unless
    `periods_per_year` is None.
    With several shocks, each has a row. The figure is saved if a `path` is given.
    """
    responses = with_dimensions(responses, ("shock", "variable", "horizon"), "plot_irf")
    shocks, variables = responses["shock"].values, responses["variable"].values
    in_rows = len(shocks) > 1 and len(variables) <= 8
    figure, axes = panels(len(shocks) * len(variables), len(variables) if in_rows else None, (2.15, 1.9))
    units = np.broadcast_to(responses.coords.get("unit", "deviation"), len(variables))
    handles = {}
    for index, panel in enumerate(axes):
        row, column = divmod(index, len(variables))
        annual = periods_per_year if units[column] == "percentage points per period" else None
        paths = responses.values[:, row, column] * (annual or 1)
        handles.update(_draw_paths(panel, responses["horizon"].values, paths))
        unit = "points a year" if annual else _SHORT_UNITS.get(units[column], units[column])
        origin = f"\nafter {plain(shocks[row])}" if len(shocks) > 1 and not in_rows else ""
        if row == 0 or not in_rows:
            panel.set_title(f"{readable(variables[column])}{origin}\n({unit})", fontsize=9)
        if in_rows and column == 0:
            panel.set_ylabel(_shock_title(shocks[row]), fontsize=9)
    for panel in axes[-axes[0].get_gridspec().ncols :]:  # type: ignore[union-attr]
        panel.set_xlabel(_PERIOD_NAMES.get(periods_per_year, "periods"), fontsize=8)
    if len(shocks) == 1 and shocks[0]:
        figure.suptitle(f"Responses to the {_shock_title(shocks[0])}", fontsize=10)
    if responses.dims[0] != "line" and handles:
        names = responses[responses.dims[0]].values
        add_legend(figure, [handles[line] for line in sorted(handles)], [names[line] for line in sorted(handles)])
    figure.align_ylabels()
    return finish(figure, path)


def _shock_title(shock: str) -> str:
    return f"{readable(shock.removeprefix('e_'))} shock"


def _draw_paths(panel: "Axes", horizon: np.ndarray, paths: np.ndarray) -> dict[int, Any]:
    from matplotlib.ticker import MaxNLocator

    panel.axhline(0, color="0.75", linewidth=0.7)
    panel.margins(x=0)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))
    panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if not (np.abs(paths) > 1e-11).any():  # Rounding noise must not be blown up to fill the panel.
        panel.set_ylim(-1, 1)
    drawn = [index for index, path in enumerate(paths) if np.isfinite(path).any()]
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
    return _lines(with_dimensions(named, ("variable", states[0]), "plot_policy"), path)


def _lines(data: xr.DataArray, path: FilePath | None) -> "Figure":
    kind, _, across = map(str, data.dims)
    if len(data) > 12:
        raise ArgumentError(f"{len(data)} values of {kind} are too many lines for one panel: select a few.")
    figure, axes = panels(data.sizes["variable"])
    positions = data[across].values
    for panel, name, curves in zip(axes, data["variable"].values, data.values.swapaxes(0, 1), strict=True):
        handles = [panel.plot(positions, curve, **line_style(index))[0] for index, curve in enumerate(curves)]
        panel.set_title(readable(name), fontsize=9)
        panel.set_xlabel(readable(across), fontsize=8)
        panel.ticklabel_format(axis="y", useOffset=False)
    if kind != "line":
        add_legend(
            figure,
            handles,
            [label if isinstance(label, str) else f"{readable(kind)} = {label:.3g}" for label in data[kind].values],
        )
    return finish(figure, path)


def plot_variance_decomposition(shares: xr.DataArray, *, path: FilePath | None = None) -> "Figure":
    """Draw the result of ``variance_decomposition`` as stacked bars, with a panel for each economy or horizon."""
    shares = with_dimensions(shares, ("variable", "shock"), "plot_variance_decomposition").fillna(0)
    names, dimension = [readable(name) for name in shares["variable"].values], shares.dims[0]
    figure, axes = panels(len(shares), size=(3.6, 0.8 + 0.25 * len(names)))
    for panel, label, values in zip(axes, shares[dimension].values, shares.values, strict=True):
        starts = values.cumsum(axis=1) - values
        bars = [panel.barh(names, values[:, i], left=starts[:, i], **fill_style(i)) for i in range(values.shape[1])]
        panel.set(xlim=(0, 100), ylim=(len(names) - 0.5, -0.5))
        panel.set_xlabel("percent of variance", fontsize=8)
        panel.set_title(f"horizon {label}" if dimension == "horizon" else plain(label), fontsize=9)
    add_legend(figure, bars, list(shares["shock"].values))
    return finish(figure, path)
