"""All that decides an economy's equations: its blocks, and what earlier swaps have left behind."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.roles import without
from econblocks.core.errors import ParameterError
from econblocks.core.language.block import Block
from econblocks.core.language.block_view import wired_names
from econblocks.core.language.ports import Parameter
from econblocks.core.language.sector import flatten
from econblocks.core.language.statements import Target


class Kept(NamedTuple):
    """A value that a block was built with, for one of its parameters or for an input."""

    value: float
    is_for_input: bool


@dataclass(frozen=True, eq=False)
class Composition:
    """Blocks in roles. A role inside a sector is dotted, as in ``home.lender``.

    Attributes
    ----------
    roles
        Every block, the idle ones too.
    dialect, targets, dropped
        As for ``Model``.
    idle_reports, idle_drivers
        The reports and processes that left with a block. They wait, and return with a block that has use for them.
    guests
        The processes that were taken out of a replaced sector. They give way to anything that the user asks for.
    inherited
        The parameters whose targets were taken over from a replaced block. These give way too.
    suspended
        The parameters whose targets rest: they need a name that the economy now lacks, or belong to an idle block.
    kept
        The values that blocks which have left were built with.
    meanings, target_values
        Which parameter each name last stood for, and the value that each target was last written with.
    """

    roles: Mapping[str, Block]
    dialect: Mapping[str, str]
    targets: Mapping[str, Target | None] = field(default_factory=dict)
    dropped: frozenset[tuple[str, str]] = frozenset()
    idle_reports: frozenset[str] = frozenset()
    idle_drivers: frozenset[str] = frozenset()
    guests: frozenset[str] = frozenset()
    inherited: frozenset[str] = frozenset()
    suspended: frozenset[str] = frozenset()
    kept: dict[str, Kept] = field(default_factory=dict)
    meanings: Mapping[str, str] = field(default_factory=dict)
    target_values: Mapping[str, float] = field(default_factory=dict)

    @property
    def idle(self) -> frozenset[str]:
        return self.idle_reports | self.idle_drivers

    @cached_property
    def has_leftovers(self) -> bool:
        """Whether a swap has left anything behind."""
        return bool(self.idle or self.guests or self.inherited or self.suspended)

    @cached_property
    def active(self) -> dict[str, Block]:
        """The blocks that are in the economy."""
        return without(self.roles, self.idle)

    def model(self, given: Mapping[str, float]) -> Model:
        """Assemble the equations. `given` holds the economy's own parameter values."""
        targets = {**self.targets, **dict.fromkeys(self.suspended)}
        model = Model(self.active, self.dialect, given, targets, self.dropped)
        for name, target in targets.items():
            if target is not None and name in model.declared.displaced:
                raise ParameterError(
                    f"A target frees {name!r}, which would become a variable. First calibrate({name}=None), "
                    "then free the mean of its process."
                )
        return model

    def with_targets(self, targets: Mapping[str, Target | None]) -> "Composition":
        """The composition with targets that the user has asked for; None releases a parameter."""
        return replace(
            self,
            targets={**self.targets, **targets},
            inherited=self.inherited.difference(targets),
            suspended=self.suspended.difference(targets),
        )

    def idle_parameters(self, blocks: Mapping[str, Block] | None = None) -> set[str]:
        """The parameters of the blocks that wait, and the values of their targets.

        `blocks` are the single blocks of all roles, if the caller has them already.
        """
        if not self.idle:
            return set()
        names = set()
        for role, block in (blocks or flatten(self.roles, self.dialect)).items():
            if role in self.idle:
                names.update(wired_names(block, Parameter))
                names.update(target.name for target in block.targets.values() if target is not None)
        return names


class Assembly(NamedTuple):
    """A composition, the economy's own parameter values, and the model of both."""

    composition: Composition
    given: dict[str, float]
    model: Model

    @property
    def values(self) -> dict[str, float]:
        """The value of every parameter. The model holds them as they were when it was made."""
        assembled = dict(zip(self.model.parameters, self.model.values.tolist(), strict=True))
        return {name: self.given.get(name, value) for name, value in assembled.items()}
