"""Pictures of the ergodic distribution, from a long simulation."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from econblocks.analysis.plots.style import (
    COLOURS,
    add_legend,
    finish,
    level_unit,
    line_style,
    panels,
    readable,
    wrapped,
)
from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import Names, select, whole_number
from econblocks.core.support.files import FilePath
from econblocks.solvers.results.simulations import Condition, periods_where

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = ("o", "^", "s", "x", "D", "+")
# Dots are too small to tell by shape, so the first colours are those furthest apart in lightness.
_MARK_COLOURS = tuple(COLOURS[index] for index in (0, 2, 1, 3, 4, 5, 6))
_MOST_DOTS = 3000
# A sample whose standard deviation is below this share of its size varies by rounding alone.
_ROUNDING_NOISE = 1e-13


def _groups(simulation: xr.DataArray, where: Mapping[str, Condition] | None) -> dict[str, xr.DataArray]:
    """The whole simulation, and then its periods that meet each condition."""
    if not isinstance(simulation, xr.DataArray) or set(simulation.dims) != {"time", "variable"}:
        raise ArgumentError("Expected a simulation (time, variable); from a race, select one economy first.")
    groups = {"all periods": simulation}
    for label, condition in (where or {}).items():
        groups[label] = simulation.isel(time=periods_where(simulation, condition))
    return groups


def _varies(sample: np.ndarray) -> bool:
    return len(sample) > 1 and sample.std() > _ROUNDING_NOISE * np.abs(sample).max()


def _extent(sample: np.ndarray) -> np.ndarray:
    """All but the most extreme values, with half a standard deviation to spare on each side."""
    return np.percentile(sample, (0.05, 99.95)) + np.array([-0.5, 0.5]) * sample.std()


def _axis_label(simulation: xr.DataArray, name: str) -> str:
    unit = level_unit(simulation, name)
    return wrapped(readable(name) + (f" ({unit})" if unit else ""), 30)


def density(
    simulation: xr.DataArray,
    variables: Names = None,
    *,
    where: Mapping[str, Condition] | None = None,
    points: int = 200,
) -> xr.DataArray:
    """Gaussian kernel densities (condition, variable, point), with the coordinate ``level`` (variable, point).

    `where` maps labels to conditions as in ``generalized_irf``: ``{"tight": {"credit_spread": (90, 100)}}``.
    The first condition is all periods. Bandwidths follow Scott's rule.
    """
    from scipy.stats import gaussian_kde

    groups = _groups(simulation, where)
    names = select("variable", variables, list(simulation["variable"].values))
    grids = []
    densities = []  # (variable, condition, point)
    for name in names:
        samples = [group.sel(variable=name).values for group in groups.values()]
        if not all(map(_varies, samples)):
            raise ArgumentError(f"{name} does not vary under every condition, so it has no density.")
        ends = np.array([_extent(sample) for sample in samples])
        grid = np.linspace(ends.min(), ends.max(), whole_number("points", points, 2))
        grids.append(grid)
        densities.append([gaussian_kde(sample)(grid) for sample in samples])
    return xr.DataArray(
        np.swapaxes(densities, 0, 1),
        coords={"condition": list(groups), "variable": names, "level": (("variable", "point"), grids)},
        dims=("condition", "variable", "point"),
        name="density",
        attrs=simulation.attrs,
    )


def plot_density(
    simulation: xr.DataArray,
    variables: Names = None,
    *,
    where: Mapping[str, Condition] | None = None,
    path: FilePath | None = None,
) -> "Figure":
    """Draw :func:`density`: a panel for each variable, and a line for each condition."""
    densities = density(simulation, variables, where=where).transpose("variable", ...)
    figure, axes = panels(len(densities))
    for panel, curves in zip(axes, densities, strict=True):
        lines = [panel.plot(curves["level"], curve, **line_style(index))[0] for index, curve in enumerate(curves)]
        panel.set_xlabel(_axis_label(simulation, curves["variable"].item()), fontsize=9)
        panel.ticklabel_format(useOffset=False)
        panel.locator_params(nbins=4)
        panel.set_ylim(bottom=0)
    axes[0].set_ylabel("density", fontsize=9)
    add_legend(figure, lines, list(densities["condition"].values))
    return finish(figure, path)


def plot_joint(
    simulation: xr.DataArray,
    x: str,
    y: Names,
    *,
    where: Mapping[str, Condition] | None = None,
    path: FilePath | None = None,
) -> "Figure":
    """Scatter each variable in `y` against `x`, marking the periods that meet each condition.

    At most 3,000 periods are drawn.
    """
    groups = _groups(simulation, where)
    known = list(simulation["variable"].values)
    (x,) = select("variable", x, known)
    names = select("variable", y, known)
    figure, axes = panels(len(names), size=(2.8, 2.5))
    stride = math.ceil(simulation.sizes["time"] / _MOST_DOTS)
    for panel, name in zip(axes, names, strict=True):
        marks = []
        for index, group in enumerate(groups.values()):
            across = group.sel(variable=x).values[::stride]
            up = group.sel(variable=name).values[::stride]
            marks += panel.plot(across, up, **_dot_style(index, has_conditions=bool(where)))
        panel.set_xlabel(_axis_label(simulation, x), fontsize=9)
        panel.set_ylabel(_axis_label(simulation, name), fontsize=9)
        panel.ticklabel_format(useOffset=False)
        panel.locator_params(nbins=4)
    add_legend(figure, marks, list(groups), markerscale=2.5, handlelength=1)
    return finish(figure, path)


def _dot_style(group: int, has_conditions: bool) -> dict[str, Any]:
    """The first group, of all periods, is grey; it is lighter when others are drawn over it."""
    if group > 0:
        colour = _MARK_COLOURS[(group - 1) % len(_MARK_COLOURS)]
    elif has_conditions:
        colour = "0.8"
    else:
        colour = "0.3"
    return {"linestyle": "", "markersize": 2, "color": colour, "marker": _MARKERS[group % len(_MARKERS)]}
