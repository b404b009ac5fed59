"""The ways in which people write a date, and name a column of dates.

A written date is cut into *fields*, which are still text:

=================  =================================================================================================
year, month, day   As written. The year has two digits or four.
part, unit         The 2 and the q of 1985q2. In 1985:2 there is no unit, and only the whole column can tell it.
first, second      The 01 and the 02 of 01/02/1985, either of which may be the day.
=================  =================================================================================================
"""

import datetime
import re

import numpy as np
import pandas as pd

from econblocks.estimation.data.columns import trimmed

Fields = dict[str, str]

MAX_DATE_LENGTH = 60

# Names of columns, as `name_key` writes them.
YEAR_NAMES = {"year", "years", "yr", "yyyy", "jahr", "année", "annee", "año", "anno"}
_QUARTER_NAMES = ("quarter", "qtr", "q", "quartal", "trimestre")
_MONTH_NAMES = ("month", "mo", "m", "monat", "mois", "mes")
UNIT_BY_NAME = dict.fromkeys(_QUARTER_NAMES, "Q") | dict.fromkeys(_MONTH_NAMES, "M")
_DATE_NAMES = (
    YEAR_NAMES
    | {"date", "dates", "time", "period", "periods", "quarter", "quarters", "qtr", "month", "months"}
    | {"observationdate", "timeperiod", "sasdate", "daten", "qdate", "yq", "yyyyq", "yyyymm", "yearquarter"}
    | {"datum", "quartal", "trimestre", "fecha", "période", "periode", "obs"}
)

ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_MONTHS = "january february march april may june july august september october november december"
# Whole, and cut to three or four letters.
MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, None)}

_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_JOIN = r"[-:/._, ']{0,2}"
_MONTH_NAME = r"(?P<name>[a-z]{3,9})"
_DAY = r"(?P<day>\d\d?)(st|nd|rd|th)?"
_SPELLINGS = (
    rf"{_YEAR}([-/.]) ?(?P<month>\d\d?)\2 ?(?P<day>\d\d?)\.?",  # 1985-01-31
    rf"{_ANY_YEAR}{_JOIN}(?P<unit>[qtkmhs]){_JOIN}(?P<part>\d\d?)",  # 1985q1
    rf"(?P<unit>[qtkhs])(?P<part>\d){_JOIN}{_ANY_YEAR}",  # q1 1985
    rf"(?P<unit>m)(?P<part>\d\d?)[-/ ]{_YEAR}",  # m12 1985
    rf"(?P<part>\d)(?P<unit>[qth]){_JOIN}{_ANY_YEAR}",  # 1q85
    rf"{_YEAR}{_JOIN}(?P<roman>iv|i{{1,3}})",  # 1985-iv
    rf"{_YEAR}[-:/ ](?P<part>\d\d?)",  # 1985:1
    rf"(?P<part>\d\d?)[-/]{_YEAR}",  # 1/1985
    rf"{_YEAR}[ya]",  # 1985y
    rf"(?P<first>\d\d?)([-/.]) ?(?P<second>\d\d?)\2 ?{_ANY_YEAR}",  # 01/02/1985
    rf"{_MONTH_NAME}{_JOIN}({_DAY}[-, ]{{1,2}})?{_ANY_YEAR}",  # jan 31, 1985
    rf"{_DAY}{_JOIN}{_MONTH_NAME}{_JOIN}{_ANY_YEAR}",  # 31 jan 1985
    rf"{_YEAR}{_JOIN}{_MONTH_NAME}({_JOIN}(?P<day>\d\d?))?",  # 1985 jan 31
)
_PATTERNS = [re.compile(spelling) for spelling in _SPELLINGS]
_TIME_OF_DAY = re.compile(r",?[t ]\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(:?\d\d)?)?$")
# Such as s500 and dec10.
_SERIES_NAME = re.compile(r"[a-z]+\d{1,3}")


def name_key(name: str) -> str:
    """The letters and digits of a column's name, in lower case."""
    return re.sub(r"[\W_]", "", name.lower())


def names_dates(name: str) -> bool:
    return name_key(name) in _DATE_NAMES


def date_fields(cell: object) -> Fields | None:
    """The fields of a cell that is a date and cannot be a number."""
    text = _as_text(cell)
    if text is None or len(text) > MAX_DATE_LENGTH:
        return None
    text = trimmed(text).lower().replace("\u2013", "-").removeprefix("'")
    text = _TIME_OF_DAY.sub("", text)
    if _SERIES_NAME.fullmatch(text):
        return None
    for pattern in _PATTERNS:
        match = pattern.fullmatch(text)
        if match is None:
            continue
        fields = {key: value for key, value in match.groupdict().items() if value}
        if "name" in fields:
            name = fields.pop("name")
            if name not in MONTH_NUMBERS:
                continue
            fields["month"] = str(MONTH_NUMBERS[name])
        if "roman" in fields:
            fields |= {"unit": "q", "part": ROMAN[fields["roman"]]}
        return fields
    return None


def _as_text(cell: object) -> str | None:
    """Text as it is, a date object as text, and None for anything else."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, np.datetime64):
        return str(cell.astype("datetime64[D]"))
    if isinstance(cell, pd.Period):
        is_quarter_or_month = cell.freqstr[0] in "QM"
        return str(cell) if is_quarter_or_month else str(cell.start_time.date())
    if isinstance(cell, datetime.date):
        return str(cell)
    return None
