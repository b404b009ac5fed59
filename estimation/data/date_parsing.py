"""The ways in which people write dates, and which column holds them."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from econblocks.core.errors import EconblocksError, nearest
from econblocks.estimation.data.cells import is_missing, readings
from econblocks.estimation.data.columns import Column, Options, Table, shown, trimmed
from econblocks.estimation.data.time_axis import FIRST_YEAR, LAST_YEAR, Axis, counted_axis, dated_axis

_YEAR_NAMES = {"year", "years", "yr", "yyyy", "jahr", "année", "annee", "año", "anno"}
_PART_NAMES = dict.fromkeys(("quarter", "qtr", "q", "quartal", "trimestre"), "Q")
_PART_NAMES |= dict.fromkeys(("month", "mo", "m", "monat", "mois", "mes"), "M")
_NAMES = _YEAR_NAMES | {"date", "dates", "time", "period", "periods", "quarter", "quarters", "qtr", "month", "months"}
_NAMES |= {"observationdate", "timeperiod", "sasdate", "daten", "qdate", "yq", "yyyyq", "yyyymm", "yearquarter"}
_NAMES |= {"datum", "quartal", "trimestre", "fecha", "période", "periode", "obs"}

_YEAR, _SHORT, _JOIN = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)", r"[-:/._, ']{0,2}"
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_MONTHS = {"Q": 3, "T": 3, "K": 3, "M": 1, "H": 6, "S": 6}
_CLOCK = re.compile(r",?[t ]\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(:?\d\d)?)?$")
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}([-/.]) ?(?P<month>\d\d?)\2 ?(?P<day>\d\d?)\.?",
        rf"{_SHORT}{_JOIN}(?P<unit>[qtkmhs]){_JOIN}(?P<part>\d\d?)",
        rf"(?P<unit>[qtkhs])(?P<part>\d){_JOIN}{_SHORT}",
        rf"(?P<unit>m)(?P<part>\d\d?)[-/ ]{_YEAR}",
        rf"(?P<part>\d)(?P<unit>[qth]){_JOIN}{_SHORT}",
        rf"{_YEAR}{_JOIN}(?P<roman>iv|i{{1,3}})",
        rf"{_YEAR}[-:/ ](?P<part>\d\d?)",
        rf"(?P<part>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[ya]",
        rf"(?P<first>\d\d?)([-/.]) ?(?P<second>\d\d?)\2 ?{_SHORT}",
        rf"(?P<name>[a-z]{{3,9}}){_JOIN}((?P<day>\d\d?)(st|nd|rd|th)?[-, ]{{1,2}})?{_SHORT}",
        rf"(?P<day>\d\d?)(st|nd|rd|th)?{_JOIN}(?P<name>[a-z]{{3,9}}){_JOIN}{_SHORT}",
        rf"{_YEAR}{_JOIN}(?P<name>[a-z]{{3,9}})({_JOIN}(?P<day>\d\d?))?",
    )
]
_MONTH_NAMES = {
    name[:length]: number
    for number, name in enumerate(
        re.findall(r"\w+", "january february march april may june july august september october november december"), 1
    )
    for length in (3, 4, 9)
}
_EXAMPLES = "Write dates as 1985Q1, 1985M1, 1985-01-01 or 1985."

Fields = dict[str, str]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def names_dates(name: str) -> bool:
    return _key(name) in _NAMES


def date_fields(cell: object) -> Fields | None:
    """The parts of a cell that is a date and cannot be a number."""
    if isinstance(cell, np.datetime64):
        cell = str(cell.astype("datetime64[D]"))
    elif isinstance(cell, pd.Period):
        cell = str(cell) if cell.freqstr[0] in "QM" else str(cell.start_time.date())
    elif isinstance(cell, datetime.date):
        cell = str(cell)
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = _CLOCK.sub("", trimmed(cell).lower().replace("\u2013", "-").removeprefix("'"))
    if re.fullmatch(r"[a-z]+\d{1,3}", text):  # s500 and dec10 are names.
        return None
    for form in _FORMS:
        if match := form.fullmatch(text):
            fields = {key: value for key, value in match.groupdict().items() if value}
            if "name" in fields:
                if not (month := _MONTH_NAMES.get(fields.pop("name"))):
                    continue
                fields["month"] = str(month)
            if "roman" in fields:
                fields |= {"unit": "q", "part": _ROMAN[fields["roman"]]}
            return fields
    return None


def split_dates(table: Table, options: Options) -> tuple[Column | None, list[Column]]:
    """The column of dates or period numbers, if there is one, and the other columns."""
    columns, wanted = table.columns, {name.lower() for name in options.columns or ()}
    dates = table.dates
    if options.dates and not (dates and dates.name.lower() == options.dates.lower()):
        dates = next((column for column in columns if column.name.lower() == options.dates.lower()), None)
        if dates is None:
            hint = nearest(options.dates, [column.name for column in columns])
            raise table.origin.error(f"there is no column {options.dates!r} to take the dates from.{hint}")
    if dates is None:
        written = [column for column in columns if _holds_dates(column)]
        named = [column for column in columns if _holds_periods(column) and column.name.lower() not in wanted]
        named.sort(key=lambda column: _key(column.name) not in _YEAR_NAMES)
        if len(written) > 1 and not _all_alike(written):
            raise table.origin.error(
                f"{written[0].place} and {written[1].place} hold different dates. "
                "Choose one with dates=..., and the series that go with it with columns=[...]."
            )
        dates = next(iter(written + named), None)
        columns = [column for column in columns if all(column is not other for other in written)]
    columns = [column for column in columns if column is not dates]
    if columns and not columns[0].name and _counts(columns[0].cells):
        # The row numbers that pandas and R write.
        dates, columns = dates or columns[0], columns[1:]
    if dates is not None and _key(dates.name) in _YEAR_NAMES:
        for part in columns:
            if joined := _joined(dates, part):
                return joined, [column for column in columns if column is not part]
    return dates, columns


def _all_alike(columns: list[Column]) -> bool:
    return all(list(map(str, column.cells)) == list(map(str, columns[0].cells)) for column in columns[1:])


def _holds_dates(column: Column) -> bool:
    if isinstance(column.cells, np.ndarray) and column.cells.dtype.kind in "fiub":
        return False
    cells = [cell for cell in column.cells[:20] if not is_missing(cell)]
    return 2 * sum(date_fields(cell) is not None for cell in cells) > len(cells)


def _holds_periods(column: Column) -> bool:
    if not column.name:
        return column.number in (1, None) and not _counts(column.cells)
    # "obs" heads the dates in EViews and gretl, but is also a natural name for a series.
    return _counts(column.cells, any_start=True) if _key(column.name) == "obs" else names_dates(column.name)


def _value(cell: Any) -> float:
    if isinstance(cell, str):
        return next((value for value in readings(trimmed(cell)) if value is not None), np.nan)
    return float(cell) if isinstance(cell, int | float | np.integer | np.floating) and -1e15 < cell < 1e15 else np.nan


def _values(cells: Any) -> np.ndarray:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
        return cells.astype(float)
    return np.array([_value(cell) for cell in cells])


def _counts(cells: Any, any_start: bool = False) -> bool:
    values = _values(cells)
    return bool(len(values) and (any_start or values[0] < FIRST_YEAR) and np.all(values[1:] == values[:-1] + 1))


def _joined(years: Column, parts: Column) -> Column | None:
    """Dates from a column of years and one of quarters or months."""
    unit = _PART_NAMES.get(_key(parts.name))
    if unit is None or len(parts.cells) != len(years.cells) or _holds_dates(parts):
        return None
    texts = [str(cell).lower().removeprefix(unit.lower()).removesuffix(".0") for cell in parts.cells]
    texts = [
        str(_MONTH_NAMES.get(str(cell).lower()) or _ROMAN.get(text, text))
        for cell, text in zip(parts.cells, texts, strict=True)
    ]
    # A lone q or m is more often Tobin's q or money.
    if len(parts.name) == 1 and not all(text.isdecimal() and len(text) < 3 and 0 < int(text) < 13 for text in texts):
        return None
    # Tables often give the year in its first quarter only.
    filled = pd.Series([None if is_missing(cell) else str(cell).removesuffix(".0") for cell in years.cells]).ffill()
    return replace(years, cells=[f"{year}{unit}{text}" for year, text in zip(filled, texts, strict=True)])


def read_axis(column: Column, day_first: bool | None) -> Axis:
    """The regular time axis that a column spells, or an error that names the cell."""
    cells = column.cells
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "Mfiu":
        for blank in np.flatnonzero(cells != cells):
            raise column.error("the date is missing.", int(blank))
        return dated_axis(cells, column) if cells.dtype.kind == "M" else _numeric_axis(_values(cells), column)
    for index, cell in enumerate(cells):
        if is_missing(cell):
            raise column.error("the date is missing.", index)
    if str(cells[0]) == "1Y" and all(re.fullmatch(r"\d{1,9}Y", str(cell)) for cell in cells):
        # Dynare numbers undated periods 1Y, 2Y...
        return counted_axis(np.array([int(cell[:-1]) for cell in cells]), column)
    fields = [date_fields(cell) for cell in cells]
    if 2 * sum(map(bool, fields)) < len(fields):
        return _numeric_axis(_values(cells), column)
    if None in fields:
        raise _not_a_date(column, fields.index(None))
    return _written_axis([found for found in fields if found], column, day_first)


def _not_a_date(column: Column, index: int) -> EconblocksError:
    return column.error(f"{shown(column.cells[index])} is not a date. {_EXAMPLES}", index)


def _written_axis(fields: Sequence[Fields], column: Column, day_first: bool | None) -> Axis:
    if bare := [found for found in fields if "part" in found and "unit" not in found]:
        unit = _bare_unit(bare, column)
        fields = [{"unit": unit, **found} if "part" in found else found for found in fields]
    steps = {_step(found) for found in fields}
    step = steps.pop() if len(steps) == 1 else None
    if day_first is not None or not any("first" in found for found in fields):
        return dated_axis(_days(fields, column, bool(day_first)), column, step)
    candidates, errors = [], []
    for order in (False, True):
        try:
            candidates.append(_days(fields, column, order))
        except EconblocksError as error:
            errors.append(error)
    # The reading with fewer distinct days of the month is the likelier, so its complaint is the one to pass on.
    candidates.sort(key=lambda days: len(np.unique(days - days.astype("datetime64[M]"))))
    axes = []
    for days in candidates:
        try:
            axes.append(dated_axis(days, column))
        except EconblocksError as error:
            errors.append(error)
    if not axes:
        raise errors[-len(candidates)]
    if len(axes) == 2 and not (
        np.array_equal(axes[0].time, axes[1].time) and np.array_equal(axes[0].order, axes[1].order)
    ):
        index = int(np.argmax(candidates[0] != candidates[1]))
        raise column.error(
            f"{shown(column.cells[index])} may have the day or the month first. Pass day_first=True or False.", index
        )
    return axes[0]


def _step(fields: Fields) -> int | None:
    """The months in a period, where the spelling says so. Quarters are often labelled by a month."""
    if "unit" in fields:
        return None if fields["unit"] == "m" else _MONTHS[fields["unit"].upper()]
    return 12 if len(fields) == 1 else None


def _bare_unit(fields: Sequence[Fields], column: Column) -> str:
    """Whether the 1 of 1985:1 is a quarter or a month."""
    parts, name = {int(found["part"]) for found in fields}, _key(column.name)
    if len({found["year"] for found in fields}) > 1 and len(parts) > 1 and max(parts) <= 4:
        return "q"
    if name in _PART_NAMES and max(parts) <= 4:
        return _PART_NAMES[name].lower()
    if max(parts) > 4 or len(parts) == 1 < len(fields) or re.fullmatch(r"\d{4}-\d\d", str(column.cells[0])):
        return "m"
    raise column.error(f"{shown(column.cells[0])} may be a quarter or a month. {_EXAMPLES}", 0)


def _days(fields: Sequence[Fields], column: Column, day_first: bool) -> np.ndarray:
    days = []
    for index, found in enumerate(fields):
        year, month, day = int(found["year"]), int(found.get("month", 1)), int(found.get("day", 1))
        if len(found["year"]) == 2:
            year += 2000 if year < 40 else 1900
        if "first" in found:
            month, day = (int(found["first"]), int(found["second"]))[:: -1 if day_first else 1]
        elif "part" in found:
            month = (int(found["part"]) - 1) * _MONTHS[found["unit"].upper()] + 1
        try:
            days.append(datetime.date(year, month, day))
        except ValueError:
            raise _not_a_date(column, index) from None
    return np.array(days, dtype="datetime64[D]")


def _numeric_axis(values: np.ndarray, column: Column) -> Axis:
    """Dates that look like numbers: 1985, 1985.25, 1985.1, 1985.01, 19851, 198501, 19850101, Excel's 31048."""
    for index in np.flatnonzero(~(np.abs(values) < 1e15)):
        raise _not_a_date(column, int(index))

    def years(scale: int) -> bool:
        return bool(values.min() // scale >= FIRST_YEAR and values.max() // scale <= LAST_YEAR)

    def in_parts(year: np.ndarray, part: np.ndarray, **more: str) -> Axis:
        fields = [{"year": f"{y:.0f}", "part": f"{p:.0f}", **more} for y, p in zip(year, part, strict=True)]
        return _written_axis(fields, column, None)

    year, fraction = np.divmod(values, 1)
    if fraction.any():
        if years(1):
            for scale, most in ((10, 4), (100, 12)):
                part = np.round(fraction * scale)
                if np.allclose(fraction * scale, part, atol=0.02) and part.min() >= 1 and part.max() <= most:
                    return in_parts(year, part)
            # Years with fractions, which date a period by its start or its middle.
            months = np.floor((values - 1970) * 12 + 0.1).astype(np.int64)
            return dated_axis(months.astype("datetime64[M]"), column)
        raise _not_a_date(column, int(np.flatnonzero(fraction)[0]))
    if years(1):
        return dated_axis((values - 1970).astype(np.int64).astype("datetime64[Y]"), column)
    if years(10_000):
        texts = [f"{value:.0f}" for value in values]
        return _written_axis([{"year": t[:4], "month": t[4:6], "day": t[6:]} for t in texts], column, None)
    if years(100):
        return in_parts(*np.divmod(values, 100))
    if years(10) and np.isin(values % 10, (1, 2, 3, 4)).all() and np.median(np.abs(np.diff(values, append=0))) < 28:
        return in_parts(*np.divmod(values, 10), unit="q")
    if len(values) > 2 and values.min() > 366 and np.median(np.abs(np.diff(values))) >= 28:
        # Days as Excel and MATLAB count them. Those of other programs miss the edges of the months.
        days = np.datetime64("1970-01-01") + values.astype(np.int64) - (25_569 if values.max() < 500_000 else 719_529)
        with suppress(EconblocksError):
            if np.all((days - 1).astype("datetime64[M]") != (days + 1).astype("datetime64[M]")):
                return dated_axis(days, column)
    return counted_axis(values, column)
