"""What differs between several economies, as rows with a cell for each."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from econblocks.core.economy import Economy
from econblocks.core.language.block import ImportedBlock

ABSENT = "\u2013"
# The rows of a table by label, with a cell for each economy.
Rows = dict[str, list[str]]

# Calibrated values agree only as closely as the steady state is solved.
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = 1e-13
_MOST_DIGITS = 17


def blocks(economies: Iterable[Economy]) -> Rows:
    """Each role whose block, or its wiring, is not the same in all; a sector's parts are roles of their own."""
    by_economy = [economy.model.blocks for economy in economies]
    block_names = [{role: block_name(block) for role, block in own.items()} for own in by_economy]
    rows = {}
    for role, names in aligned(block_names, ABSENT).items():
        wirings = _differing_wires([own.get(role) for own in by_economy], is_one_kind=len(set(names)) == 1)
        if wirings:
            rows[role] = [f"{name} with {_wiring(wirings, column)}" for column, name in enumerate(names)]
        elif len(set(names)) > 1:
            rows[role] = names
    return rows


def _differing_wires(rivals: Sequence[Any], is_one_kind: bool) -> Rows:
    """The ports that are not wired alike. Between different kinds of block, only those that all have."""
    # The ports of a .mod file are all its names, which the equations show better.
    if any(block is None or isinstance(block, ImportedBlock) for block in rivals):
        return {}
    wirings = _differing(aligned([block.names for block in rivals], ABSENT))
    return {port: names for port, names in wirings.items() if is_one_kind or ABSENT not in names}


def _wiring(wirings: Rows, column: int) -> str:
    return ", ".join(f"{port} = {targets[column]}" for port, targets in wirings.items())


def block_name(block: Any) -> str:
    """The class, and the options that are not its defaults. Numbers are left to the table of parameters."""
    kind = type(block)
    chosen = [f"{key}={value!r}" for key, value in block.options.items() if value != getattr(kind, key).default]
    return f"{kind.__name__}({', '.join(chosen)})" if chosen else kind.__name__


def parameters(solutions: Iterable[Any]) -> tuple[Rows, Rows]:
    """Those that take different values, and those that have one value but are missing from some economies."""
    changed, partial = {}, {}
    for name, values in aligned([solution.parameters for solution in solutions], None).items():
        given = [value for value in values if value is not None]
        differs = not all(is_close(value, given[0]) for value in given)
        digits = digits_to_tell_apart(given, 6) if differs else 6
        cells = [ABSENT if value is None else f"{value:.{digits}g}" for value in values]
        if differs:
            changed[name] = cells
        elif len(given) < len(values):
            partial[name] = cells
    return changed, partial


def digits_to_tell_apart(values: Sequence[float], least: int) -> int:
    """The fewest significant digits, from `least` on, at which values that differ do not all look alike."""
    for digits in range(least, _MOST_DIGITS):
        if len({f"{value:.{digits}g}" for value in values}) > 1:
            return digits
    return _MOST_DIGITS


def is_close(first: float, second: float) -> bool:
    """Whether two solved values are the same but for the error of solving."""
    return math.isclose(first, second, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)


def equations(economies: Iterable[Economy]) -> list[dict[str, str]]:
    """For each economy, the equations that not all of them have."""
    each = [{f"{e.role}: {e.name}": f"{e.left} = {e.right}" for e in economy.equations} for economy in economies]
    shared = set.intersection(*(set(own.values()) for own in each))
    return [{name: text for name, text in own.items() if text not in shared} for own in each]


def overview(solutions: Iterable[Any]) -> Rows:
    """Each economy's name, solver and size."""
    rows: Rows = {"economy": [], "solver": [], "variables": [], "shocks": []}
    for solution in solutions:
        rows["economy"].append(str(solution.economy.name))
        rows["solver"].append(_solver(getattr(solution, "solver", None)))
        rows["variables"].append(str(len(solution.economy.variables)))
        rows["shocks"].append(str(len(solution.economy.shocks)))
    return rows


def _solver(solver: Any) -> str:
    """The class, its order, and the options that are not its defaults."""
    if solver is None:
        return ABSENT
    kind = type(solver)
    words = [kind.__name__]
    for key, value in getattr(solver, "__dict__", {}).items():
        is_changed = hasattr(kind, key) and repr(value) != repr(getattr(kind, key))
        if key == "order" or is_changed:
            words.append(f"{key}={value!r}")
    return ", ".join(words)


def aligned(mappings: Sequence[Mapping[str, Any]], missing: Any) -> dict[str, list[Any]]:
    """For each key of any mapping, its value in each of them."""
    keys = dict.fromkeys(key for mapping in mappings for key in mapping)
    return {key: [mapping.get(key, missing) for mapping in mappings] for key in keys}


def _differing(rows: Rows) -> Rows:
    return {key: cells for key, cells in rows.items() if len(set(cells)) > 1}
