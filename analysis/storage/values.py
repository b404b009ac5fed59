"""Attributes as JSON and arrays as text, in forms that give back the same values and types."""

import datetime
import json
import math
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import require_memory

_BOOLEANS = {"true": True, "false": False}
# A Timestamp is a datetime, and a datetime is a date, so the order matters.
_DATE_TYPES = {"timestamp": pd.Timestamp, "datetime": datetime.datetime, "date": datetime.date}


def to_json(value: Any, what: str) -> Any:
    """What JSON has no type for becomes an object with one key, which names the type."""
    if isinstance(value, np.ndarray | np.generic):
        array = np.asarray(value)
        kind = type_of(array, what)
        tag = "array" if isinstance(value, np.ndarray) else "scalar"
        return {tag: [kind, array.shape, to_texts(array, kind)]}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        items = [to_json(item, what) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, Mapping):
        return {"dict": [[to_json(key, what), to_json(item, what)] for key, item in value.items()]}
    if isinstance(value, pd.Period):
        return {"period": [value.ordinal, value.freqstr]}
    for tag, known in _DATE_TYPES.items():
        if isinstance(value, known):
            return {tag: value.isoformat()}
    if isinstance(value, complex):
        return {"complex": str(value)}
    if isinstance(value, PurePath):
        return {"path": str(value)}
    raise ArgumentError(f"{what} holds a {type(value).__name__}, which cannot be saved: make it text or numbers.")


def from_json(value: Any) -> Any:
    """The inverse of `to_json`."""
    if isinstance(value, list):
        return [from_json(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    return _READERS[tag](content)


_READERS: dict[str, Any] = {
    "array": lambda content: from_texts(content[2], content[0]).reshape(content[1]),
    "scalar": lambda content: from_texts(content[2], content[0])[0],
    "float": float,
    "tuple": lambda content: tuple(from_json(content)),
    "dict": lambda content: dict(from_json(content)),
    "period": lambda content: pd.Period(ordinal=content[0], freq=content[1]),
    "timestamp": pd.Timestamp,
    "datetime": datetime.datetime.fromisoformat,
    "date": datetime.date.fromisoformat,
    "complex": complex,
    "path": PurePath,
}


def type_of(values: np.ndarray, what: str) -> str:
    """numpy's name for the type; for objects, ``text``, ``period[<frequency>]``, or ``json`` for anything else."""
    dtype = values.dtype
    if dtype.kind == "U":
        return f"U{dtype.itemsize // 4}"  # Four bytes a character.
    if dtype.kind in "biuMm" or dtype.name in ("float16", "float32", "float64", "complex64", "complex128"):
        return dtype.name
    if dtype.kind != "O":
        raise ArgumentError(f"{what} has the type {dtype}, which cannot be saved: make it text or numbers.")
    if all(isinstance(item, str) for item in values.flat):
        return "text"
    if all(isinstance(item, pd.Period) for item in values.flat):
        with suppress(ValueError):  # Not every period can be read back from its label.
            kind = str(pd.PeriodIndex(values.ravel()).dtype)
            if (from_texts(to_texts(values, kind), kind) == values.ravel()).all():
                return kind
    for item in values.flat:
        to_json(item, what)  # Refuses what cannot be saved.
    return "json"


def is_number(kind: str) -> bool:
    return kind.startswith(("bool", "int", "uint", "float", "complex"))


def to_texts(values: np.ndarray, kind: str) -> list[str]:
    """One text for each element. A float gets the fewest digits that give it back."""
    flat = values.ravel()
    if kind == "json":
        return [json.dumps(to_json(item, "An array")) for item in flat]
    if kind.startswith("datetime64"):
        are_whole_days = (flat == flat.astype("M8[D]")).all()
        return np.datetime_as_string(flat, "D" if are_whole_days else None).tolist()
    if kind.startswith("timedelta64"):
        return ["NaT" if np.isnat(item) else str(item.astype("int64")) for item in flat]
    if kind.startswith("complex"):
        return [f"({item.real}{item.imag:+}j)" for item in flat.tolist()]
    if kind.startswith("float"):
        return ["NaN" if math.isnan(item) else repr(item) for item in flat.tolist()]
    return list(map(str, flat.tolist()))


def from_texts(texts: Sequence[str], kind: str) -> np.ndarray:
    """The inverse of `to_texts`, as a flat array."""
    if kind in ("text", "json"):
        items = texts if kind == "text" else (from_json(json.loads(text)) for text in texts)
        return np.fromiter(items, object, len(texts))
    if kind.startswith("period"):
        return np.asarray(pd.PeriodIndex(list(texts), dtype=kind), dtype=object)
    dtype = np.dtype(kind)
    if dtype.kind == "U":  # Cutting a text to the saved width would hide that it has changed.
        longest = max(map(len, texts), default=0)
        dtype = np.promote_types(dtype, f"U{longest}")
    require_memory("An array", len(texts) * dtype.itemsize / 8)
    readers: dict[str, Any] = {
        "b": lambda text: _BOOLEANS[text.lower()],
        "i": int,
        "u": int,
        "f": lambda text: math.nan if text in ("", "NA") else float(text),
        "c": complex,
        "m": lambda text: text if text == "NaT" else int(text),
        "M": str,
        "U": str,
    }
    return np.array(list(map(readers[dtype.kind], texts)), dtype)


def checksum(values: np.ndarray, kind: str) -> int:
    """CRC-32 of the values, the same on every machine. It ignores the signs of zero and NaN, as other programs do."""
    if not is_number(kind):
        return zlib.crc32(json.dumps(to_texts(values, kind)).encode())
    flat = np.ascontiguousarray(values, np.dtype(kind)).ravel()
    if flat.dtype.kind in "fc":
        flat = np.where(np.isnan(flat), np.nan, flat)
        flat = np.where(flat == 0, 0, flat).astype(kind)
    little_endian = flat.astype(flat.dtype.newbyteorder("<"))
    return zlib.crc32(little_endian.tobytes())
