"""Regular time axes: their frequency, their gaps and repeats, and the periods that follow."""

from typing import NamedTuple

import numpy as np

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import whole_number
from econblocks.estimation.data.columns import Column, shown

# The years that datetime64[ns] holds, the only unit that every supported xarray keeps.
FIRST_YEAR = 1678
LAST_YEAR = 2261
# NumPy counts dates from the start of this year.
EPOCH_YEAR = 1970
# The last weekdays of two months in a row are at least this many days apart.
SHORTEST_MONTH = 26

_BY_MONTHS = {1: "monthly", 3: "quarterly", 6: "semiannual", 12: "annual"}
_BY_DAYS = {1: "daily", 7: "weekly"}
_MONDAY = np.datetime64("1970-01-05")


class Axis(NamedTuple):
    """Ascending periods, the order of the rows that gives them, and their frequency if they are dates."""

    time: np.ndarray
    order: np.ndarray
    frequency: str | None


class _Spacing(NamedTuple):
    """Dates as `counts` of a `unit`: months "M", weekdays "B" or days "D". `frequency` names the usual `step`."""

    unit: str
    counts: np.ndarray
    step: int
    frequency: str | None


def counted_axis(numbers: np.ndarray, column: Column) -> Axis:
    """0, 1, 2... for periods that are numbered without a gap."""
    order = np.argsort(numbers, kind="stable")
    _require_steps(numbers[order], 1, order, column, "numbered")
    return Axis(np.arange(len(order)), order, None)


def dated_axis(dates: np.ndarray, column: Column, months: int | None = None) -> Axis:
    """The first days of the periods that the dates fall in. `months` is a period's length, if that is known."""
    days = dates.astype("datetime64[D]")
    is_outside = _out_of_range(days)
    if is_outside.any():
        index = int(is_outside.argmax())
        raise column.error(
            f"{shown(column.cells[index])} is outside the years {FIRST_YEAR} to {LAST_YEAR}. "
            "Pass dates=False to number the periods instead.",
            index,
        )
    order = np.argsort(days, kind="stable")
    days = days[order]
    unit, counts, step, frequency = _spacing(days, months)
    _require_steps(counts, step, order, column, frequency or "")
    if frequency is None and len(days) > 1:
        units = "months" if unit == "M" else "days"
        raise column.error(
            f"the dates are {step} {units} apart, which is no known frequency. "
            "Fill in the missing periods, or pass dates=False to number the rows instead.",
            int(order[1]),
        )
    if unit == "M" and frequency:
        days = (counts - counts % step).astype("datetime64[M]")
    return Axis(days.astype("datetime64[ns]"), order, frequency)


def following_dates(time: np.ndarray, count: int) -> np.ndarray:
    """The `count` periods after the end of a regular axis of dates or integers."""
    time = np.asarray(time)
    ahead = np.arange(1, whole_number("count", count, 0) + 1)
    if time.dtype.kind != "M":
        return _following_numbers(time, ahead)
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


def _following_numbers(time: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    if not len(time):
        return ahead - 1
    step = time[-1] - time[-2] if len(time) > 1 else 1
    return time[-1] + ahead * step


def _out_of_range(dates: np.ndarray) -> np.ndarray:
    years = dates.astype("datetime64[Y]").astype(np.int64) + EPOCH_YEAR
    return (years < FIRST_YEAR) | (years > LAST_YEAR)


def _spacing(days: np.ndarray, months: int | None) -> _Spacing:
    """How ascending days are spaced. `months` is a period's length, if that is known."""
    day_counts = days.astype(np.int64)
    days_apart = _usual_step(day_counts)
    if months or days_apart >= SHORTEST_MONTH:
        month_counts = days.astype("datetime64[M]").astype(np.int64)
        step = months or _usual_step(month_counts)
        return _Spacing("M", month_counts, step, _BY_MONTHS.get(step))
    if days_apart == 1 and np.is_busday(days).all():
        skips_days = days[-1] - days[0] >= np.timedelta64(len(days), "D")
        if skips_days:
            return _Spacing("B", np.busday_count(_MONDAY, days), 1, "weekdays")
    frequency = _BY_DAYS.get(days_apart) if len(days) > 1 else None
    return _Spacing("D", day_counts, days_apart, frequency)


def _usual_step(counts: np.ndarray) -> int:
    """The lower median of the steps that are not repeats."""
    steps = np.diff(counts)
    steps = np.sort(steps[steps > 0])
    if not len(steps):
        return 1
    return int(steps[(len(steps) - 1) // 2])


def _require_steps(counts: np.ndarray, step: int, order: np.ndarray, column: Column, frequency: str) -> None:
    """Refuse ascending counts that are not all `step` apart. `order` gives the cell of each."""
    steps = np.diff(counts)
    is_irregular = steps != step
    if not is_irregular.any():
        return
    # A mistyped date shows as a repeat and as a gap, and the repeat is the one that points at it.
    is_repeat = steps == 0
    at = is_repeat.argmax() if is_repeat.any() else is_irregular.argmax()
    before = int(order[at])
    after = int(order[at + 1])
    earlier = f"{_label(column, before)} in {column.row(before)}"
    later = _label(column, after)
    if steps[at] == 0:
        raise column.error(f"{later} repeats the period of {earlier}.", after)
    if steps[at] % step == 0:
        count = int(steps[at] // step - 1)
        periods = "periods" if count > 1 else "period"
        raise column.error(
            f"there is a gap of {count} {periods} between {earlier} and {later}. "
            "Add a row with empty cells for each missing period.",
            after,
        )
    raise column.error(f"{later} follows {earlier}, which breaks the {frequency or 'even'} spacing.", after)


def _label(column: Column, index: int) -> str:
    """A date as a message quotes it, without the time of midnight."""
    text = str(column.cells[index])
    return shown(text.split("T00:00")[0].removesuffix(" 00:00:00"))
