"""An economy: blocks in roles, parameter values and calibration targets."""

import copy
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import networkx as nx

from econblocks.core.assembly.graph import block_graph, condensation
from econblocks.core.assembly.model import Model
from econblocks.core.assembly.unused_names import estimable_names, unused_dialect, unused_priors, unused_targets
from econblocks.core.errors import ArgumentError, EconblocksWarning, ParameterError, UnusedNameWarning, listing, nearest
from econblocks.core.language.block import Block, by_role, checked_block, checked_name, successor
from econblocks.core.language.formula_block import FormulaEquation
from econblocks.core.language.latex import economy_latex
from econblocks.core.language.ports import starting_value
from econblocks.core.language.sector import flatten, is_derived
from econblocks.core.language.statements import Equation, Target, TargetLike, as_target
from econblocks.core.language.symbols import Formula
from econblocks.core.priors import Prior
from econblocks.core.support.arguments import real_number, select
from econblocks.core.support.frozen import FrozenDict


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
            self._roles = by_role((), {**blocks, **roles})
        elif isinstance(blocks, Iterable):
            self._roles = by_role(tuple(blocks), roles)
        else:
            self._roles = by_role((blocks,), roles)
        self._name = str(name)
        self._dialect = {old: checked_name(new) for old, new in (dialect or {}).items()}
        self._given = _numbers(parameters or {})
        self._targets: dict[str, Target | None] = {}
        # (role, name) of each equation that has been replaced or dropped.
        self._dropped: frozenset[tuple[str, str]] = frozenset()
        self._guesses: dict[str, float] = {}
        self._priors = dict(priors or {})
        self._assemble()

        for parameter, value in self._given.items():
            self._model.checked_parameter(parameter, value)
        self._observables = tuple(select("variable", observables, self.variables))
        unused = [
            *unused_priors(self._model, self._priors),
            *unused_dialect(self._model, self._dialect),
            *unused_targets(self._model, self._roles),
        ]
        for message in unused:
            warnings.warn(message, UnusedNameWarning, stacklevel=2)

    @property
    def name(self) -> str:
        return self._name

    @property
    def blocks(self) -> Mapping[str, Block]:
        """The block in each role."""
        return FrozenDict(self._roles)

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
        return FrozenDict({name: prior for name, prior in self._priors.items() if name in known})

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of each parameter that can be set. Those that a target frees are in ``solution.parameters``."""
        values = dict(zip(self._model.parameters, self._values.tolist(), strict=True))
        return FrozenDict({name: values[name] for name in self._model.settable_parameters})

    @property
    def targets(self) -> Mapping[str, Equation]:
        """Each freed parameter, with the steady-state condition that sets it."""
        return FrozenDict(self._model.targets)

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

        A new block that has not been renamed takes over the wiring of the old one. Values that the new block was
        built with override the economy's.
        """
        changed = dict(self._roles)
        for role, block in roles.items():
            if role not in self._roles:
                hint = nearest(role, self._roles) or f" The roles are {listing(self._roles, 40)}."
                raise ArgumentError(f"There is no role {role!r}.{hint} For a new role, use add().")
            if block is None:
                del changed[role]
            else:
                changed[role] = successor(changed[role], checked_block(role, block))
        return self._recomposed(changed)

    def add(self, *blocks: Block, **roles: Block) -> "Economy":
        """Add blocks in new roles."""
        added = by_role(blocks, roles)
        for role in added:
            if role in self._roles:
                raise ArgumentError(f"The role {role!r} is taken. To swap its block, use replace({role}=...).")
        return self._recomposed({**self._roles, **added})

    def remove(self, *roles: str) -> "Economy":
        """Remove the blocks in some roles. What is left must be a whole economy."""
        emptied = select("role", roles, list(self._roles))
        return self.replace(**dict.fromkeys(emptied))

    def replace_equations(self, replacements: Mapping[str, Block | Formula | None]) -> "Economy":
        """Swap single equations by name, such as the tagged equations of a .mod file, all in one step.

        Each is replaced by a formula, ``lambda v: Eq(v.r, 1.5 * v.pi)``, or by a block, or dropped with None.
        A variable that is then in no equation goes too. Where blocks share a name, write ``"role: name"``.
        """
        changed = copy.copy(self)
        roles = dict(self._roles)
        for key, replacement in replacements.items():
            role, name = _find_equation(self._model.equations, str(key))
            if isinstance(roles.get(role), FormulaEquation):
                # An earlier replacement is a block that holds nothing else.
                del roles[role]
            else:
                changed._dropped |= {(role, name)}
            if replacement is None:
                continue
            if isinstance(replacement, Block | type):
                block = checked_block(str(key), replacement)
            else:
                block = FormulaEquation(name, replacement)
            roles[_free_role(block.default_role, roles)] = block
        return changed._recomposed(roles)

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
        changes = {**({} if values is None else values), **named}
        changed = copy.copy(self)
        unknown = changes.keys() - self._model.parameters.keys()
        if unknown and unknown & self._model.optional_inputs:
            changed._given = {**self._given, **_numbers(changes)}
            changed._assemble()
        numbers = {name: changed._model.checked_parameter(name, value) for name, value in changes.items()}
        for name, value in numbers.items():
            why_idle = changed._model.parameters[name].idle
            if why_idle and value != self.parameters.get(name):
                warnings.warn(f"Changing {name!r} has no effect: {why_idle}", EconblocksWarning, stacklevel=2)
        return with_values(changed, numbers)

    def calibrate(self, **targets: TargetLike) -> "Economy":
        """Free parameters to hit steady-state targets: ``calibrate(labor_disutility=Target("hours", 1 / 3))``.

        Targets are solved jointly with the steady state, and stay imposed when other parameters change.
        ``("hours", 1 / 3)`` is short for that target, and None makes a freed parameter an ordinary one again.
        """
        for name in targets:
            if name not in self._model.parameters:
                raise ParameterError(
                    f"calibrate() takes the parameter to free, and {name!r} is not one."
                    f"{nearest(name, self._model.parameters)} Write calibrate(<parameter>=Target(<variable>, <value>))."
                )
        added = {name: as_target(name, target) for name, target in targets.items()}
        # A new target's value overrides one that the economy was given for an earlier target of that name.
        reset = {target.name for target in added.values() if target is not None}
        changed = copy.copy(self)
        changed._targets = {**self._targets, **added}
        changed._given = {name: value for name, value in self._given.items() if name not in reset}
        changed._assemble()
        return changed

    def to_latex(self) -> str:
        """The equations, grouped by block, as an ``aligned`` environment."""
        return economy_latex(self._model.blocks, self._model.equations, self._model.parameters)

    def _repr_latex_(self) -> str:
        return f"$${self.to_latex()}$$"

    def __repr__(self) -> str:
        head = f"Economy {self._name!r}: {len(self.variables)} variables, {len(self.shocks)} shocks"
        return "\n".join([head, *(f"  {role}: {block!r}" for role, block in self._roles.items())])

    def _assemble(self) -> None:
        """Make the model of an economy that is being built or changed."""
        model = Model(self._roles, self._dialect, self._given, self._targets, self._dropped)
        self._model = model
        self._values = model.values
        self._start = [self._guesses.get(name, starting_value(port)) for name, port in model.variables.items()]

        displaced = model.declared.displaced
        for name, target in self._targets.items():
            if target is not None and name in displaced:
                raise ParameterError(
                    f"A target frees {name!r}, which would become a variable. First calibrate({name}=None), "
                    "then free the mean of its process."
                )
        # A target goes with the last block that has its parameter.
        declared = model.parameters.keys() | displaced.keys()
        self._targets = {name: target for name, target in self._targets.items() if name in declared}

    def _recomposed(self, roles: dict[str, Block]) -> "Economy":
        """This economy with other blocks. What the new ones bring overrides what the economy was given."""
        newcomers = {role: block for role, block in roles.items() if block is not self._roles.get(role)}
        overridden = _values_brought(newcomers, self._dialect)
        changed = copy.copy(self)
        changed._roles = roles
        changed._given = {name: value for name, value in self._given.items() if name not in overridden}
        # A new block comes with all of its equations, whichever were dropped from the old one.
        changed._dropped = frozenset(
            (role, name) for role, name in self._dropped if role.partition(".")[0] not in newcomers
        )
        changed._assemble()
        for message in unused_targets(changed._model, newcomers):
            warnings.warn(message, UnusedNameWarning, stacklevel=3)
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
    changed._given = {**economy._given, **numbers}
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


def _values_brought(newcomers: Mapping[str, Block], dialect: Mapping[str, str]) -> set[str]:
    """The parameters to which some blocks give values: by their settings, or as the values of their targets."""
    plain = {role: block for role, block in newcomers.items() if not is_derived(block)}
    parts = flatten(plain, dialect).values()
    names = {part.names[port] for part in parts for port in part.settings}
    for block in (*parts, *newcomers.values()):
        names |= {target.name for target in block.targets.values() if target is not None}
    return names


def _find_equation(equations: Iterable[Equation], key: str) -> tuple[str, str]:
    """The role and the name of the one equation that ``"name"`` or ``"role: name"`` stands for."""
    candidates: dict[str, set[tuple[str, str]]] = {}
    for equation in equations:
        for spelling in (equation.name, f"{equation.role}: {equation.name}"):
            candidates.setdefault(spelling, set()).add((equation.role, equation.name))
    select("equation", key, list(candidates))
    found = sorted(candidates[key])
    if len(found) > 1:
        choices = listing(f"'{role}: {key}'" for role, _ in found)
        raise ArgumentError(f"Several blocks have an equation {key!r}; write one of {choices}.")
    return found[0]


def _free_role(stem: str, taken: Collection[str]) -> str:
    """The first of ``stem``, ``stem_2``, ``stem_3`` and so on that is not taken."""
    role = stem
    number = 1
    while role in taken:
        number += 1
        role = f"{stem}_{number}"
    return role
