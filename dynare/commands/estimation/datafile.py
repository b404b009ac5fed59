"""The data that the options ``datafile``, ``xls_sheet``, ``xls_range``, ``first_obs`` and ``nobs`` choose."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, FileError, listing
from econblocks.dynare.commands.estimation.options import text
from econblocks.dynare.commands.estimation.row_order import read_by_date
from econblocks.dynare.commands.session import Session
from econblocks.estimation.data.observables import observed
from econblocks.estimation.data.reader import read_area, read_data

_ENDINGS = (".m", ".mat", ".xls", ".xlsx", ".csv")
_WORKBOOKS = (".xls", ".xlsx")
_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6}):([A-Z]{1,3})([1-9]\d{0,6})")


def sample_data(session: Session, economy: Economy) -> xr.Dataset:
    """The observables over the chosen periods, in logs if the model is expanded in logs."""
    place = session.command.place
    all_series = _read(session, _path(session), economy.observables)
    data = observed(economy.variables, all_series, economy.observables)

    periods = data.sizes["time"]
    first = session.whole("first_obs", 1) - 1
    end = first + _length(session, max(periods - first, 0))
    if not 0 <= first < end <= periods:
        raise place.error(f"first_obs and nobs reach outside the {periods} periods of data.")
    data = data.isel(time=slice(first, end))

    if session.flag("loglinear") and not session.flag("logdata"):
        if any((series <= 0).any() for series in data.values()):
            raise place.error("loglinear takes logs of the data, but some are not positive. See logdata.")
        data = data.map(np.log)
    return data


def _length(session: Session, available: int) -> int:
    """Dynare keeps the length of the last sample for later commands, even if no option gave it."""
    if "nobs" in session.options:
        return session.whole("nobs", available)
    earlier = session.memory.get("nobs", available)
    if earlier < available:
        session.warn(
            f"As in Dynare, nobs stays at {earlier} from the command before. For all data, say nobs={available}.",
        )
    elif earlier > available:
        session.warn(f"Dynare would keep nobs={earlier} from the command before, and stop. Say nobs={available}.")
    return min(earlier, available)


def _path(session: Session) -> Path:
    """The data file, beside the .mod file. Its ending may be left out."""
    given = session.script.path.parent / text(session, "datafile").replace("\\", "/")
    if given.is_file() or session.script.is_written(given):
        return given
    candidates = [Path(f"{given}{ending}") for ending in _ENDINGS]
    found = [path for path in candidates if session.script.is_written(path)]
    found += [path for path in candidates if path.is_file() and path not in found]
    if not found:
        raise session.command.place.error(f"There is no datafile {given.name}, with any of {', '.join(_ENDINGS)}.")
    if len(found) > 1:
        names = listing(path.name for path in found)
        session.warn(f"Dynare refuses to choose among {names}. The first is read; name one with its ending.")
    return found[0]


def _read(session: Session, path: Path, observables: tuple[str, ...]) -> xr.Dataset:
    """The observables alone, since a file may hold other things of any length."""
    if path.suffix.lower() == ".m" or session.script.is_written(path):
        return _read_script(session, path, observables)
    if path.suffix.lower() not in _WORKBOOKS:
        return read_by_date(session, path, observables)
    sheet = text(session, "xls_sheet")
    if text(session, "xls_range"):
        return read_area(path, sheet or 0, _area(session), observables)
    if sheet:
        return read_by_date(session, path, observables, sheet)
    try:
        return read_by_date(session, path, observables, 0)
    except FileError:
        # Dynare reads only the first sheet. If that holds no such data, there may be just one that does.
        return read_by_date(session, path, observables)


def _read_script(session: Session, path: Path, observables: tuple[str, ...]) -> xr.Dataset:
    """A file of plain numbers is read as it stands, with its dates. Any other is interpreted."""
    if not session.script.is_written(path):
        with suppress(FileError):
            return read_data(path, columns=observables)
    series = session.script.run_data_file(path)
    try:
        return read_data(series, columns=observables)
    except ArgumentError as error:
        raise session.command.place.error(str(error).replace("The dict", path.name)) from None


def _area(session: Session) -> tuple[range, range]:
    """The rows and the columns of ``xls_range``, counted from zero."""
    match = _RANGE.fullmatch(text(session, "xls_range").replace(" ", "").upper())
    if match is None:
        raise session.command.place.error("xls_range takes two corners, such as B2:D200.")
    left, top, right, bottom = match.groups()
    return range(int(top) - 1, int(bottom)), range(_column_number(left) - 1, _column_number(right))


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
