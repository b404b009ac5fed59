"""The output gap, which is zero at rest unless prices or wages fail to keep up with trend inflation."""

import math
from collections.abc import Collection
from functools import cached_property

from sympy import log

from econblocks.blocks._twin_ports import name_of
from econblocks.blocks.definitions import Definition
from econblocks.core.assembly.model import Model
from econblocks.core.assembly.rest_check import CheckedAtRest, RestCheck
from econblocks.core.errors import UnreadWarning, listing
from econblocks.core.language.block import replaced_equation
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.numeric.terms import TermSizes
from econblocks.core.support.warn import warn_caller

_NOMINAL_PORTS = ("inflation", "general_inflation", "wage_inflation", "inflation_target")
_SAME_LEVEL = 1e-6
_ROUNDING = 1e-10


class OutputGap(Definition, CheckedAtRest):
    """The log of output over the twin's.

    `setters` are the roles whose prices or wages the twin makes flexible by itself. If the twin `has_stand_ins` of the
    user's, it may be meant to rest elsewhere, and only the markups of the setters are compared.
    """

    def __init__(
        self, name: str, output: str, suffix: str, setters: Collection[str] = (), has_stand_ins: bool = False
    ) -> None:
        super().__init__(name, lambda v: log(v[output] / v[output + suffix]), unit="log")
        self.compared = () if has_stand_ins else (output, output + suffix)
        self.setters = tuple(sorted(setters))

    def rest_check(self, role: str, model: Model) -> RestCheck:
        return _SameRest(self, role.rpartition(".")[0], model)


class _SameRest:
    """Warns if the twin in a role rests elsewhere than the economy, and trend inflation is not the reason."""

    def __init__(self, gap: OutputGap, twin: str, model: Model) -> None:
        self._model = model
        self._setters = {role: found for role in gap.setters if (found := _seen_from(twin, role, model))}
        replaced = {role: replaced_equation(block, role) for role, block in model.blocks.items()}
        self._owners = {role: equation[0] for role, equation in replaced.items() if equation}

        pairs: list[list[str | None]] = [[gap.names[port] for port in gap.compared]] if gap.compared else []
        for role, original in self._setters.items():
            versions = (model.blocks[original], model.blocks.get(f"{twin}.{role}"))
            pairs.append([name_of(block, "marginal_cost") if block else None for block in versions])
        self._pairs = [(own, other) for own, other in pairs if own in model.variables and other in model.variables]
        # Whoever has changed an equation of the twin itself has said where it rests.
        if any(owner.startswith(f"{twin}.") for owner in self._owners.values()):
            self._pairs = []

    def __call__(self, point: list[float]) -> None:
        slot = self._model.slot
        for own, other in self._pairs:
            level = point[slot[own]]
            twins_level = point[slot[other]]
            if math.isclose(level, twins_level, rel_tol=_SAME_LEVEL):
                continue
            if self._is_indexed(point):
                warn_caller(self._message(own, level, other, twins_level), UnreadWarning)
            return

    def _message(self, own: str, level: float, other: str, twins_level: float) -> str:
        roles = list(self._setters)
        where = f"in {listing(map(repr, roles))}" if roles else "in a block that gives way in it"
        return (
            f"The twin rests elsewhere than the economy, though no trend inflation is left unindexed: {own} is "
            f"{level:.4g} and {other} is {twins_level:.4g}. So the output gap is not zero at rest. The twin lacks "
            f"something real {where}, such as a subsidy or another markup than the elasticity's; or prices there are "
            "indexed to another rate than inflation rests at. Set what is real in a block of its own, or name the "
            "twin's version: FlexiblePriceTwin(flexible={role: block})."
        )

    def _is_indexed(self, point: list[float]) -> bool:
        """Whether the setters' equations would hold as well with inflation and its target at zero."""
        model = self._model
        for role, (residuals, sizes) in self._programs.items():
            block = model.blocks[role]
            nominal = [name for port in _NOMINAL_PORTS if (name := name_of(block, port) or "") in model.slot]
            if not nominal:
                continue
            trend = point[model.slot[nominal[0]]]
            # Inflation that is written as a net rate is zero where there is no trend.
            if abs(trend) < _ROUNDING:
                continue
            stable = list(point)
            for name in nominal:
                stable[model.slot[name]] = point[model.slot[name]] / trend
            changes = zip(residuals(stable), residuals(point), sizes(point), strict=True)
            if not all(abs(new - old) <= _ROUNDING * max(size, 1.0) for new, old, size in changes):
                return False
        return True

    @cached_property
    def _programs(self) -> dict[str, tuple[Program, Program]]:
        """For each setter, the residuals of its equations at rest, and the sizes of their terms."""
        model = self._model
        tape = Tape()

        def at_rest(symbol: Symbol) -> int:
            return tape.constant(0.0) if symbol.label in model.shocks else tape.input(model.slot[symbol.label])

        lowering = Lowering(tape, at_rest)
        terms = TermSizes(tape)
        programs = {}
        for role in self._setters.values():
            own = [each for each in model.equations if self._owners.get(each.role, each.role) == role]
            nodes = [lowering.difference(each.left, each.right) for each in own]
            programs[role] = (Program(tape, nodes), Program(tape, [terms(node) for node in nodes]))
        return programs


def _seen_from(twin: str, role: str, model: Model) -> str | None:
    """The full role of a block that the twin knows by its role in the nearest sector that has it."""
    holders = twin.split(".")
    candidates = (".".join([*holders[:depth], role]) for depth in reversed(range(len(holders))))
    return next((candidate for candidate in candidates if candidate in model.blocks), None)
