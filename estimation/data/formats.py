"""Telling a file's format from its first bytes, and calling the reader for it."""

import importlib
import io
import math
import re
import warnings
from pathlib import Path

import xarray as xr

from econblocks.core.errors import EconblocksError, listing
from econblocks.core.support.files import FilePath, read_bytes
from econblocks.estimation.data.columns import MAX_FILE_BYTES, MAX_NUMBERS, Options, Origin, Table
from econblocks.estimation.data.excel import read_xls, read_xlsx
from econblocks.estimation.data.matlab import read_m, read_mat
from econblocks.estimation.data.objects import dataset_table
from econblocks.estimation.data.text import read_text


def file_table(path: FilePath, options: Options) -> Table:
    origin = Origin(str(path))
    if origin.name.startswith(("http://", "https://")):
        raise origin.error("read_data takes no addresses. Download the file first.")
    data, suffix = read_bytes(path, MAX_FILE_BYTES), Path(path).suffix.lower()
    if data.startswith(b"PK\x03\x04"):
        kind, reader = "an Excel workbook", read_xlsx
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        kind, reader = "an Excel workbook", read_xls
    elif data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        kind, reader = "a netCDF file", _read_netcdf
    elif suffix == ".mat" or re.match(rb"MATLAB \d\.\d MAT-file", data):
        kind, reader = "a .mat file", read_mat
    else:
        kind, reader = "text", read_m if suffix == ".m" else read_text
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
        raise origin.error(
            f'reading {kind} needs {error.name or "another package"}. Run pip install "econblocks[data]".'
        ) from error
    except Exception as error:  # Each library fails on a damaged file in ways of its own.
        raise origin.error(
            f"it cannot be read as {kind}; it may be damaged or protected by a password ({str(error)[:200]})."
        ) from error


def _read_netcdf(data: bytes, origin: Origin, options: Options) -> Table:
    engine = "scipy" if data.startswith(b"CDF") else "h5netcdf"
    importlib.import_module(engine)
    # Opening loads the coordinates, so the sizes are checked before xarray sees the file.
    if engine == "h5netcdf":
        with importlib.import_module("h5netcdf").File(io.BytesIO(data), "r", phony_dims="sort") as file:
            origin.limit(sum(math.prod(one.shape) for one in file.variables.values()), MAX_NUMBERS, "numbers")
            if file.groups:
                raise origin.error(f"it has groups ({listing(file.groups)}). Open one with xarray and pass that.")
    with xr.open_dataset(io.BytesIO(data), engine=engine, decode_coords="all", decode_timedelta=False) as dataset:
        return dataset_table(dataset, origin, options)
