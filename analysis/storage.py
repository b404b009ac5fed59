"""Saving labelled results, and loading them again whole."""

import io
import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.arguments import one_of
from econblocks.core.errors import ArgumentError, FileError
from econblocks.core.files import FilePath, read_bytes, replacing

FORMAT_VERSION = 1
MAX_BYTES = 2 * 2**30

Result = xr.DataArray | xr.Dataset


def save(result: Result, path: FilePath) -> None:
    """Save a result as netCDF (``.nc``), with its attributes, a format version and the version of econblocks."""
    if not isinstance(result, xr.DataArray | xr.Dataset):
        raise ArgumentError(
            f"save() takes a DataArray or Dataset, such as solution.irf(), not {type(result).__name__}."
        )
    one_of(f"The ending of {path}", Path(path).suffix.lower(), (".nc",))
    is_array = isinstance(result, xr.DataArray)
    data = result.to_dataset(name=result.name or "value") if isinstance(result, xr.DataArray) else result
    manifest = {
        "format_version": FORMAT_VERSION,
        "written_by": f"econblocks {version('econblocks')}",
        "array": is_array,
        "name": result.name if is_array else None,
        "attrs": data.attrs,
        "coords": list(data.coords),
        "variables": {
            name: {"dims": v.dims, "shape": v.shape, "dtype": v.dtype.str, "attrs": v.attrs}
            for name, v in data.variables.items()
        },
    }
    text = json.dumps(manifest, default=_plain)
    with replacing(path) as scratch:
        _write_netcdf(data, text, scratch)


def load(path: FilePath) -> Result:
    """Load what :func:`save` wrote."""
    content = read_bytes(path, MAX_BYTES)
    try:
        text, arrays = _read_netcdf(content)
        manifest = json.loads(text)
        if manifest["format_version"] > FORMAT_VERSION:
            raise FileError(f"{path} has format version {manifest['format_version']}; upgrade econblocks to open it.")
        variables = {
            name: xr.Variable(entry["dims"], _restored(arrays, name, entry), entry["attrs"])
            for name, entry in manifest["variables"].items()
        }
        coords = {name: variables.pop(name) for name in manifest["coords"]}
        data = xr.Dataset(variables, coords, manifest["attrs"])
        return data[next(iter(variables))].rename(manifest["name"]) if manifest["array"] else data
    except (KeyError, IndexError, OSError, TypeError, ValueError) as error:
        raise FileError(
            f"{path} is not a whole result saved by econblocks ({type(error).__name__}: {error})."
        ) from error


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _write_netcdf(data: xr.Dataset, manifest: str, path: Path) -> None:
    """Classic netCDF, which scipy writes and every reader opens. It has no complex numbers, dates or empty arrays."""
    variables = {}
    for name, variable in data.variables.items():
        values = variable.values
        if values.size and values.dtype.kind == "c":
            variables[f"{name}_imaginary"] = variable.dims, values.imag
        if values.size:
            variables[str(name)] = variable.dims, values.astype(str) if values.dtype.kind in "MO" else values.real
    attrs = {"econblocks_format_version": FORMAT_VERSION, "econblocks_manifest": manifest}
    stored = xr.Dataset(variables, attrs=attrs)
    stored.set_coords([name for name in data.coords if name in stored.data_vars]).to_netcdf(path, engine="scipy")


def _read_netcdf(content: bytes) -> tuple[str, dict[str, np.ndarray]]:
    with xr.open_dataset(io.BytesIO(content), engine="scipy") as stored:
        return stored.attrs["econblocks_manifest"], {str(name): v.values for name, v in stored.variables.items()}


def _restored(arrays: dict[str, np.ndarray], name: str, entry: dict[str, Any]) -> np.ndarray:
    if 0 in entry["shape"]:
        return np.empty(entry["shape"], entry["dtype"])
    values = arrays[name].astype(entry["dtype"]).reshape(entry["shape"])
    if values.dtype.kind == "c":
        values.imag = arrays[f"{name}_imaginary"]
    return values
