"""The time axis that a column of dates spells. What one cell leaves open, the whole column often settles."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from econblocks.core.errors import EconblocksError
from econblocks.estimation.data.cells import is_missing
from econblocks.estimation.data.columns import Column, shown
from econblocks.estimation.data.date_column import MAX_PERIOD_NUMBER, period_numbers
from econblocks.estimation.data.date_parsing import UNIT_BY_NAME, Fields, date_fields, name_key
from econblocks.estimation.data.time_axis import EPOCH_YEAR, FIRST_YEAR, LAST_YEAR, Axis, counted_axis, dated_axis

# Quarters (also trimestre and kvartal), months, and halves or semesters.
_MONTHS_IN_UNIT = {"q": 3, "t": 3, "k": 3, "m": 1, "h": 6, "s": 6}
_EXAMPLES = "Write dates as 1985Q1, 1985M1, 1985-01-01 or 1985."

# The numbers that Excel and MATLAB give to 1970-01-01, and one that only MATLAB's dates exceed.
_EXCEL_EPOCH = 25_569
_MATLAB_EPOCH = 719_529
_EXCEL_BELOW = 500_000
_DAYS_IN_FEBRUARY = 28
_DAYS_IN_LEAP_YEAR = 366


def read_axis(column: Column, day_first: bool | None) -> Axis:
    """The regular time axis that a column spells, or an error that names the cell."""
    cells = column.cells
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "Mfiu":
        is_blank = cells != cells  # Only NaN and NaT differ from themselves.
        if is_blank.any():
            raise column.error("the date is missing.", int(is_blank.argmax()))
        if cells.dtype.kind == "M":
            return dated_axis(cells, column)
        return _numeric_axis(period_numbers(cells), column)

    for index, cell in enumerate(cells):
        if is_missing(cell):
            raise column.error("the date is missing.", index)
    # Dynare numbers undated periods 1Y, 2Y...
    if str(cells[0]) == "1Y" and all(re.fullmatch(r"\d{1,9}Y", str(cell)) for cell in cells):
        return counted_axis(np.array([int(cell[:-1]) for cell in cells]), column)
    parsed = [date_fields(cell) for cell in cells]
    dates = [fields for fields in parsed if fields]
    if 2 * len(dates) < len(cells):
        return _numeric_axis(period_numbers(cells), column)
    if len(dates) < len(cells):
        raise _not_a_date(column, parsed.index(None))
    return _written_axis(dates, column, day_first)


def _not_a_date(column: Column, index: int) -> EconblocksError:
    return column.error(f"{shown(column.cells[index])} is not a date. {_EXAMPLES}", index)


def _written_axis(dates: Sequence[Fields], column: Column, day_first: bool | None) -> Axis:
    without_unit = [fields for fields in dates if "part" in fields and "unit" not in fields]
    if without_unit:
        unit = _implied_unit(without_unit, column)
        dates = [{"unit": unit, **fields} if "part" in fields else fields for fields in dates]
    if day_first is None and any("first" in fields for fields in dates):
        return _axis_in_either_order(dates, column)
    lengths = {_months_in_period(fields) for fields in dates}
    months = lengths.pop() if len(lengths) == 1 else None
    return dated_axis(_days(dates, column, bool(day_first)), column, months)


def _axis_in_either_order(dates: Sequence[Fields], column: Column) -> Axis:
    """Read 01/02/1985 with the month first and with the day first. The readings that are regular must agree."""
    readings = []
    calendar_errors = []
    for day_first in (False, True):
        try:
            readings.append(_days(dates, column, day_first))
        except EconblocksError as error:
            calendar_errors.append(error)
    if not readings:
        raise calendar_errors[0]

    # The reading with fewer distinct days of the month is the likelier, so its complaint is the one to pass on.
    readings.sort(key=lambda days: len(np.unique(days - days.astype("datetime64[M]"))))
    axes = []
    spacing_errors = []
    for days in readings:
        try:
            axes.append(dated_axis(days, column))
        except EconblocksError as error:
            spacing_errors.append(error)
    if not axes:
        raise spacing_errors[0]

    if len(axes) == 2 and not _same_axis(*axes):
        index = int(np.argmax(readings[0] != readings[1]))
        raise column.error(
            f"{shown(column.cells[index])} may have the day or the month first. Pass day_first=True or False.", index
        )
    return axes[0]


def _same_axis(one: Axis, other: Axis) -> bool:
    return np.array_equal(one.time, other.time) and np.array_equal(one.order, other.order)


def _months_in_period(fields: Fields) -> int | None:
    """The length of a period, where the spelling says so. A month does not: quarters are often labelled by one."""
    if fields.keys() == {"year"}:
        return 12
    if "unit" in fields and fields["unit"] != "m":
        return _MONTHS_IN_UNIT[fields["unit"]]
    return None


def _implied_unit(dates: Sequence[Fields], column: Column) -> str:
    """Whether the 1 of 1985:1 is a quarter or a month."""
    years = {fields["year"] for fields in dates}
    parts = {int(fields["part"]) for fields in dates}
    if max(parts) > 4:
        return "m"
    if len(years) > 1 and len(parts) > 1:
        return "q"
    if name_key(column.name) in UNIT_BY_NAME:
        return UNIT_BY_NAME[name_key(column.name)].lower()
    is_same_each_year = len(parts) == 1 and len(dates) > 1
    is_iso_month = re.fullmatch(r"\d{4}-\d\d", str(column.cells[0]))
    if is_same_each_year or is_iso_month:
        return "m"
    raise column.error(f"{shown(column.cells[0])} may be a quarter or a month. {_EXAMPLES}", 0)


def _days(dates: Sequence[Fields], column: Column, day_first: bool) -> np.ndarray:
    days = []
    for index, fields in enumerate(dates):
        try:
            days.append(_day(fields, day_first))
        except ValueError:
            raise _not_a_date(column, index) from None
    return np.array(days, dtype="datetime64[D]")


def _day(fields: Fields, day_first: bool) -> datetime.date:
    """The day that is written, or the first of the period."""
    year = int(fields["year"])
    if len(fields["year"]) == 2:
        year += 2000 if year < 40 else 1900
    if "first" in fields:
        first = int(fields["first"])
        second = int(fields["second"])
        if day_first:
            return datetime.date(year, month=second, day=first)
        return datetime.date(year, month=first, day=second)
    if "part" in fields:
        months_before = (int(fields["part"]) - 1) * _MONTHS_IN_UNIT[fields["unit"]]
        return datetime.date(year, months_before + 1, 1)
    return datetime.date(year, int(fields.get("month", 1)), int(fields.get("day", 1)))


def _numeric_axis(numbers: np.ndarray, column: Column) -> Axis:
    """Dates that look like numbers, or else numbered periods."""
    is_valid = np.abs(numbers) < MAX_PERIOD_NUMBER
    if not is_valid.all():
        raise _not_a_date(column, int(is_valid.argmin()))
    if (numbers % 1).any():
        return _fractional_axis(numbers, column)

    if _are_years(numbers):  # 1985
        years = (numbers - EPOCH_YEAR).astype(np.int64)
        return dated_axis(years.astype("datetime64[Y]"), column)
    if _are_years(numbers // 10_000):  # 19850131
        texts = [f"{number:.0f}" for number in numbers]
        dates = [{"year": text[:4], "month": text[4:6], "day": text[6:]} for text in texts]
        return _written_axis(dates, column, None)
    if _are_years(numbers // 100):  # 198501
        return _axis_of_parts(numbers // 100, numbers % 100, column)
    if _are_years(numbers // 10) and np.isin(numbers % 10, (1, 2, 3, 4)).all():  # 19851
        # Excel's day numbers of the 1950s look the same, but lie a month or more apart.
        usual_step = np.median(np.abs(np.diff(numbers, append=0)))
        if usual_step < _DAYS_IN_FEBRUARY:
            return _axis_of_parts(numbers // 10, numbers % 10, column, unit="q")
    days = _serial_days(numbers)  # 31048
    if days is not None:
        with suppress(EconblocksError):
            return dated_axis(days, column)
    return counted_axis(numbers, column)


def _are_years(numbers: np.ndarray) -> bool:
    return bool(numbers.min() >= FIRST_YEAR and numbers.max() <= LAST_YEAR)


def _fractional_axis(numbers: np.ndarray, column: Column) -> Axis:
    """Years with a quarter (1985.1), a month (1985.01) or a true fraction (1985.25) after the point."""
    years, fractions = np.divmod(numbers, 1)
    if not _are_years(years):
        raise _not_a_date(column, int(np.flatnonzero(fractions)[0]))
    for scale, parts_in_year in ((10, 4), (100, 12)):
        parts = np.round(fractions * scale)
        are_whole = np.allclose(fractions * scale, parts, atol=0.02)
        if are_whole and parts.min() >= 1 and parts.max() <= parts_in_year:
            return _axis_of_parts(years, parts, column)
    # A fraction dates a period by its start or its middle. A tenth of a month allows for its rounding.
    months = np.floor((numbers - EPOCH_YEAR) * 12 + 0.1).astype(np.int64)
    return dated_axis(months.astype("datetime64[M]"), column)


def _axis_of_parts(years: np.ndarray, parts: np.ndarray, column: Column, unit: str | None = None) -> Axis:
    dates = [{"year": f"{year:.0f}", "part": f"{part:.0f}"} for year, part in zip(years, parts, strict=True)]
    if unit is not None:
        dates = [{**fields, "unit": unit} for fields in dates]
    return _written_axis(dates, column, None)


def _serial_days(numbers: np.ndarray) -> np.ndarray | None:
    """Days as Excel and MATLAB count them, if each is the first or the last of a month. Other programs' miss those."""
    if len(numbers) <= 2 or numbers.min() <= _DAYS_IN_LEAP_YEAR:
        return None
    if np.median(np.abs(np.diff(numbers))) < _DAYS_IN_FEBRUARY:
        return None
    epoch = _EXCEL_EPOCH if numbers.max() < _EXCEL_BELOW else _MATLAB_EPOCH
    days = np.datetime64("1970-01-01") + numbers.astype(np.int64) - epoch
    month_of_day_before = (days - 1).astype("datetime64[M]")
    month_of_day_after = (days + 1).astype("datetime64[M]")
    return days if np.all(month_of_day_before != month_of_day_after) else None
