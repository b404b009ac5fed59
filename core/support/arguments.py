"""Checks of the arguments that users pass to public functions."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from econblocks.core.errors import ArgumentError, EconblocksError, listing, nearest

Names = str | Iterable[str] | None

_GIB = 2**30
_BYTES_PER_NUMBER = 8
MAX_RESULT_BYTES = 8 * _GIB


def whole_number(name: str, value: object, least: int = 1) -> int:
    """The value as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ArgumentError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def real_number(name: str, value: Any, error: type[EconblocksError] = ArgumentError) -> float:
    """The value as a float, if it is a finite real number. Text and truth values are not."""
    is_refused_type = isinstance(value, str | bytes | bool | complex)
    try:
        number = math.nan if is_refused_type else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise error(f"{name} must be a finite number, not {value!r}.")
    return number


def by_name(name: str, values: Any) -> Mapping[str, Any]:
    """Return a dict, or anything with items such as a pandas Series, as a dict; None is empty."""
    if values is None:
        return {}
    if not hasattr(values, "items"):
        raise ArgumentError(f"{name} must be a dict from names to values, not {values!r}.")
    return dict(values.items())


def one_of(name: str, value: Any, choices: Sequence[Any]) -> Any:
    """The value, if it is one of the choices."""
    if value not in choices:
        hint = nearest(value, map(str, choices))
        raise ArgumentError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.{hint}")
    return value


def select(kind: str, wanted: Names, known: Sequence[str]) -> list[str]:
    """Return the wanted names once each, all the known ones for None; refuse a name that is not known."""
    if wanted is None:
        return list(known)
    if not isinstance(wanted, Iterable):
        raise ArgumentError(f"Give each {kind} by its name, not as {wanted!r}.")
    names = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(map(str, wanted)))
    available = set(known)
    for name in names:
        if name not in available:
            hint = nearest(name, known) or f" There are: {listing(known, 20) or 'none'}."
            raise ArgumentError(f"There is no {kind} {name!r}.{hint}")
    return names


def require_memory(what: str, numbers: float) -> None:
    """Refuse at once a result of more floating-point numbers than the stated limit."""
    size = _BYTES_PER_NUMBER * numbers
    if size > MAX_RESULT_BYTES:
        raise ArgumentError(f"{what} would take {size / _GIB:,.1f} GiB; the limit is {MAX_RESULT_BYTES // _GIB} GiB.")
