"""Sets of numbers or of strings."""

from collections.abc import Callable
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import Unsupported
from econblocks.dynare.matlab.library.registry import builtin, enter_table, option
from econblocks.dynare.matlab.values import (
    Value,
    as_reals,
    as_text,
    as_texts,
    cell_of,
    characters,
    flat,
    is_cell,
    is_text,
    text_rows,
)


def _members(*sets: Value) -> list[np.ndarray]:
    """The members of each set as something that can be compared: beside a cell, text is one string."""
    if any(map(is_cell, sets)):
        if any(not is_cell(each) and is_text(each) and len(each) > 1 for each in sets):
            return [cell_of(as_texts(each), each.shape if is_cell(each) else None) for each in sets]
        return [cell_of(as_texts(each), each.shape) if is_cell(each) else cell_of([as_text(each)]) for each in sets]
    return [each if all(map(is_text, sets)) else as_reals(each) for each in sets]


def _first_positions(members: np.ndarray) -> dict[Any, int]:
    """The place of each distinct member. Each NaN is a member of its own, as in MATLAB."""
    found: dict[Any, int] = {}
    for position, member in enumerate(flat(members).tolist(), 1):
        found.setdefault(member, position)
    return found


def _ordered(members: Any, flag: Value | None) -> list[Any]:
    is_stable = flag is not None and option(flag, "stable", "sorted") == "stable"
    return list(members) if is_stable else sorted(members, key=lambda member: (member != member, member))


def _as_value(members: list[Any], like: np.ndarray, is_row: bool) -> np.ndarray:
    shape = (1, len(members)) if is_row else (len(members), 1)
    return cell_of(map(characters, members), shape) if is_cell(like) else np.array(members, like.dtype).reshape(shape)


def _is_row(x: np.ndarray) -> bool:
    return x.shape == (1, x.size)


@builtin("ismember", elements_per_step=2)
def ismember(x: Value, pool: Value, flag: Value = None) -> tuple:
    if flag is not None and option(flag, "rows") and not (is_cell(x) or is_cell(pool)):
        if x.shape[1] != pool.shape[1]:
            raise Unsupported("The rows differ in length.")
        x, pool = (cell_of(text_rows(m) if is_text(m) else map(tuple, m.tolist())) for m in _members(x, pool))
    else:
        x, pool = _members(x, pool)
    positions = _first_positions(pool)
    found = np.array([positions.get(member, 0) for member in flat(x).tolist()], float).reshape(x.shape, order="F")
    return found > 0, found


@builtin("unique", elements_per_step=1)
def unique(x: Value, flag: Value = None) -> tuple:
    (members,) = _members(x)
    positions = _first_positions(members)
    distinct = _ordered(positions, flag)
    if x.shape == (0, 0):
        return (x,)
    result = _as_value(distinct, members, _is_row(x))
    ranks = {member: rank for rank, member in enumerate(distinct, 1)}
    if any(member != member for member in distinct):
        return (result,)
    inverse = [ranks[member] for member in flat(members).tolist()]
    return result, np.array([positions[member] for member in distinct]), np.array(inverse)


def _operation(name: str) -> Callable[..., tuple]:
    def operate(x: Value, y: Value, flag: Value = None) -> tuple:
        x, y = _members(x, y)
        left, right = _first_positions(x), _first_positions(y)
        if name == "union":
            is_row = all(_is_row(each) or each.shape == (0, 0) for each in (x, y))
            return (_as_value(_ordered(left | right, flag), x, is_row),)
        is_intersection = name == "intersect"
        kept = _ordered([member for member in left if (member in right) == is_intersection], flag)
        result = _as_value(kept, x, _is_row(x) and (_is_row(y) or not is_intersection))
        sides = (left, right) if is_intersection else (left,)
        return result, *(np.array([side[member] for member in kept], float) for side in sides)

    return operate


enter_table({name: name for name in ("union", "intersect", "setdiff")}, _operation, elements_per_step=1)
