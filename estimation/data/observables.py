"""Matching the series of a data set with the variables of an economy."""

import warnings
from collections.abc import Sequence
from typing import Any

import xarray as xr

from econblocks.core.errors import EconblocksWarning, EstimationError, listing, nearest
from econblocks.core.support.arguments import Names, select
from econblocks.estimation.data.reader import read_data


def observed(variables: Sequence[str], source: Any, wanted: Names) -> xr.Dataset:
    """The series that are among `variables`, whatever their case, under the variables' names."""
    data, names = read_data(source), {}
    for series in map(str, data.data_vars):
        alike = [series] if series in variables else [name for name in variables if name.lower() == series.lower()]
        if len(alike) > 1:
            raise EstimationError(f"The series {series!r} could be any of {listing(alike)}; spell it as one of them.")
        names.update(dict.fromkeys(alike, series))
    unused = [str(series) for series in data.data_vars if series not in names.values()]
    if wanted is not None:
        chosen = select("variable", wanted, variables)
        for name in (name for name in chosen if name not in names):
            raise EstimationError(
                f"The data have no series {name!r}.{nearest(name, unused)} Theirs: {listing(map(str, data), 20)}."
            )
        names, unused = {name: names[name] for name in chosen}, []
    lacking = listing(
        f"{series!r}{nearest(series, variables).replace(' Did', ' (did').replace('?', '?)')}" for series in unused[:9]
    )
    if not names:
        raise EstimationError(f"No series of the data is a variable of the economy: {lacking}. Rename them to match.")
    if unused:
        message = f"Left out {len(unused)} series that the economy lacks: {lacking}. Choose with observables=."
        warnings.warn(message, EconblocksWarning, stacklevel=3)
    for name in (name for name, series in names.items() if data[series].isnull().all()):
        raise EstimationError(f"The series {name!r} has no values in this sample.")
    return xr.Dataset({name: data[series] for name, series in names.items()}, attrs=data.attrs)
