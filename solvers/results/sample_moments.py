"""Moments of a simulation or of data."""

import numpy as np
import xarray as xr

from econblocks.core.errors import AccuracyWarning, ArgumentError, EconblocksWarning, listing
from econblocks.core.support.arguments import whole_number
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.linear.spectra import make_filter
from econblocks.solvers.numerics.filters import band_cycle, hp_cycle, one_sided_hp_cycle
from econblocks.solvers.results.moment_tables import correlations, filter_attrs, moments_dataset, undefined

ROUNDING_OF_VALUES = 1e-13
MOMENT_PERIODS = 50_000
_BATCHES = 25
_LARGEST_SAMPLING_ERROR = 0.03


def sample_moments(
    series: xr.DataArray | xr.Dataset,
    *,
    lags: int = 5,
    hp_filter: float | None = None,
    one_sided: bool = False,
    band: tuple[float, float] | None = None,
) -> xr.Dataset:
    """The moments of a simulation (time, variable) or of data, laid out as ``solution.moments()`` is.

    It adds ``skewness`` and ``kurtosis``, the excess over the normal's three. Filters leave the mean alone;
    `one_sided` makes Hodrick and Prescott's use only past data.
    """
    table = series.to_dataarray("variable") if isinstance(series, xr.Dataset) else series
    if not isinstance(table, xr.DataArray) or set(table.dims) != {"time", "variable"}:
        raise ArgumentError("sample_moments() takes a DataArray (time, variable), or a Dataset over time.")
    values = _in_order_of_time(table).transpose("time", "variable").values
    names = [str(name) for name in table["variable"].values]
    periods = len(values)
    window = make_filter(hp_filter, band)
    if periods < max(4, whole_number("lags", lags, 0) + 2):
        raise ArgumentError(f"{periods} periods are too few for moments with {lags} lags.")
    for name, is_complete in zip(names, np.isfinite(values).all(axis=0), strict=True):
        if not is_complete:
            raise ArgumentError(f"{name} has missing values; select a span without them.")

    if one_sided and hp_filter is None:
        warn_caller("one_sided=True is not used: it is an option of hp_filter, which is not given.", EconblocksWarning)
    cycle = values
    if hp_filter is not None:
        cycle = one_sided_hp_cycle(cycle, hp_filter) if one_sided else hp_cycle(cycle, hp_filter)
    if window is not None and band is not None:
        cycle = band_cycle(cycle, window.low, window.high)
    cycle = cycle - cycle.mean(axis=0)

    covariances = np.array([cycle[lag:].T @ cycle[: periods - lag] / periods for lag in range(lags + 1)])
    nonstationary = np.zeros(len(names), dtype=bool)
    rounding = ROUNDING_OF_VALUES * np.abs(values).max(axis=0)
    std, correlation, constant = correlations(covariances, nonstationary, rounding)
    scores = cycle / np.where(constant, np.nan, std)
    moments = moments_dataset(names, values.mean(axis=0), std, correlation)
    moments["skewness"] = "variable", (scores**3).mean(axis=0)
    moments["kurtosis"] = "variable", (scores**4).mean(axis=0) - 3
    missing = undefined(names, nonstationary, constant)
    return moments.assign_attrs({**series.attrs, "periods": periods, **filter_attrs(hp_filter, band), **missing})


def _in_order_of_time(table: xr.DataArray) -> xr.DataArray:
    """Dates or numbers give the order. Text does not, nor do labels that repeat, as those of joined samples do."""
    time = table.indexes.get("time")
    if time is None or time.is_monotonic_increasing or not time.is_unique:
        return table
    is_ordered = time.inferred_type in ("integer", "floating", "datetime64", "datetime", "date", "period")
    return table.isel(time=time.argsort()) if is_ordered else table


def check_sampling_error(simulation: xr.DataArray) -> None:
    """Warn if a simulation (time, variable) is too short for its standard deviations.

    The standard error of a variance is that of the mean of its values in consecutive batches. The relative error of
    a standard deviation is half that of the variance.
    """
    values = simulation.values
    squares = (values - values.mean(axis=0)) ** 2
    variances = np.array([batch.mean(axis=0) for batch in np.array_split(squares, _BATCHES)])
    variance = variances.mean(axis=0)
    moves = np.sqrt(variance) > ROUNDING_OF_VALUES * np.abs(values).max(axis=0)
    errors = variances.std(axis=0, ddof=1) / np.sqrt(_BATCHES) / np.where(moves, 2 * variance, np.inf)
    doubtful = simulation["variable"].values[errors > _LARGEST_SAMPLING_ERROR].tolist()
    if doubtful:
        warn_caller(
            f"These moments come from {len(values):,} simulated periods, too few for {listing(doubtful)}: a standard "
            f"deviation has a sampling error of up to {errors.max():.0%}. Give simulated_moments() more periods.",
            AccuracyWarning,
        )
