"""Values as short text. The layout is our own."""

import numpy as np

from econblocks.dynare.matlab.limits import MAX_PRINTED_LENGTH
from econblocks.dynare.matlab.values import Struct, Unknown, Value, class_of, kind_of, shape_of, size_text, text_rows

_MOST_SHOWN = 20


def displayed(value: Value, is_inner: bool = False) -> str:
    if isinstance(value, Unknown):
        return "(not known)"
    kind = kind_of(value)
    shape = shape_of(value)
    if kind == "U" and len(shape) == 2:
        return "\n".join(text_rows(value[:_MOST_SHOWN, :MAX_PRINTED_LENGTH]))
    if kind in "fcb" and len(shape) == 2 and 0 < value.size <= (1 if is_inner else _MOST_SHOWN**2):
        return "\n".join("  ".join(f"{number:.5g}" for number in row) for row in (value + np.float64(0)).tolist())
    if kind == "O" and not is_inner and 0 < value.size <= _MOST_SHOWN:
        return "\n".join(displayed(item, True) for item in value.flat)
    if isinstance(value, Struct) and not is_inner and len(value.fields) <= _MOST_SHOWN:
        return "\n".join(f"{name}: {displayed(item, True)}" for name, item in value.fields.items())
    return f"[{size_text(shape)} {class_of(value)}]"
