"""Dynare takes a data file's rows as they stand. Here they are put in the order of their dates."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from econblocks.core.errors import FileError
from econblocks.dynare.commands.session import Session
from econblocks.estimation.data.reader import read_data


def read_by_date(session: Session, path: Path, columns: tuple[str, ...], sheet: str | int | None = None) -> xr.Dataset:
    """The series from the oldest date on, with a warning if the file has them in another order."""
    data = read_data(path, sheet=sheet, columns=columns)
    with suppress(FileError):
        as_written = read_data(path, sheet=sheet, columns=columns, dates=False)
        if not np.array_equal(data.to_dataarray(), as_written.to_dataarray(), equal_nan=True):
            session.warn(
                f"Dynare 5.3 gives other results: it takes the rows of {path.name} as they stand, though their dates "
                "do not rise. Here they are sorted. To make the two agree, put the oldest date first."
            )
    return data
