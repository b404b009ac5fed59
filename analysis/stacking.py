"""Joining labelled results whose names differ."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

# The names under which an attribute is given for each result. Any other is called as in "seed_by_economy".
PLURALS = {"solver": "solvers", "order": "orders", "pruning": "prunings", "compiled": "compiled"}


def stack(results: Mapping[str, Any], dimension: str, order: Mapping[str, list[str]] | None = None) -> Any:
    """Join results along a new first dimension, with NaN where one lacks a label and labels in order of appearance."""
    indexes = _all_labels(results) | dict(order or {})
    units = _units(results)
    aligned = [result.drop_vars(["unit", "binding"], errors="ignore").reindex(indexes) for result in results.values()]
    stacked = xr.concat(aligned, dimension, join="exact", combine_attrs="drop_conflicts")
    stacked = stacked.assign_coords({dimension: np.array(list(results), dtype=object)})
    stacked.attrs = _joined_attrs(results, dimension)
    if units:
        stacked = stacked.assign_coords(unit=("variable", [units[name] for name in indexes["variable"]]))
    if any("binding" in result.coords for result in results.values()):
        regimes = _regimes(results, dimension, indexes)
        stacked = stacked.assign_coords(binding=(regimes.dims, regimes.values.astype(str)))
    return stacked


def partly_in_logs(results: Mapping[str, Any]) -> list[str]:
    """The variables that some results have in logs and others in levels."""
    in_logs: dict[str, set[bool]] = {}
    for result in results.values():
        for name in result.indexes.get("variable", ()):
            in_logs.setdefault(name, set()).add(name in result.attrs.get("logs", ()))
    return [name for name, answers in in_logs.items() if len(answers) > 1]


def _joined_attrs(results: Mapping[str, Any], dimension: str) -> dict[str, Any]:
    """What all results share. The rest is given for each, so that the reader learns how each came about."""
    attrs = {}
    for key in dict.fromkeys(key for result in results.values() for key in result.attrs if key != dimension):
        values = [result.attrs.get(key, "none") for result in results.values()]
        if all(_are_equal(key, value, values[0]) for value in values):
            attrs[key] = values[0]
        else:
            each = [f"{name}: {value}" for name, value in zip(results, values, strict=True)]
            attrs[PLURALS.get(key, f"{key}_by_{dimension}")] = each
    return attrs


def _are_equal(key: str, first: Any, second: Any) -> bool:
    if key == "logs":
        return set(first) == set(second)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return str(first) == str(second)


def _all_labels(results: Mapping[str, Any]) -> dict[str, list[Any]]:
    """For each dimension, the labels that any result has, in order of appearance."""
    labels: dict[str, dict[Any, None]] = {}
    for result in results.values():
        for name, index in result.indexes.items():
            labels.setdefault(name, {}).update(dict.fromkeys(index))
    return {name: list(found) for name, found in labels.items()}


def _units(results: Mapping[str, Any]) -> dict[str, str]:
    """Each variable's unit, or ``"mixed units"`` where the results disagree."""
    units: dict[str, str] = {}
    for result in results.values():
        if "unit" not in result.coords:
            continue
        for variable, unit in zip(result["variable"].values, result["unit"].values, strict=True):
            agrees = units.get(variable, unit) == unit
            units[variable] = unit if agrees else "mixed units"
    return units


def _regimes(results: Mapping[str, Any], dimension: str, indexes: Mapping[str, list[Any]]) -> xr.DataArray:
    """The results' ``binding`` coordinates, joined. A result without one has no constraint that binds."""
    regimes = {
        name: result["binding"].reset_coords(drop=True)
        for name, result in results.items()
        if "binding" in result.coords
    }
    first = next(iter(regimes.values()))
    labels = {name: indexes[name] for name in first.dims}
    aligned = [regime.astype(object).reindex(labels) for regime in regimes.values()]
    joined = xr.concat(aligned, xr.Variable(dimension, list(regimes)))
    return joined.reindex({dimension: list(results)}).fillna("")
