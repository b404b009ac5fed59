"""An economy: blocks in roles, parameter values and calibration targets."""

import copy
import dataclasses
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from econblocks.core.assembly.graph import block_graph, condensation
from econblocks.core.assembly.model import Model
from econblocks.core.assembly.unused_names import estimable_names, unused_dialect, unused_priors, unused_targets
from econblocks.core.errors import (
    ArgumentError,
    EconblocksWarning,
    ParameterError,
    UnreadWarning,
    UnusedNameWarning,
    nearest,
)
from econblocks.core.language.block import Block, by_role, checked_name
from econblocks.core.language.latex import economy_latex
from econblocks.core.language.ports import starting_value
from econblocks.core.language.sector import flatten
from econblocks.core.language.spellings import aliases, respelt
from econblocks.core.language.statements import Equation, TargetLike, as_target
from econblocks.core.language.symbols import Formula
from econblocks.core.priors import Prior
from econblocks.core.support.arguments import real_number, select
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.warn import warn_caller
from econblocks.core.swaps import requests
from econblocks.core.swaps.composition import Assembly, Composition
from econblocks.core.swaps.dangling import dangling, unread_parameters
from econblocks.core.swaps.giving_way import ready_for, without_guests
from econblocks.core.swaps.notices import warn_of
from econblocks.core.swaps.swap import Changes, explained_swap


class Economy:
    """Blocks wired together by the names of their ports. It is immutable: every change returns a new economy.

    Give the blocks by keyword, as a mapping from role to block, or as a list. The economy is checked at once.

    Parameters
    ----------
    name
        A title for tables and figures.
    parameters
        Values that override the blocks' own. They stay when a block is swapped for one with the same parameter.
    dialect
        What this economy calls some of the library's names, such as ``{"loans": "capital_loans"}``. It applies to
        every port that has not been renamed, also in blocks that are swapped in later.
    observables
        The variables that are meant to be matched with data.
    priors
        The prior of each parameter that is meant to be estimated.

    Warns
    -----
    UnusedNameWarning
        If a prior, an entry of the dialect or a block's target names nothing that it can apply to.
    UnreadWarning
        If a shock, a policy instrument or another supply reaches no block of the equilibrium.
    """

    def __init__(
        self,
        blocks: Mapping[str, Block] | Iterable[Block] = (),
        /,
        *,
        name: str = "economy",
        parameters: Mapping[str, float] | None = None,
        dialect: Mapping[str, str] | None = None,
        observables: Iterable[str] = (),
        priors: Mapping[str, Prior] | None = None,
        **roles: Block,
    ) -> None:
        if isinstance(blocks, Mapping):
            roles = by_role((), {**blocks, **roles})
        elif isinstance(blocks, Iterable):
            roles = by_role(tuple(blocks), roles)
        else:
            roles = by_role((blocks,), roles)
        self._name = str(name)
        dialect = {old: checked_name(new) for old, new in (dialect or {}).items()}
        self._composition = Composition(roles, dialect)
        spellings = aliases(list(flatten(roles, dialect).values())) if parameters or priors else {}
        self._given = _numbers(respelt(parameters or {}, spellings))
        self._guesses: dict[str, float] = {}
        self._priors = respelt(priors or {}, spellings)
        self._assemble()

        for parameter, value in self._given.items():
            self._model.checked_parameter(parameter, value)
        self._observables = tuple(select("variable", observables, self.variables))
        unused = [
            *unused_priors(self._model, self._priors),
            *unused_dialect(self._model, dialect),
            *unused_targets(self._model, roles),
        ]
        for message in unused:
            warnings.warn(message, UnusedNameWarning, stacklevel=2)
        for message in self._model.derived(dangling).values():
            warn_caller(message, UnreadWarning)

    @property
    def name(self) -> str:
        return self._name

    @property
    def blocks(self) -> Mapping[str, Block]:
        """The block in each role."""
        return FrozenDict(self._composition.active)

    @property
    def model(self) -> Model:
        """The assembled equations and their numeric forms, for the authors of solvers.

        Economies that differ only in their parameters' values share one model. Treat it as read-only.
        """
        return self._model

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self._model.variables)

    @property
    def shocks(self) -> tuple[str, ...]:
        return tuple(self._model.shocks)

    @property
    def observables(self) -> tuple[str, ...]:
        return tuple(name for name in self._observables if name in self._model.variables)

    @property
    def priors(self) -> Mapping[str, Prior]:
        """The priors of those parameters that the economy has; ``stderr_<variable>`` is a measurement error."""
        known = set(estimable_names(self._model))
        return FrozenDict({name: prior for name, prior in self._priors.items() if name in known}, self._model.aliases)

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of each parameter that can be set. Those that a target frees are in ``solution.parameters``."""
        values = dict(zip(self._model.parameters, self._values.tolist(), strict=True))
        return FrozenDict({name: values[name] for name in self._model.settable_parameters}, self._model.aliases)

    @property
    def targets(self) -> Mapping[str, Equation]:
        """Each freed parameter, with the steady-state condition that sets it."""
        return FrozenDict(self._model.targets, self._model.aliases)

    @property
    def equations(self) -> tuple[Equation, ...]:
        """The equations as they are solved: markets summed, shorthands substituted and defaults folded away."""
        return tuple(self._model.equations)

    @property
    def graph(self) -> nx.DiGraph:
        """Roles as nodes. An edge lists the ``variables`` that flow along it, and those that it ``determines``."""
        return block_graph(self._model)

    @property
    def dag(self) -> nx.DiGraph:
        """The graph with each cycle contracted to one node, which has ``members`` and a ``kind``.

        The kinds are ``"driving"``, ``"simultaneous"`` and ``"reporting"``.
        """
        return condensation(self.graph)

    def replace(self, **roles: Block | None) -> "Economy":
        """Swap the blocks in some roles, all in one step; None empties a role.

        A role inside a sector is dotted: ``replace(**{"home.lender": GKBank()})``. A new block that has not been
        renamed takes over the wiring of the old one. Values and targets stay while some block has their parameter,
        unless the new block was built with its own. The processes that drive the old block's parameters, and the
        reports that need its variables, leave with it unless the new block has use for them.

        Warns
        -----
        SwapWarning
            If a report, a shock or a target leaves, a parameter or an input changes its value or its unit, or a
            renamed block leaves a port wired otherwise than the old block had it.
        UnreadWarning
            If a shock, a policy instrument or another supply is left with no reader in the equilibrium.
        """
        return self._changed(requests.replacements(self._composition, roles))

    def add(self, *blocks: Block, **roles: Block) -> "Economy":
        """Add blocks in new roles. A dotted role, such as ``"home.wages"``, puts one inside a sector."""
        return self._changed(requests.additions(self._composition, blocks, roles))

    def remove(self, *roles: str) -> "Economy":
        """Remove the blocks in some roles. What is left must be a whole economy."""
        return self._changed(requests.removals(self._composition, roles))

    def replace_equations(self, replacements: Mapping[str, Block | Formula | None]) -> "Economy":
        """Swap single equations by name, such as the tagged equations of a .mod file, all in one step.

        Each is replaced by a formula, ``lambda v: Eq(v.r, 1.5 * v.pi)``, or by a block, or dropped with None.
        A variable that is then in no equation goes too. Where blocks share a name, write ``"role: name"``.
        """
        changes, dropped = requests.equation_changes(self._composition, self._model, replacements)
        changed = copy.copy(self)
        changed._composition = dataclasses.replace(self._composition, dropped=dropped)
        return changed._changed(changes)

    def changes_from(self, base: "Economy") -> Any:
        """What differs from `base`: blocks, shocks, targets, parameters, priors, observables and the steady state.

        The result prints as a short table, has each part as an attribute, and is false if nothing differs. Both
        economies are solved to first order; if one cannot be, the rest is still listed.

        Examples
        --------
        >>> from econblocks import blocks, economies
        >>> base = economies.new_keynesian()
        >>> list(base.replace(lender=blocks.GKBank()).changes_from(base).blocks)
        ['lender']
        """
        # It needs the solvers, which lie above this module.
        from econblocks.analysis.changes import changes_between

        return changes_between(base, self)

    def with_guesses(self, values: Mapping[str, float] | None = None, /, **named: float) -> "Economy":
        """Start the search for the steady state from these levels, in place of the blocks' own guesses."""
        given = {**(values or {}), **named}
        guesses = {name: real_number(f"The guess for {name!r}", value) for name, value in given.items()}
        select("variable", guesses, self.variables)
        changed = copy.copy(self)
        changed._guesses = {**self._guesses, **guesses}
        changed._start = [guesses.get(name, old) for name, old in zip(self.variables, self._start, strict=True)]
        return changed

    def with_parameters(self, values: Mapping[str, float] | None = None, /, **named: float) -> "Economy":
        """Change parameter values, with no symbolic work. A value for an optional input makes it a parameter."""
        if not (values is None or hasattr(values, "keys")):
            raise ArgumentError(f"Give parameters by name, as in with_parameters(habit=0.6), not as {values!r}.")
        changes = respelt({**({} if values is None else values), **named}, self._model.aliases)
        assembly = self._assembly
        if self._composition.has_leftovers:
            assembly, changes = ready_for(assembly, changes)
        changed = self._with(assembly)
        unknown = changes.keys() - changed._model.parameters.keys()
        if unknown and unknown & changed._model.optional_inputs:
            changed._given = {**changed._given, **_numbers(changes)}
            changed._assemble()
        numbers = {name: changed._model.checked_parameter(name, value) for name, value in changes.items()}
        for name, value in numbers.items():
            why_idle = changed._model.parameters[name].idle
            if name in changed._model.derived(unread_parameters):
                why_idle = why_idle or "it is only in equations that were replaced."
            if why_idle and value != self.parameters.get(name):
                warnings.warn(f"Changing {name!r} has no effect: {why_idle}", EconblocksWarning, stacklevel=2)
        return with_values(changed, numbers)

    def calibrate(self, **targets: TargetLike) -> "Economy":
        """Free parameters to hit steady-state targets: ``calibrate(labor_disutility=Target("hours", 1 / 3))``.

        Targets are solved jointly with the steady state, and stay imposed when other parameters change.
        ``("hours", 1 / 3)`` is short for that target, and None makes a freed parameter an ordinary one again.
        """
        targets = respelt(targets, self._model.aliases)
        changed = self._with(without_guests(self._assembly, targets))
        waiting = changed._composition.idle_parameters()
        for name, target in targets.items():
            if name not in changed._model.parameters and not (target is None and name in waiting):
                raise ParameterError(
                    f"calibrate() takes the parameter to free, and {name!r} is not one."
                    f"{nearest(name, self._model.parameters)} Write calibrate(<parameter>=Target(<variable>, <value>))."
                )
        added = {name: as_target(name, target) for name, target in targets.items()}
        # A new target's value overrides one that the economy was given for an earlier target of that name.
        reset = {target.name for target in added.values() if target is not None}
        changed._composition = changed._composition.with_targets(added)
        changed._given = {name: value for name, value in changed._given.items() if name not in reset}
        changed._assemble()
        return changed

    def to_latex(self) -> str:
        """The equations, grouped by block, as an ``aligned`` environment."""
        return economy_latex(self._model.blocks, self._model.equations, self._model.parameters)

    def _repr_latex_(self) -> str:
        return f"$${self.to_latex()}$$"

    def __repr__(self) -> str:
        head = f"Economy {self._name!r}: {len(self.variables)} variables, {len(self.shocks)} shocks"
        return "\n".join([head, *(f"  {role}: {block!r}" for role, block in self.blocks.items())])

    def _assemble(self) -> None:
        """Make the model of an economy that is being built or changed."""
        self._adopt(self._composition.model(self._given))

    def _adopt(self, model: Model) -> None:
        self._model = model
        self._values = model.values
        self._start = [self._guesses.get(name, starting_value(port)) for name, port in model.variables.items()]

    @property
    def _assembly(self) -> Assembly:
        return Assembly(self._composition, self._given, self._model)

    def _with(self, assembly: Assembly) -> "Economy":
        """A copy of this economy with another composition, other values of its own, or another model."""
        changed = copy.copy(self)
        changed._composition = assembly.composition
        changed._given = assembly.given
        if assembly.model is not self._model:
            changed._adopt(assembly.model)
        return changed

    def _changed(self, changes: Changes) -> "Economy":
        """This economy with other blocks in some roles. The user is told of all else that changes."""
        swap = explained_swap(self._assembly, changes)
        warn_of(swap, self.observables, self.priors)
        changed = self._with(swap.new)
        changed._priors = {name: prior for name, prior in self._priors.items() if name not in swap.exchange.redefined}
        return changed


def checked_economy(economy: object) -> Economy:
    """The argument, if it is an economy."""
    if isinstance(economy, Economy):
        return economy
    if hasattr(economy, "economy"):
        hint = " Use its .economy."
    elif callable(economy):
        hint = " Call it to get one."
    else:
        hint = ""
    raise ArgumentError(f"Expected an Economy, not {type(economy).__name__}.{hint}")


def with_values(economy: Economy, numbers: Mapping[str, float]) -> Economy:
    """Set parameters that are known to be valid. It skips the checks of ``with_parameters``, for speed."""
    first_parameter_slot = len(economy._start)
    places = [economy._model.slot[name] - first_parameter_slot for name in numbers]
    changed = copy.copy(economy)
    changed._given = {**economy._given, **respelt(numbers, economy._model.aliases)}
    changed._values = economy._values.copy()
    changed._values[places] = list(numbers.values())
    return changed


def with_priors(economy: Economy, priors: Mapping[str, Prior]) -> Economy:
    """Set priors without checking their names, so that some can wait for a block that is swapped in later."""
    changed = copy.copy(economy)
    changed._priors = dict(priors)
    return changed


def first_guess(economy: Economy) -> list[float]:
    """The point at which the search for the steady state starts: each variable's guess, then the parameters."""
    return economy._start + economy._values.tolist()


def guessed_variables(economy: Economy) -> frozenset[str]:
    """The variables whose guess the user gave. The blocks' formulas do not override these."""
    return frozenset(economy._guesses)


def _numbers(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: real_number(f"Parameter {name!r}", value, ParameterError) for name, value in values.items()}
