"""The manifest, which both file formats carry: all there is to know of a result but its arrays.

It is a JSON object with these keys:

- ``format_version`` and ``written_by``;
- ``array_name`` for a DataArray, or ``attrs`` for a Dataset;
- ``variables``: for each array, coordinates included, its ``dims``, ``shape``, ``type``, ``crc32`` and any ``attrs``;
- ``coords``: which of those are coordinates;
- ``stacked``: for each dimension with a MultiIndex, the names of its levels.
"""

import json
import zlib
from collections.abc import Hashable, Iterable, Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.analysis.storage.values import checksum, from_json, to_json, type_of
from econblocks.core.errors import ArgumentError, FileError

FORMAT_VERSION = 1

Result = xr.DataArray | xr.Dataset
Manifest = dict[str, Any]
Arrays = dict[str, np.ndarray]


def describe(result: Result) -> tuple[Manifest, Arrays]:
    """Split a result into its manifest and its arrays."""
    stacked = {
        name: list(index.names)
        for name, index in result.indexes.items()
        if isinstance(index, pd.MultiIndex) and name in result.dims
    }
    flat = result.reset_index(list(stacked)) if stacked else result
    variables: dict[Hashable, xr.Variable] = dict(flat.coords.variables)
    manifest: Manifest = {"format_version": FORMAT_VERSION, "written_by": f"econblocks {version('econblocks')}"}
    if isinstance(flat, xr.DataArray):
        own = flat.name if isinstance(flat.name, str) else "value"
        variables[unused(own, {*variables, *flat.dims})] = flat.variable
        manifest["array_name"] = to_json(flat.name, "The name")
    else:
        variables |= {name: flat.variables[name] for name in flat.data_vars}
        manifest["attrs"] = to_json(flat.attrs, "An attribute")
    _check_savable(variables, flat.dims)
    arrays = {str(name): np.asarray(variable.values) for name, variable in variables.items()}
    manifest["variables"] = {name: _entry(name, variables[name], values) for name, values in arrays.items()}
    manifest["coords"] = list(flat.coords)
    manifest["stacked"] = stacked
    return manifest, arrays


def _check_savable(variables: Mapping[Hashable, xr.Variable], dimensions: Iterable[Hashable]) -> None:
    for name in (*variables, *dimensions):
        if not isinstance(name, str):
            raise ArgumentError(f"To be saved, variables and dimensions need names that are text, not {name!r}.")
    for name, variable in variables.items():
        # Older versions of xarray keep an axis's time zone in its index alone.
        holder = variable.to_index() if isinstance(variable, xr.IndexVariable) else variable.dtype
        if getattr(holder, "tz", None) is not None:
            raise ArgumentError(f"{name!r} has a time zone, which cannot be saved: use tz_localize(None) first.")


def _entry(name: str, variable: xr.Variable, values: np.ndarray) -> dict[str, Any]:
    """What the manifest says of one array."""
    if len(set(variable.dims)) < variable.ndim:
        raise ArgumentError(f"{name!r} has the same dimension twice, so it cannot be saved: rename one.")
    kind = type_of(values, repr(name))
    entry = {"dims": list(variable.dims), "shape": list(values.shape), "type": kind, "crc32": checksum(values, kind)}
    if variable.attrs:
        entry["attrs"] = to_json(variable.attrs, f"An attribute of {name!r}")
    return entry


def assemble(manifest: Manifest, arrays: Arrays) -> Result:
    """The inverse of `describe`. It refuses an array that does not match its checksum."""
    variables = {}
    for name, entry in manifest["variables"].items():
        values = arrays[name].reshape(entry["shape"])
        if checksum(values, entry["type"]) != entry["crc32"]:
            raise FileError(
                f"the values of {name!r} are not those that were saved. They were edited, rounded, sorted or put in "
                "another code page; open such a file with pandas or xarray."
            )
        if entry["dims"] == [name] and pd.api.types.infer_dtype(values) == "period":
            values = pd.Index(list(values))  # As objects, periods could not be selected by "2008Q3".
        variables[name] = xr.Variable(entry["dims"], values, from_json(entry.get("attrs")))
    coords = {name: variables.pop(name) for name in manifest["coords"]}
    result: Result = xr.Dataset(variables, coords, from_json(manifest.get("attrs")))
    for dimension, levels in manifest["stacked"].items():
        result = result.set_index({dimension: levels})
    if "array_name" in manifest:
        result = result[next(iter(variables))]
        result.name = from_json(manifest["array_name"])
    result.encoding = {key: manifest[key] for key in ("format_version", "written_by")}
    return result


def to_text(manifest: Manifest) -> str:
    """JSON in ASCII, which no change of encoding can harm, with a checksum of its own."""
    return json.dumps({**manifest, "crc32": _checksum(manifest)}, separators=(",", ":"))


def from_text(text: str) -> Manifest:
    """The inverse of `to_text`."""
    try:
        manifest = json.loads(text)
        if manifest.pop("crc32") == _checksum(manifest):
            return manifest
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise FileError("its manifest, which describes the result, has been changed or cut short.")


def _checksum(manifest: Mapping[str, Any]) -> int:
    return zlib.crc32(json.dumps(manifest, separators=(",", ":")).encode())


def check_version(found: int) -> None:
    """Asked before anything else is read, since a newer format may differ in all the rest."""
    if found > FORMAT_VERSION:
        raise FileError(
            f"it has format version {found}, and this econblocks reads up to version {FORMAT_VERSION}. "
            "Upgrade econblocks to open it."
        )


def unused(name: str, taken: Any) -> str:
    """The name, with as many underscores after it as make it new."""
    while name in taken:
        name += "_"
    return name
