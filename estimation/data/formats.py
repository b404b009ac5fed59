"""Telling a file's format from its first bytes, and calling the reader for it."""

import importlib
import io
import math
import re
import warnings
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from econblocks.core.errors import EconblocksError, listing
from econblocks.core.support.files import FilePath, read_bytes
from econblocks.estimation.data.columns import MAX_FILE_BYTES, MAX_NUMBERS, Options, Origin, Table
from econblocks.estimation.data.excel import read_xls, read_xlsx
from econblocks.estimation.data.matlab import read_m, read_mat
from econblocks.estimation.data.objects import dataset_table
from econblocks.estimation.data.text import read_text

Reader = Callable[[bytes, Origin, Options], Table]

# The first bytes of each format.
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF"
_MAT_HEADER = re.compile(rb"MATLAB \d\.\d MAT-file")


def file_table(path: FilePath, options: Options) -> Table:
    origin = Origin(str(path))
    if origin.name.startswith(("http://", "https://")):
        raise origin.error("read_data takes no addresses. Download the file first.")
    data = read_bytes(path, MAX_FILE_BYTES)
    kind, reader = _format(data, Path(path).suffix.lower())
    if options.sheet is not None and reader not in (read_xlsx, read_xls):
        raise origin.error(f"sheet= is for workbooks, and this is {kind}.")
    if kind == "text":
        return reader(data, origin, options)
    try:
        with warnings.catch_warnings():
            # The libraries warn of styles and extensions, which have no bearing on the values.
            warnings.simplefilter("ignore")
            return reader(data, origin, options)
    except EconblocksError:
        raise
    except ImportError as error:
        package = error.name or "another package"
        raise origin.error(f'reading {kind} needs {package}. Run pip install "econblocks[data]".') from error
    except Exception as error:  # Each library fails on a damaged file in ways of its own.
        raise origin.error(
            f"it cannot be read as {kind}; it may be damaged or protected by a password ({str(error)[:200]})."
        ) from error


def _format(data: bytes, suffix: str) -> tuple[str, Reader]:
    """The format as messages name it, and its reader."""
    if data.startswith(_ZIP):
        return "an Excel workbook", read_xlsx
    if data.startswith(_OLD_OFFICE):
        return "an Excel workbook", read_xls
    if data.startswith((*_CLASSIC_NETCDF, _HDF5)):
        return "a netCDF file", _read_netcdf
    if suffix == ".mat" or _MAT_HEADER.match(data):
        return "a .mat file", read_mat
    if suffix == ".m":
        return "text", read_m
    return "text", read_text


def _read_netcdf(data: bytes, origin: Origin, options: Options) -> Table:
    engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
    importlib.import_module(engine)
    # Opening loads the coordinates, so the sizes are checked before xarray sees the file.
    if engine == "h5netcdf":
        with importlib.import_module("h5netcdf").File(io.BytesIO(data), "r", phony_dims="sort") as file:
            count = sum(math.prod(variable.shape) for variable in file.variables.values())
            origin.limit(count, MAX_NUMBERS, "numbers")
            if file.groups:
                raise origin.error(f"it has groups ({listing(file.groups)}). Open one with xarray and pass that.")
    with xr.open_dataset(io.BytesIO(data), engine=engine, decode_coords="all", decode_timedelta=False) as dataset:
        return dataset_table(dataset, origin, options)
