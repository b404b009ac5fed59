"""The class attributes by which a block declares what it takes and gives."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import sympy

from econblocks.core.errors import BlockError, ParameterError
from econblocks.core.language.statements import MarketHandle
from econblocks.core.language.symbols import Expr, Formula, Symbol
from econblocks.core.language.user_errors import evaluate_formula
from econblocks.core.support.arguments import real_number

UNITS = ("level", "gross rate", "net rate", "share", "log", "raw")
STACKING_RULES = ("add", "multiply")


class _Attribute:
    """A class attribute of a block that knows its own name and cannot be assigned to."""

    attribute: str

    def __set_name__(self, owner: type, name: str) -> None:
        self.attribute = name

    def __set__(self, block: Any, value: object) -> None:
        raise BlockError(f"Blocks are immutable: make a new one, {type(block).__name__}({self.attribute}=...).")


class Port(_Attribute):
    """A named connection. On a block it reads as the symbol of the name that it is wired to."""

    def __get__(self, block: Any, owner: type | None = None) -> Any:
        if block is None:
            return self
        if "names" not in vars(block):
            raise BlockError(
                f"{type(block).__name__} reads its port {self.attribute!r} before the ports are wired. "
                "In extra_ports(), and before super().__init__(), only options have values."
            )
        return handle_of(self, block.names[self.attribute])


@dataclass(eq=False)
class Input(Port):
    """A variable, parameter or shock that another block supplies.

    With a `default` the input is optional: if nothing supplies it, the default takes its place and is folded
    away. A default is a neutral number, or a formula in the block's other ports such as ``lambda b: b.output``.
    `end_of_period` confirms that a stock is meant to be used in the period in which it is chosen.

    `stacks` makes the name a *wedge*, which is neutral at one and may have several parts: any number of inline
    outputs, and one variable or given value. With ``"multiply"`` the wedge is their product; with ``"add"`` it is one
    plus the excess of each over one. A block that supplies a part sees that part, and all others see the whole.
    """

    default: float | Formula | Expr | None = None
    _: KW_ONLY
    end_of_period: bool = False
    stacks: str = ""
    doc: str = ""

    def __post_init__(self) -> None:
        _check_stacking("Input", self.stacks, self.default)
        if callable(self.default):
            self.default = evaluate_formula(self.default, "The default of an Input")
        elif not (self.default is None or isinstance(self.default, sympy.Expr) or _is_number(self.default)):
            raise BlockError(
                f"Input({self.default!r}): a default is a number, or a formula such as `lambda b: b.output`. "
                "To wire the port to another name, use rename()."
            )


@dataclass(eq=False)
class FallbackInput(Input):
    """An input that only the default of the port `serves` uses. It is not needed where a block supplies that port."""

    _: KW_ONLY
    serves: str


@dataclass(eq=False)
class WedgeConstant(Input):
    """Reads the value that a wedge has been given, or one, without the parts that blocks supply."""


@dataclass(eq=False)
class Output(Port):
    """A variable that this block declares. Exactly one block of an economy declares each variable.

    `guess` starts the search for the steady state, which stays strictly between `above` and `below`
    (`positive` is ``above=0``). `unit` decides how percent responses are shown: ``"level"`` in percent of the
    steady state; ``"gross rate"``, ``"net rate"``, ``"share"`` and ``"log"`` times 100; ``"raw"`` as it is.
    A `stock` is dated at the end of the period. An `inline` output is a shorthand and not a variable:
    its equation ``Eq(self.name, formula)`` is substituted wherever it is read. An `instrument` is set by a
    policy so that other blocks respond to it: an economy warns if none of them reads it.
    """

    guess: float | None = None
    _: KW_ONLY
    positive: bool = False
    above: float = -math.inf
    below: float = math.inf
    unit: str = "level"
    stock: bool = False
    inline: bool = False
    instrument: bool = False
    tex: str = ""
    doc: str = ""

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise BlockError(f"Output(unit={self.unit!r}): the units are {', '.join(map(repr, UNITS))}.")
        _check_bounds("Output", above=self.above, below=self.below)
        if self.positive:
            self.above = max(self.above, 0.0)
        if not self.above < starting_value(self) < self.below:
            raise BlockError(f"Output(guess={self.guess}) is not between its bounds {self.above} and {self.below}.")


@dataclass(eq=False)
class Parameter(Port):
    """A constant, with its default value and bounds.

    Blocks that declare the same name share one parameter. If another block declares the name as an output,
    the constant becomes that variable. `replaces` names a port of this block: unless it is given a value, the
    parameter starts from the constant which that port displaces, as the mean of a process does. `unit` says in a
    few words what the value is measured in: a swap warns if it hands a value to a parameter with another unit.
    `name` is what economies call the parameter, if the port's own name means something else in other blocks. Both
    spellings are then accepted, and no value passes between the two meanings.
    `stacks` is as for an `Input`, for the outputs that take the constant's place.
    """

    default: float | None = None
    _: KW_ONLY
    above: float = -math.inf
    below: float = math.inf
    at_least: float = -math.inf
    at_most: float = math.inf
    replaces: str = ""
    name: str = ""
    unit: str = ""
    stacks: str = ""
    tex: str = ""
    doc: str = ""

    def __post_init__(self) -> None:
        _check_bounds("Parameter", above=self.above, below=self.below, at_least=self.at_least, at_most=self.at_most)
        if self.replaces and not isinstance(self.replaces, str):
            raise BlockError("Parameter(replaces=...) takes the name of a port of the block, in quotes.")
        _check_stacking("Parameter", self.stacks, self.default)
        if not isinstance(self.unit, str):
            raise BlockError(f"Parameter(unit={self.unit!r}): a unit is a few words in quotes, such as 'goods'.")

    @property
    def bounds(self) -> str:
        """The bounds in words."""
        limits = {"above": self.above, "at least": self.at_least, "below": self.below, "at most": self.at_most}
        return " and ".join(f"{word} {limit:g}" for word, limit in limits.items() if math.isfinite(limit))


@dataclass(eq=False)
class IdleParameter(Parameter):
    """A parameter that is declared but moves nothing. `reason` tells whoever changes it why."""

    reason: str = ""


@dataclass(eq=False)
class Shock(Port):
    """A normal innovation with mean zero.

    Its standard deviation `std` is one unless it is given: as a number, or as the name of one of the block's
    parameters, which can then be changed and estimated.
    """

    _: KW_ONLY
    std: str | float = ""
    tex: str = ""
    doc: str = ""

    def __post_init__(self) -> None:
        if self.std is None or isinstance(self.std, str):
            return
        if isinstance(self.std, Port):
            raise BlockError("Shock(std=...) takes the name of the block's Parameter, in quotes, or a number.")
        self.std = real_number("The std of a Shock, unless it names a Parameter of the block,", self.std, BlockError)
        if self.std < 0:
            raise BlockError(f"Shock(std={self.std:g}): a standard deviation cannot be negative.")


@dataclass(eq=False)
class Contribution(Port):
    """A market that this block adds to, by ``yield self.<market>.add(amount)``."""

    _: KW_ONLY
    doc: str = ""


@dataclass(eq=False)
class Market(Port):
    """The sum of all contributions to this name; zero if there are none."""

    _: KW_ONLY
    doc: str = ""


@dataclass(eq=False)
class Option(_Attribute):
    """A choice made when the block is built. It is a plain Python value, so the block may branch on it."""

    default: Any
    choices: tuple[Any, ...] = ()
    _: KW_ONLY
    doc: str = ""

    def __get__(self, block: Any, owner: type | None = None) -> Any:
        return self if block is None else block.options[self.attribute]


def handle_of(port: Port, name: str) -> Any:
    """What a block's equations see of a port that is wired to `name`."""
    if isinstance(port, Contribution):
        return MarketHandle(name)
    return Symbol(name)


def starting_value(port: Output) -> float:
    """Where the search for a variable's steady state starts: at its guess, or else at a value within its bounds."""
    if port.guess is not None:
        return real_number("The guess of an Output", port.guess, BlockError)
    if math.isfinite(port.above) and math.isfinite(port.below):
        return (port.above + port.below) / 2
    neutral = 1.0 if port.unit in ("level", "gross rate") else 0.0
    if port.above < neutral < port.below:
        return neutral
    # Only one bound is finite here: start one unit inside it.
    return min(port.below - 1, max(port.above + 1, neutral))


def checked_value(port: Parameter, name: str, value: object, owner: str) -> float:
    """The value as a number, if it lies within the port's bounds. `name` and `owner` are for the error."""
    number = real_number(f"Parameter {name!r} of {owner}", value, ParameterError)
    if not (port.above < number < port.below and port.at_least <= number <= port.at_most):
        raise ParameterError(f"Parameter {name!r} of {owner} must be {port.bounds}, not {number:g}.")
    return number


def _is_number(value: Any) -> bool:
    if isinstance(value, str | bytes):
        return False
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True


def _check_stacking(kind: str, rule: object, default: object) -> None:
    if rule == "":
        return
    if rule not in STACKING_RULES:
        raise BlockError(f"{kind}(stacks={rule!r}): the rules are {' and '.join(map(repr, STACKING_RULES))}.")
    if default != 1:
        raise BlockError(f"A wedge is neutral at one: write {kind}(1, stacks={rule!r}).")


def _check_bounds(kind: str, **bounds: Any) -> None:
    for argument, bound in bounds.items():
        if not _is_number(bound) or math.isnan(bound):
            raise BlockError(f"{kind}({argument}={bound!r}): a bound is a number. For no bound, leave it out.")
