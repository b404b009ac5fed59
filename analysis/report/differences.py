"""What differs between the solved economies of a race."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from econblocks.core.economy import Economy
from econblocks.core.language.block import ImportedBlock

ABSENT = "\u2013"
Rows = dict[str, list[str]]


def blocks(economies: Iterable[Economy]) -> Rows:
    """Each role whose block, or its wiring, is not the same in all; a sector's parts are roles of their own."""
    flat = [economy.model.blocks for economy in economies]
    named = _aligned([{role: _name(block) for role, block in each.items()} for each in flat], ABSENT)
    rows = {}
    for role, names in named.items():
        if len(set(names)) == 1:
            wirings = _differing(_aligned([each[role].names for each in flat], ABSENT))
            notes = [", ".join(f"{port} = {wired[i]}" for port, wired in wirings.items()) for i in range(len(flat))]
            # The ports of a .mod file are all its names, which the equations show better.
            if wirings and not isinstance(flat[0][role], ImportedBlock):
                rows[role] = [f"{name} with {note}" for name, note in zip(names, notes, strict=True)]
        else:
            rows[role] = names
    return rows


def _name(block: Any) -> str:
    """The class, and the options that are not its defaults. Numbers are left to the table of parameters."""
    chosen = [f"{key}={value!r}" for key, value in block.options.items() if value != getattr(type(block), key).default]
    return type(block).__name__ + (f"({', '.join(chosen)})" if chosen else "")


def parameters(solutions: Iterable[Any]) -> tuple[Rows, Rows]:
    """Those that take different values, and those that have one value but are missing from some economies."""
    changed, partial = {}, {}
    for name, values in _aligned([solution.parameters for solution in solutions], None).items():
        given = [value for value in values if value is not None]
        # Calibrated values agree only as closely as the steady state is solved.
        differs = not all(math.isclose(value, given[0], rel_tol=1e-9, abs_tol=1e-13) for value in given)
        digits = 6 if not differs or len({f"{value:.6g}" for value in given}) > 1 else 12
        cells = [ABSENT if value is None else f"{value:.{digits}g}" for value in values]
        if differs:
            changed[name] = cells
        elif len(given) < len(values):
            partial[name] = cells
    return changed, partial


def equations(economies: Iterable[Economy]) -> list[dict[str, str]]:
    """For each economy, the equations that not all of them have."""
    each = [{f"{e.role}: {e.name}": f"{e.left} = {e.right}" for e in economy.equations} for economy in economies]
    shared = set.intersection(*(set(own.values()) for own in each))
    return [{name: text for name, text in own.items() if text not in shared} for own in each]


def overview(solutions: Iterable[Any]) -> Rows:
    facts: dict[str, Callable[[Any], object]] = {
        "economy": lambda solution: solution.economy.name,
        "solver": lambda solution: _solver(getattr(solution, "solver", None)),
        "variables": lambda solution: len(solution.economy.variables),
        "shocks": lambda solution: len(solution.economy.shocks),
    }
    listed = list(solutions)
    return {label: [str(fact(solution)) for solution in listed] for label, fact in facts.items()}


def _solver(solver: Any) -> str:
    if solver is None:
        return ABSENT
    kind = type(solver)
    chosen = [
        f"{key}={value!r}"
        for key, value in getattr(solver, "__dict__", {}).items()
        if key == "order" or (hasattr(kind, key) and repr(value) != repr(getattr(kind, key)))
    ]
    return ", ".join([kind.__name__, *chosen])


def _aligned(mappings: list[Mapping[str, Any]], missing: Any) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for mapping in mappings for key in mapping)
    return {key: [mapping.get(key, missing) for mapping in mappings] for key in keys}


def _differing(rows: Rows) -> Rows:
    return {key: cells for key, cells in rows.items() if len(set(cells)) > 1}
