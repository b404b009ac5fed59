"""What a block says: equations, contributions to markets, calibration targets and correlations."""

from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy

from econblocks.core.errors import ArgumentError
from econblocks.core.language.symbols import Expr, Formula, Symbol, symbols_in
from econblocks.core.language.user_errors import as_expression, evaluate_formula
from econblocks.core.support.arguments import real_number


@dataclass(frozen=True)
class Equation:
    """A named equation ``left = right``, and the role of the block that it comes from."""

    name: str
    left: Expr
    right: Expr
    role: str = ""
    holds: Literal["always", "static", "dynamic"] = "always"
    # Only solvers for constraints read these two. In `regime`, the constraints that bind for this version of the
    # equation; `bound` is (variable, sign, limit) for ``min(sign * (variable - limit), sign * (left - right)) = 0``.
    regime: tuple[tuple[str, bool], ...] = ()
    bound: tuple[str, int, float] | None = None

    @property
    def symbols(self) -> list[Symbol]:
        return symbols_in(self.left, self.right)

    def transformed(self, change: Callable[[Expr], Expr]) -> "Equation":
        """The same equation with `change` applied to each side."""
        return replace(self, left=change(self.left), right=change(self.right))

    def __str__(self) -> str:
        return f"{self.name}: {self.left} = {self.right}"


@dataclass(frozen=True)
class Addition:
    """One term of a market's sum."""

    market: str
    amount: Expr


@dataclass(frozen=True)
class Calibration:
    """Yielded by a block to free one of its parameters so that `condition` holds in the steady state."""

    parameter: Symbol
    condition: sympy.Eq


@dataclass(frozen=True)
class Correlation:
    """Yielded by a block to correlate two shocks; `value` is an expression in parameters."""

    first: Symbol
    second: Symbol
    value: Any


@dataclass(frozen=True)
class Switch:
    """A named constraint that starts to bind where `binds` holds, and stops where `relaxes` does."""

    name: str
    binds: Expr
    relaxes: Expr


@dataclass(frozen=True)
class Root:
    """A steady-state guess: where `expression` crosses zero as the guessed variable goes from `low` to `high`."""

    expression: Expr
    low: float
    high: float


@dataclass(frozen=True)
class ClosedForm:
    """A whole steady state as one function, from current values by port to new values of variables and parameters.

    `computed` are the parameters that it always sets. Residuals up to `tolerance` are accepted as they are.
    """

    solve: Callable[[Mapping[str, float]], Mapping[str, float]]
    computed: frozenset[str]
    tolerance: float
    source: str


class Target:
    """A steady-state value to be hit by freeing a parameter.

    `quantity` is a variable's name, or a formula such as ``lambda v: v.government_spending / v.gdp``.
    The value becomes a parameter called `name`, by default ``<variable>_target``, so that
    ``with_parameters`` can change it. A formula needs a `name`.
    """

    def __init__(self, quantity: str | Formula, value: float, name: str | None = None) -> None:
        if isinstance(quantity, str):
            self.quantity = Symbol(quantity)
            name = name or f"{quantity}_target"
        elif name is None:
            raise ArgumentError("A target given as a formula needs name=..., the parameter that holds its value.")
        else:
            self.quantity = evaluate_formula(quantity, f"Target {name!r}")
        self.name = name
        self.value = real_number(f"The value of target {name!r}", value)

    def __repr__(self) -> str:
        return f"Target({self.quantity} = {self.value:g}, name={self.name!r})"


TargetLike = Target | tuple[str, float] | None


def as_target(parameter: str, target: TargetLike) -> Target | None:
    """Read what ``calibrate`` was given for a parameter: a target, a pair (variable, value), or None."""
    if target is None or isinstance(target, Target):
        return target
    if isinstance(target, tuple) and len(target) == 2:
        return Target(*target)
    raise ArgumentError(
        f"calibrate({parameter}={target!r}): name the parameter to free and give its target, "
        "as in calibrate(labor_disutility=Target('hours', 1 / 3))."
    )


Statement = Equation | Addition | Calibration | Correlation | Switch
Equations = Iterator[tuple[str, sympy.Eq] | Statement]
Guesses = Iterator[tuple[Symbol, Any]]


# While a block's equations are read: the terms that it has made, so that one that it forgets to yield is noticed.
additions_made: ContextVar[list[Addition]] = ContextVar("additions_made")


@dataclass(frozen=True)
class MarketHandle:
    """What a block sees of a market that it contributes to."""

    market: str

    def add(self, amount: Any) -> Addition:
        """One term of the market's sum, for the block to yield."""
        addition = Addition(self.market, as_expression(amount))
        additions_made.get([]).append(addition)
        return addition
