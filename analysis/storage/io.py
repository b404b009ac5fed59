"""Saving labelled results, and loading them again whole."""

from pathlib import Path
from types import ModuleType
from typing import Any

from econblocks.analysis.storage import csv_format, netcdf_format
from econblocks.analysis.storage.manifest import Result, assemble, describe
from econblocks.core.errors import ArgumentError, EconblocksError, FileError
from econblocks.core.support.arguments import one_of
from econblocks.core.support.files import FilePath, read_bytes, replacing

MAX_BYTES = 2 * 2**30
FORMATS = {".nc": netcdf_format, ".csv": csv_format}


def save(result: Result, path: FilePath) -> None:
    """Save a DataArray or Dataset as netCDF (``.nc``) or CSV (``.csv``).

    The file holds every coordinate, attribute and data type, a format version and the version of econblocks.
    The limits are 2 GiB a file, and 5,000,000 rows of CSV.
    """
    if not isinstance(result, Result):
        raise ArgumentError(
            f"save() takes a DataArray or Dataset, such as solution.irf(), not {type(result).__name__}."
        )
    file_format = _format(path)
    too_large = f"The result does not fit in a file of {MAX_BYTES // 2**30} GiB: select a part."
    if result.nbytes > MAX_BYTES:
        raise ArgumentError(too_large)
    manifest, arrays = describe(result)
    with replacing(path) as scratch:
        file_format.write(manifest, arrays, scratch)
        if scratch.stat().st_size > MAX_BYTES:
            raise ArgumentError(too_large)


def load(path: FilePath) -> Result:
    """Load what :func:`save` wrote; ``result.encoding["written_by"]`` names the version that did.

    A CSV file may have been saved again with another encoding, separator, decimal mark or line end.
    A file whose numbers or labels have changed is refused.
    """
    content = read_bytes(path, MAX_BYTES)
    file_format = netcdf_format if content.startswith(netcdf_format.SIGNATURES) else csv_format
    try:
        manifest, arrays = file_format.read(content)
        return assemble(manifest, arrays)
    except EconblocksError as error:
        raise FileError(f"Cannot load {path}: {error}") from None
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise FileError(f"Cannot load {path}: it is cut short or damaged ({str(error).strip()}).") from error


def _format(path: Any) -> ModuleType:
    """The module that writes files with this path's ending."""
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise ArgumentError(f"Expected the path of a file, not {type(path).__name__}.")
    ending = one_of(f"The ending of {path}", Path(path).suffix.lower(), list(FORMATS))
    return FORMATS[ending]
