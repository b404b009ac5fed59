"""What the numeric forms read of an assembled model. ``assembly.model.Model`` is the class that provides it."""

from collections.abc import Mapping
from typing import Protocol

from econblocks.core.language.ports import Output
from econblocks.core.language.statements import Equation, Root
from econblocks.core.language.symbols import Expr
from econblocks.core.numeric.matching import Matching


class Bounded(Protocol):
    """A parameter, of which only the bounds matter here."""

    @property
    def lower(self) -> float: ...

    @property
    def upper(self) -> float: ...


class ModelView(Protocol):
    """Equations in variables, shocks and parameters alone. ``Model`` says what each attribute holds."""

    variables: dict[str, Output]
    shocks: dict[str, Expr]
    correlations: dict[tuple[str, str], Expr]
    equations: list[Equation]
    dynamic_equations: list[Equation]
    targets: dict[str, Equation]
    guesses: dict[str, Expr | Root]
    matching: Matching
    names: list[str]
    slot: dict[str, int]

    @property
    def parameters(self) -> Mapping[str, Bounded]: ...

    def describe_name(self, name: str) -> str: ...
