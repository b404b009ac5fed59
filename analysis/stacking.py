"""Joining labelled results whose names differ."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr


def stack(results: Mapping[str, Any], dimension: str, order: Mapping[str, list[str]] | None = None) -> Any:
    """Join results along a new first dimension, with NaN where one lacks a label and labels in order of appearance."""
    labels: dict[str, dict[Any, None]] = {}
    units: dict[str, str] = {}
    for result in results.values():
        for name, index in result.indexes.items():
            labels.setdefault(name, {}).update(dict.fromkeys(index))
        if "unit" in result.coords:
            for variable, unit in zip(result["variable"].values, result["unit"].values, strict=True):
                units[variable] = unit if units.setdefault(variable, unit) == unit else "mixed units"
    indexes = {name: list(found) for name, found in labels.items()} | dict(order or {})
    aligned = [result.drop_vars(["unit", "binding"], errors="ignore").reindex(indexes) for result in results.values()]
    stacked = xr.concat(aligned, dimension, join="exact", combine_attrs="drop_conflicts")
    stacked = stacked.assign_coords({dimension: np.array(list(results), dtype=object)})
    stacked.attrs.pop(dimension, None)
    for key in {"solver", "order"} - stacked.attrs.keys():
        if any(key in result.attrs for result in results.values()):
            stacked.attrs[f"{key}s"] = [f"{name}: {each.attrs.get(key, 'none')}" for name, each in results.items()]
    if units:
        stacked = stacked.assign_coords(unit=("variable", [units[name] for name in indexes["variable"]]))
    regimes = {
        name: result["binding"].reset_coords(drop=True)
        for name, result in results.items()
        if "binding" in result.coords
    }
    if regimes:
        spans = {name: indexes[name] for name in next(iter(regimes.values())).dims}
        joined = xr.concat(
            [regime.astype(object).reindex(spans) for regime in regimes.values()], xr.Variable(dimension, list(regimes))
        )
        joined = joined.reindex({dimension: list(results)}).fillna("")
        stacked = stacked.assign_coords(binding=(joined.dims, joined.values.astype(str)))
    return stacked
