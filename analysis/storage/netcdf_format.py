"""Results as classic netCDF, which scipy writes and every reader opens."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from econblocks.analysis.storage.manifest import Arrays, Manifest, check_version, from_text, to_text, unused
from econblocks.analysis.storage.values import from_json, from_texts, is_number, to_texts
from econblocks.core.errors import ArgumentError, FileError

SIGNATURES = (b"CDF", b"\x89HDF")
# Copied out of the manifest for other programs. Not all are, since netCDF gives some names a meaning.
_SHOWN = ("economy", "solver", "order", "units", "method", "start", "seed", "command")
_LONGEST_NAME = 200
# The two lowest 32-bit integers are left out, since readers take one of them for a missing value.
_LOWEST_INTEGER = -(2**31) + 2
_HIGHEST_INTEGER = 2**31 - 1


def write(manifest: Manifest, arrays: Arrays, path: Path) -> None:
    """Write each array as a netCDF variable, and the manifest as an attribute."""
    names = _stored_names(manifest)
    variables = {}
    for name, entry in manifest["variables"].items():
        if arrays[name].size:  # The format takes a length of zero to mean an unlimited one.
            values = _stored(name, arrays[name], entry["type"])
            dims = [names[dimension] for dimension in entry["dims"]]
            if values.ndim > arrays[name].ndim:
                dims.append("_part")  # real and imaginary
            variables[names[name]] = xr.Variable(dims, values, _shown(entry))
    attrs = {
        **_shown(manifest),
        "source": manifest["written_by"],
        "econblocks_format_version": manifest["format_version"],
        "econblocks_manifest": to_text(manifest),
    }
    coords = {names[name]: variables.pop(names[name]) for name in manifest["coords"] if names[name] in variables}
    xr.Dataset(variables, coords, attrs).to_netcdf(path, engine="scipy")


def read(content: bytes) -> tuple[Manifest, Arrays]:
    """The manifest and arrays of a file that `write` made."""
    if not content.startswith((b"CDF\x01", b"CDF\x02")):
        raise FileError("it is not classic netCDF, so another program wrote it. Open it with xarray.open_dataset.")
    with xr.open_dataset(io.BytesIO(content), engine="scipy", decode_times=False, mask_and_scale=False) as stored:
        if "econblocks_format_version" not in stored.attrs:
            raise FileError("it was not saved by econblocks. Open it with xarray.open_dataset.")
        check_version(int(stored.attrs["econblocks_format_version"]))
        manifest = from_text(stored.attrs["econblocks_manifest"])
        names = _stored_names(manifest)
        arrays = {}
        for name, entry in manifest["variables"].items():
            values = np.empty(0, str) if 0 in entry["shape"] else stored[names[name]].values
            arrays[name] = _restored(values, entry["type"])
        return manifest, arrays


def _stored_names(manifest: Manifest) -> dict[str, str]:
    """Names that netCDF allows; none starts with an underscore or looks like xarray's dimensions for text."""
    entries = manifest["variables"]
    dimensions = [dimension for entry in entries.values() for dimension in entry["dims"]]
    names: dict[str, str] = {}
    for name in dict.fromkeys([*entries, *dimensions]):
        allowed = re.sub(r"[^\w()+.-]", "_", name, flags=re.ASCII)[:_LONGEST_NAME]
        if not allowed[:1].isalpha() or re.fullmatch(r"string\d+", allowed):
            allowed = f"x{allowed}"
        names[name] = unused(allowed, names.values())
    return names


def _shown(entry: dict[str, Any]) -> dict[str, str]:
    """The attributes that other programs may read, as valid UTF-8."""
    attrs = from_json(entry.get("attrs")) or {}
    return {name: str(attrs[name]).encode(errors="replace").decode() for name in _SHOWN if name in attrs}


def _stored(name: str, values: np.ndarray, kind: str) -> np.ndarray:
    """The format has floats, integers up to 32 bits and characters; all else is stored as text."""
    if values.dtype.kind in "bf":
        return values.astype("float32") if kind == "float16" else values
    if values.dtype.kind == "c":
        return np.stack([values.real, values.imag], axis=-1)
    if is_number(kind) and int(values.min()) >= _LOWEST_INTEGER and int(values.max()) <= _HIGHEST_INTEGER:
        return values.astype("int32")
    texts = to_texts(values, kind)
    if re.search("[\0\ud800-\udfff]", "".join(texts)):
        raise ArgumentError(f"{name!r} has a character that netCDF cannot hold; save it as CSV.")
    return np.array(texts, str).reshape(values.shape)


def _restored(values: np.ndarray, kind: str) -> np.ndarray:
    """The inverse of `_stored`, up to the shape."""
    if values.dtype.kind in "OU":
        return from_texts(values.ravel().tolist(), kind)
    if kind.startswith("complex"):
        return np.ascontiguousarray(values, values.dtype.newbyteorder("=")).view(kind)
    return values.astype(kind)
