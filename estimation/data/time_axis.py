"""Regular time axes: their frequency, their gaps and repeats, and the periods that follow."""

from typing import NamedTuple

import numpy as np

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import whole_number
from econblocks.estimation.data.columns import Column, shown

# The years that datetime64[ns] holds, the only unit that every supported xarray keeps.
FIRST_YEAR, LAST_YEAR = 1678, 2261
_BY_MONTHS = {1: "monthly", 3: "quarterly", 6: "semiannual", 12: "annual"}
_BY_DAYS = {1: "daily", 7: "weekly"}
_MONDAY = np.datetime64("1970-01-05")


class Axis(NamedTuple):
    """Ascending periods, the order of the rows that gives them, and their frequency if they are dates."""

    time: np.ndarray
    order: np.ndarray
    frequency: str | None


def counted_axis(numbers: np.ndarray, column: Column) -> Axis:
    """0, 1, 2... for periods that are numbered without a gap."""
    order = np.argsort(numbers, kind="stable")
    _require_steps(numbers[order], 1, order, column, "numbered")
    return Axis(np.arange(len(order)), order, None)


def dated_axis(dates: np.ndarray, column: Column, months: int | None = None) -> Axis:
    """The first days of the periods that the dates fall in. `months` is a period's length, if that is known."""
    days = dates.astype("datetime64[D]")
    for index in np.flatnonzero(_out_of_range(days)):
        raise column.error(
            f"{shown(column.cells[index])} is outside the years {FIRST_YEAR} to {LAST_YEAR}. "
            "Pass dates=False to number the periods instead.",
            int(index),
        )
    order = np.argsort(days, kind="stable")
    days = days[order]
    unit, counts, step, frequency = _spacing(days, months)
    _require_steps(counts, step, order, column, frequency or "")
    if frequency is None and len(days) > 1:
        raise column.error(
            f"the dates are {step} {'months' if unit == 'M' else 'days'} apart, which is no known frequency. "
            "Fill in the missing periods, or pass dates=False to number the rows instead.",
            int(order[1]),
        )
    if unit == "M" and frequency:
        days = (counts - counts % step).astype("datetime64[M]")
    return Axis(days.astype("datetime64[ns]"), order, frequency)


def following_dates(time: np.ndarray, count: int) -> np.ndarray:
    """The `count` periods after the end of a regular axis of dates or integers."""
    time, ahead = np.asarray(time), np.arange(1, whole_number("count", count, 0) + 1)
    if time.dtype.kind != "M":
        return time[-1] + ahead * (time[-1] - time[-2] if len(time) > 1 else 1) if len(time) else ahead - 1
    if len(time) < 2:
        raise ArgumentError("It takes two dates to tell which periods follow.")
    days = time.astype("datetime64[D]")
    unit, counts, step, _ = _spacing(days, None)
    if unit == "B":
        following = np.busday_offset(days[-1], ahead)
    else:
        following = (counts[-1] + step * ahead).astype(f"datetime64[{unit}]")
    if _out_of_range(following).any():
        raise ArgumentError(f"{count} periods after {days[-1]} go past {LAST_YEAR}, the last year that dates can have.")
    return following.astype(time.dtype)


def _out_of_range(dates: np.ndarray) -> np.ndarray:
    years = dates.astype("datetime64[Y]").astype(np.int64) + 1970
    return (years < FIRST_YEAR) | (years > LAST_YEAR)


def _spacing(days: np.ndarray, months: int | None) -> tuple[str, np.ndarray, int, str | None]:
    """The unit of ascending days (months, weekdays or days), their counts in it, the usual step and its name."""
    counts, apart = days.astype("datetime64[M]").astype(np.int64), _usual_step(days.astype(np.int64))
    if months or apart >= 26:
        step = months or _usual_step(counts)
        return "M", counts, step, _BY_MONTHS.get(step)
    if apart == 1 and np.is_busday(days).all() and days[-1] - days[0] >= np.timedelta64(len(days), "D"):
        return "B", np.busday_count(_MONDAY, days), 1, "weekdays"
    return "D", days.astype(np.int64), apart, _BY_DAYS.get(apart) if len(days) > 1 else None


def _usual_step(counts: np.ndarray) -> int:
    steps = np.diff(counts)
    steps = np.sort(steps[steps > 0])
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 1


def _require_steps(counts: np.ndarray, step: int, order: np.ndarray, column: Column, frequency: str) -> None:
    steps = np.diff(counts)
    # A mistyped date shows as a repeat and as a gap, and the repeat is the one that points at it.
    for at in (*np.flatnonzero(steps == 0)[:1], *np.flatnonzero(steps != step)[:1]):
        before, after = int(order[at]), int(order[at + 1])
        this, other = _label(column, after), f"{_label(column, before)} in {column.row(before)}"
        if steps[at] == 0:
            raise column.error(f"{this} repeats the period of {other}.", after)
        if steps[at] % step == 0:
            count = int(steps[at] // step - 1)
            raise column.error(
                f"there is a gap of {count} period{'s' * (count > 1)} between {other} and {this}. "
                "Add a row with empty cells for each missing period.",
                after,
            )
        raise column.error(f"{this} follows {other}, which breaks the {frequency or 'even'} spacing.", after)


def _label(column: Column, index: int) -> str:
    return shown(str(column.cells[index]).split("T00:00")[0].removesuffix(" 00:00:00"))
