"""The steady-state quantities that a race holds equal: reading ``hold=`` and ``free=``, and measuring them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.wiring import Wiring
from econblocks.core.errors import ArgumentError
from econblocks.core.language.block import checked_name
from econblocks.core.language.statements import Target
from econblocks.core.language.symbols import Expr, Formula, Symbol, symbols_in
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.arguments import by_name, real_number, select

Hold = str | Target | Iterable[str | Target] | Mapping[str, float | Formula | Target | None] | None
Free = Mapping[str, str | Mapping[str, str | None]] | None


@dataclass(frozen=True)
class Quantity:
    """A `formula` to be held at `value`, or at the first entrant's if that is None.

    `label` is what the user calls it, and `name` the parameter that is to hold its value. `free` has the parameter
    that the user chose for some entrants, or None for one that is let off.
    """

    label: str
    formula: Expr
    name: str
    value: float | None
    free: Mapping[str, str | None] = field(default_factory=dict)

    def lacking(self, model: Model) -> list[str]:
        """The names in the formula that an economy does not have."""
        labels = dict.fromkeys(symbol.label for symbol in symbols_in(self.formula))
        return [label for label in labels if not model.declared.supplies(label)]

    def wired(self, model: Model) -> Expr:
        """The formula in an economy's variables and parameters, as its targets are written."""
        return Wiring(model.declared, model.contents).of("")(self.formula)

    def target(self, name: str) -> Target:
        """The target at its value, which the parameter `name` is to hold."""
        assert self.value is not None
        return Target(lambda _: self.formula, self.value, name)

    def at(self, model: Model, point: Sequence[float]) -> float:
        """Its value at a steady state."""
        tape = Tape()

        def leaf(symbol: Symbol) -> int:
            return tape.constant(0.0) if symbol.label in model.shocks else tape.input(model.slot[symbol.label])

        (value,) = Program(tape, [Lowering(tape, leaf)(self.wired(model))])(point)
        return float(value)


def read_quantities(hold: Hold, free: Free, entrants: Collection[str]) -> list[Quantity]:
    """The quantities that the arguments of a race stand for."""
    if isinstance(hold, Mapping):
        quantities = [_labelled(label, given) for label, given in hold.items()]
    elif isinstance(hold, Iterable) and not isinstance(hold, str):
        quantities = [_listed(item) for item in hold]
    else:
        quantities = [] if hold is None else [_listed(hold)]
    labels = [quantity.label for quantity in quantities]
    for label in labels:
        if labels.count(label) > 1:
            raise ArgumentError(f"hold names {label!r} twice.")
    chosen = by_name("free", free)
    if chosen and not quantities:
        raise ArgumentError("free names the parameters that hold some quantities equal, so it needs hold.")
    select("held quantity", chosen, labels)
    return [replace(each, free=_by_entrant(each.label, chosen.get(each.label, {}), entrants)) for each in quantities]


def _listed(item: object) -> Quantity:
    if isinstance(item, str):
        return _labelled(item, None)
    if isinstance(item, Target):
        return _labelled(item.quantity.label if isinstance(item.quantity, Symbol) else item.name, item)
    raise ArgumentError(
        f'hold takes names or targets, as in hold=["leverage"] or hold={{"leverage": 2.0}}, not {item!r}. '
        'A formula needs a name: hold={"debt": lambda v: v.loans / v.capital}.'
    )


def _labelled(label: str, given: object) -> Quantity:
    name = f"{checked_name(label)}_target"
    if isinstance(given, Target):
        return Quantity(label, given.quantity, given.name, given.value)
    if callable(given):
        return Quantity(label, Target(given, 0, name).quantity, name, None)
    value = None if given is None else real_number(f"The value at which to hold {label!r}", given)
    return Quantity(label, Symbol(label), name, value)


def _by_entrant(label: str, given: object, entrants: Collection[str]) -> dict[str, str | None]:
    if isinstance(given, str):
        return dict.fromkeys(entrants, given)
    if not isinstance(given, Mapping) or not all(isinstance(name, str | None) for name in given.values()):
        raise ArgumentError(f"free[{label!r}] is a parameter's name, or a dict from entrants to names, not {given!r}.")
    select("entrant", given, list(entrants))
    return {str(entrant): parameter for entrant, parameter in given.items()}
