"""The values that a file has set so far."""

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
    """Carries a `Missing` out of an expression that uses it."""


class Workspace:
    """Dynare keeps parameters apart from MATLAB's workspace, and an assignment to a parameter sets both.

    Names in `fixed` were given by the user, and keep their values whatever the file says.
    """

    def __init__(self, outline: Outline, fixed: Mapping[str, float]) -> None:
        self.outline = outline
        self.fixed = fixed
        self.parameters: dict[str, Number] = {
            name: fixed[name] for name in outline.of_kind("parameter") if name in fixed
        }
        self.scalars: dict[str, Number] = dict(fixed)
        self.levels: dict[str, Number] = dict.fromkeys([*outline.of_kind("variable"), *outline.of_kind("shock")], 0.0)
        # A line such as `load`, which may have set any name that has no value.
        self.unknown_source: Missing | None = None

    def set_parameter(self, name: str, value: Number) -> None:
        self.parameters[name] = self.fixed.get(name, value)

    def set_scalar(self, name: str, value: Number) -> None:
        self.scalars[name] = self.fixed.get(name, value)

    def value(self, node: Node, span: Span, native: bool = False) -> Number:
        """The value of an expression. A `native` one sees MATLAB's scalars alone, whatever is declared."""
        try:
            return evaluate(node, lambda leaf: self._lookup(leaf, native))
        except Unknown as problem:
            reason, offset = problem.args
            return Missing(span.place(offset), reason)
        except _Propagate as problem:
            return problem.args[0]

    def values(self, node: Node, span: Span) -> list[float] | Missing:
        """The elements of an expression that may be a vector or a matrix, by columns."""
        value = self.value(node, span)
        return [value] if isinstance(value, float) else value

    def _lookup(self, leaf: Node, native: bool) -> float:
        name = leaf.value
        kind = None if native else self.outline.kind(name)
        if kind == "parameter":
            found = self.parameters.get(name)
        elif kind is not None:
            found = self.levels.get(name)
        else:
            found = self.scalars.get(name, _constant(name))
        if isinstance(found, float):
            return found
        if found is None and self.unknown_source is None:
            hint = self._suggestion(name) if kind is None else ""
            raise Unknown(f"{name!r} has no value here{hint}", leaf.position)
        raise _Propagate(found or self.unknown_source)

    def _suggestion(self, name: str) -> str:
        """A near name in brackets, since the sentence goes on after it."""
        question = nearest(name, [*self.scalars, *self.outline.names])
        if not question:
            return ""
        return question.rstrip("?").replace(" Did you mean", " (perhaps") + ")"


def _constant(name: str) -> float | None:
    """The value of a name such as ``pi``. Only ``inf`` and ``nan`` may be spelled in any case."""
    if name.lower() in ("inf", "nan"):
        return CONSTANTS[name.lower()]
    return CONSTANTS.get(name)


def known(
    value: Number, what: str, remedy: str = "Write the number into the file, or pass it in parameters=."
) -> float:
    """The number, or an error that says why `what` has none."""
    if isinstance(value, Missing):
        raise value.error(what, remedy)
    return value
