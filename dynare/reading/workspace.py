"""The values that a file has set so far."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from econblocks.core.errors import ModFileError, nearest
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.syntax.arithmetic import CONSTANTS, Unknown, evaluate
from econblocks.dynare.syntax.grammar import Node
from econblocks.dynare.syntax.source import Place, Span


@dataclass(frozen=True)
class Missing:
    """Stands for a value that cannot be known. It becomes an error only if the model needs it."""

    place: Place
    reason: str

    def error(self, what: str, remedy: str) -> ModFileError:
        return self.place.error(f"{self.reason}, so {what} has no known value. {remedy}")


Number = float | Missing


class _Propagate(Exception):
    pass


class Workspace:
    """Dynare keeps parameters apart from MATLAB's workspace, and an assignment to a parameter sets both.

    Names in `fixed` were given by the user, and keep their values whatever the file says.
    """

    def __init__(self, outline: Outline, fixed: Mapping[str, float]) -> None:
        self.outline, self.fixed = outline, fixed
        self.parameters: dict[str, Number] = {
            name: fixed[name] for name in outline.of_kind("parameter") if name in fixed
        }
        self.scalars: dict[str, Number] = dict(fixed)
        self.levels: dict[str, Number] = dict.fromkeys([*outline.of_kind("variable"), *outline.of_kind("shock")], 0.0)
        self.unknown_source: Missing | None = None

    def set_parameter(self, name: str, value: Number) -> None:
        self.parameters[name] = self.fixed.get(name, value)

    def set_scalar(self, name: str, value: Number) -> None:
        self.scalars[name] = self.fixed.get(name, value)

    def value(self, node: Node, span: Span, native: bool = False) -> Number:
        def lookup(leaf: Node) -> float:
            name, kind = leaf.value, None if native else self.outline.kind(leaf.value)
            table = self.parameters if kind == "parameter" else self.levels if kind else self.scalars
            found = table.get(
                name, None if kind else CONSTANTS.get(name, {"inf": math.inf, "nan": math.nan}.get(name.lower()))
            )
            if found is None and self.unknown_source is None:
                hint = (
                    nearest(name, [*self.scalars, *self.outline.names])
                    .rstrip("?")
                    .replace(" Did you mean", " (perhaps")
                )
                raise Unknown(f"{name!r} has no value here" + (f"{hint})" if hint and not kind else ""), leaf.position)
            if not isinstance(found, float):
                raise _Propagate(found or self.unknown_source)
            return found

        try:
            return evaluate(node, lookup)
        except Unknown as problem:
            return Missing(span.place(problem.args[1]), problem.args[0])
        except _Propagate as problem:
            return problem.args[0]


def known(
    value: Number, what: str, remedy: str = "Write the number into the file, or pass it in parameters=."
) -> float:
    if isinstance(value, Missing):
        raise value.error(what, remedy)
    return value
