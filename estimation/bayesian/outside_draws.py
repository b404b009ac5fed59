"""Reading the draws of a user's own sampler. Whatever is labelled goes by its labels, or is refused."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.core.errors import ArgumentError, EconblocksWarning, listing
from econblocks.core.support.warn import warn_caller
from econblocks.estimation.bayesian.chains import LEAST_DRAWS

_NAME_THE_CHAINS = "Name them, as pd.concat(dict(enumerate(chains)), names=['chain', 'draw']) does."


def checked_chains(names: tuple[str, ...], values: Any) -> np.ndarray:
    """A user's draws as (chain, draw, parameter)."""
    values = _by_chain(values)
    has_named_chains = isinstance(values, xr.DataArray) and "chain" in values.dims
    values = _in_order(names, values)
    expected = f"(chain, draw, parameter) or (draw, parameter), with {len(names)} parameters"
    try:
        chains = np.asarray(values, float)
    except (TypeError, ValueError):
        raise ArgumentError(f"The draws must be an array of numbers, {expected}.") from None
    if chains.ndim not in (2, 3) or chains.shape[-1] != len(names) or not chains.size:
        raise ArgumentError(f"The draws must be {expected}, not of shape {chains.shape}.")
    if chains.ndim == 2:
        chains = chains[None]
    if chains.shape[1] < LEAST_DRAWS:
        raise ArgumentError(f"Each chain needs at least {LEAST_DRAWS} draws, not {chains.shape[1]}.")
    if not np.isfinite(chains).all():
        raise ArgumentError("The draws must be finite numbers.")
    if chains.shape[0] > chains.shape[1] and not has_named_chains:
        warn_caller(
            f"The draws are taken as {chains.shape[0]} chains of {chains.shape[1]} draws each. If they are (draw, "
            "chain, parameter), as emcee's are, pass values.swapaxes(0, 1). If not, pass a DataArray with the "
            "dimension 'chain'.",
            EconblocksWarning,
        )
    return chains


def _in_order(names: tuple[str, ...], values: Any) -> Any:
    """The draws with whatever is labelled, at any depth of lists, put in the order of `names`."""
    if isinstance(values, tuple) and hasattr(values, "_asdict"):
        values = values._asdict()
    if isinstance(values, list | tuple):
        return [_in_order(names, part) for part in values]
    values = _by_chain(values)
    if isinstance(values, pd.Series) and values.index.inferred_type == "string":
        return values.to_numpy()[_places(names, values.index)]
    if isinstance(values, pd.DataFrame):
        return values.to_numpy()[:, _places(names, values.columns)]
    if isinstance(values, xr.DataArray):
        order = ("chain", ..., "draw", "parameter") if "parameter" in values.dims else ("chain", "draw", ...)
        values = values.transpose(*order, missing_dims="ignore")
        labels = values.indexes.get(values.dims[-1]) if values.ndim else None
        if labels is not None and (labels.name == "parameter" or labels.inferred_type == "string"):
            return values.values[..., _places(names, labels)]
    elif isinstance(values, Mapping) and all(np.ndim(value) == 0 for value in values.values()):
        return np.array(list(values.values()))[_places(names, values)]
    return values


def _places(names: tuple[str, ...], labels: Iterable[Any]) -> list[int]:
    """Where each name stands among the labels."""
    given = [str(label) for label in labels]
    if sorted(given) != sorted(names):
        raise ArgumentError(f"The draws are of {listing(given)}, but the posterior is of {listing(names)}.")
    return [given.index(name) for name in names]


def in_order_of_draws(densities: Any, values: Any) -> Any:
    """A number for each draw, in the order in which `checked_chains` puts these `values`."""
    if isinstance(densities, list | tuple) and isinstance(values, list | tuple) and len(densities) == len(values):
        return [in_order_of_draws(*chain) for chain in zip(densities, values, strict=True)]
    if not isinstance(densities, pd.Series | xr.DataArray):
        return densities
    densities = _by_chain(densities)
    values = _by_chain(values)
    if isinstance(densities, pd.Series):
        densities = xr.DataArray(densities.to_numpy(), {"draw": densities.index.to_numpy()})
    labels: Mapping[Any, pd.Index] = {}
    if isinstance(values, pd.DataFrame):
        labels = {"draw": values.index}
    elif isinstance(values, xr.DataArray):
        labels = values.indexes
    for dimension, own in dict(densities.indexes).items():
        wanted = labels.get(dimension, own)
        if own.equals(wanted):
            continue
        if not (own.is_unique and wanted.isin(own).all()):
            raise ArgumentError(f"log_posterior and the draws have different labels for {dimension!r}.")
        densities = densities.isel({dimension: own.get_indexer(wanted)})
    return densities.transpose("chain", ..., "draw", missing_dims="ignore")


def _by_chain(values: Any) -> Any:
    """Labelled rows that run over several chains, as a DataArray (chain, draw, ...). Anything else is unchanged."""
    if isinstance(values, xr.Dataset):
        values = values.to_dataarray("parameter")
    if not isinstance(values, pd.Series | pd.DataFrame | xr.DataArray):
        return values
    if isinstance(values, xr.DataArray):
        if "chain" in values.dims:
            return values
        for dimension in values.dims:
            rows = values.indexes.get(dimension)
            if "chain" in values.coords and values["chain"].dims == (dimension,):
                levels = [name for name in ("chain", "draw") if name in values.coords]
                rows = pd.MultiIndex.from_arrays([values[name].values for name in levels], names=levels)
            if rows is not None and _holds_chains(rows):
                return _unstacked(values.drop_vars(list(values[dimension].coords)), dimension, rows)
        return values
    if not _holds_chains(values.index):
        return values
    if isinstance(values, pd.Series):
        return _unstacked(xr.DataArray(values.to_numpy(), dims="row"), "row", values.index)
    table = xr.DataArray(values.to_numpy(), {"parameter": list(map(str, values.columns))}, ("row", "parameter"))
    return _unstacked(table, "row", values.index)


def _holds_chains(rows: pd.Index) -> bool:
    """Whether the rows say which chain they are of. Rows that only hint at several chains are refused."""
    if "chain" in rows.names and rows.nlevels <= 2:
        return True
    if rows.nlevels > 1:
        levels = listing(map(repr, rows.names))
        raise ArgumentError(f"The draws are indexed by {levels}, not by 'chain' and 'draw'. {_NAME_THE_CHAINS}")
    once = rows.unique()
    repeats = len(rows) // max(len(once), 1)
    if repeats > 1 and len(once) >= LEAST_DRAWS and np.array_equal(rows, np.tile(once, repeats)):
        raise ArgumentError(f"The draws' index starts {repeats} times, as that of joined chains. {_NAME_THE_CHAINS}")
    return False


def _unstacked(table: xr.DataArray, dimension: Any, rows: pd.Index) -> xr.DataArray:
    """The `dimension` that these `rows` label, as (chain, draw), each in the order of its labels."""
    chain_of_row, chains = pd.factorize(rows.get_level_values("chain"), sort=True, use_na_sentinel=False)
    lengths = np.bincount(chain_of_row)
    if len(set(lengths)) != 1:
        raise ArgumentError(f"The chains must be equally long, but they have {lengths.tolist()} draws.")
    draw_of_row = np.arange(len(rows))
    if rows.nlevels > 1:
        draw_of_row, _ = pd.factorize(rows.droplevel("chain"), sort=True)
    places = np.lexsort((draw_of_row, chain_of_row)).reshape(len(chains), -1)
    unstacked = table.isel({dimension: xr.Variable(("chain", "draw"), places)})
    if rows.nlevels > 1 and (draw_of_row[places] == draw_of_row[places[0]]).all():
        unstacked = unstacked.assign_coords(draw=rows.droplevel("chain")[places[0]].to_numpy())
    return unstacked.assign_coords(chain=chains.to_numpy()).transpose("chain", "draw", ...)
