"""The public interface is a promise. Run this file to record what has been added to it."""

import dataclasses
import importlib
import inspect
from pathlib import Path

import sympy

RECORD = Path(__file__).resolve().parents[1] / "reference" / "interface.txt"
PACKAGES = ["", ".analysis", ".blocks", ".dynare", ".economies", ".estimation", ".solvers"]
MADE_BY_THE_LIBRARY = ("Solution", "Race", "Draws", "Mode", "Match", "ModFile", "Outcome", "Solver")
# Users meet these as results, without importing them.
RESULTS = {
    "linear_solution": "LinearSolution",
    "polynomial_solution": "PolynomialSolution",
    "piecewise": "PiecewiseSolution",
    "perfect_foresight": "ForesightSolution",
    "global_solution": "GlobalSolution",
}


def arguments(label, function):
    """One line for each way in which an argument can be passed, so that adding an optional one removes no line."""
    required = []
    for position, each in enumerate(p for p in inspect.signature(function).parameters.values() if p.name != "self"):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{label}({'*' if each.kind is each.VAR_POSITIONAL else '**'})"
            continue
        required += [each.name] * (each.default is each.empty)
        default = "" if each.default is each.empty else f"={each.default!r}"
        place = "" if each.kind is each.KEYWORD_ONLY else f"{position}: "
        if not each.name.startswith("_"):
            yield f"{label}({place}{each.name}{default})"
    yield f"{label} requires {', '.join(required) or 'nothing'}"


def members(label, kind):
    from econblocks import Block

    is_library_block = issubclass(kind, Block) and kind is not Block
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = dir(Block) if is_library_block else dir(Exception) if issubclass(kind, Exception) else ()
    for name in sorted({*dir(kind), *fields} - {*inherited}):
        member = inspect.getattr_static(kind, name, None)
        if (name == "__call__" or not name.startswith("_")) and not (is_library_block and inspect.isfunction(member)):
            yield from arguments(f"{label}.{name}", member) if inspect.isfunction(member) else [f"{label}.{name}"]
    if inspect.isfunction(kind.__init__) and not label.endswith(MADE_BY_THE_LIBRARY):
        yield from arguments(label, kind.__init__)


def flags():
    from econblocks.cli import _parser

    (commands,) = (action.choices for action in _parser()._actions if isinstance(action.choices, dict))
    for name, command in commands.items():
        yield from (f"econblocks {name} {flag}" for a in command._actions for flag in a.option_strings or [a.dest])


def interface():
    lines = list(flags())
    for suffix in PACKAGES:
        package = importlib.import_module(f"econblocks{suffix}")
        for name in package.__all__:
            label, value = f"econblocks{suffix}.{name}", getattr(package, name)
            lines.append(label)
            if inspect.isclass(value) and not issubclass(value, sympy.Basic):
                lines += members(label, value)
            elif inspect.isfunction(value):
                lines += arguments(label, value)
    for module, name in RESULTS.items():
        lines += members(name, getattr(importlib.import_module(f"econblocks.solvers.{module}"), name))
    return set(lines)


def test_no_name_or_argument_has_gone():
    assert not sorted(set(RECORD.read_text().splitlines()) - interface())


def test_nothing_is_public_by_accident():
    assert not sorted(interface() - set(RECORD.read_text().splitlines())), "if it is meant, run this file"


if __name__ == "__main__":
    before = RECORD.read_text().splitlines() if RECORD.exists() else []
    RECORD.write_text("\n".join(sorted(interface().union(before))) + "\n")
