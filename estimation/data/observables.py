"""Matching the series of a data set with the variables of an economy."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from econblocks.core.errors import EconblocksWarning, EstimationError, listing, nearest
from econblocks.core.support.arguments import Names, select
from econblocks.core.support.warn import warn_caller
from econblocks.estimation.data.reader import read_data

MOST_NAMED = 9


def observed(variables: Sequence[str], source: Any, wanted: Names) -> xr.Dataset:
    """The series that are among `variables`, whatever their case, under the variables' names.

    A warning names the other series, unless `wanted` chooses the variables.
    """
    data = read_data(source)
    all_series = [str(series) for series in data.data_vars]
    series_of = _matched(variables, all_series)
    unused = [series for series in all_series if series not in series_of.values()]
    if wanted is not None:
        chosen = select("variable", wanted, variables)
        for name in chosen:
            if name not in series_of:
                raise EstimationError(
                    f"The data have no series {name!r}.{nearest(name, unused)} Theirs: {listing(all_series, 20)}."
                )
        series_of = {name: series_of[name] for name in chosen}
        unused = []

    lacking = listing(_with_hint(series, variables) for series in unused[:MOST_NAMED])
    if not series_of:
        raise EstimationError(f"No series of the data is a variable of the economy: {lacking}. Rename them to match.")
    if unused:
        message = f"Left out {len(unused)} series that the economy lacks: {lacking}. Choose with observables=."
        warn_caller(message, EconblocksWarning)
    for name, series in series_of.items():
        if data[series].isnull().all():
            raise EstimationError(f"The series {name!r} has no values in this sample.")
    return xr.Dataset({name: data[series] for name, series in series_of.items()}, attrs=data.attrs)


def _matched(variables: Sequence[str], all_series: list[str]) -> dict[str, str]:
    """The series of each variable that has one. An exact spelling comes before one in another case."""
    series_of = {}
    for series in all_series:
        if series in variables:
            series_of[series] = series
            continue
        alike = [name for name in variables if name.lower() == series.lower()]
        if len(alike) > 1:
            raise EstimationError(f"The series {series!r} could be any of {listing(alike)}; spell it as one of them.")
        if alike:
            series_of[alike[0]] = series
    return series_of


def _with_hint(series: str, variables: Sequence[str]) -> str:
    """The name of a series, with the nearest variable in parentheses."""
    hint = nearest(series, variables).replace(" Did", " (did").replace("?", "?)")
    return f"{series!r}{hint}"
