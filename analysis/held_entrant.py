"""Calibrating one entrant of a race to the quantities that are held equal."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from econblocks.analysis import levers
from econblocks.analysis.held_quantities import Quantity
from econblocks.analysis.report.differences import digits_to_tell_apart
from econblocks.analysis.report.held_table import Held
from econblocks.core.assembly.model import Model
from econblocks.core.economy import Economy
from econblocks.core.errors import (
    EconblocksError,
    ParameterError,
    SteadyStateError,
    listing,
)
from econblocks.core.language.symbols import Symbol, symbols_in
from econblocks.solvers.steady.solve import steady_point

# A search that finds no steady state is slow, so only the best few choices of parameters are tried.
_MOST_ATTEMPTS = 6
_TOLERANCE = 1e-8
_ZERO = 1e-12


def declaring_roles(model: Model, quantities: Sequence[Quantity]) -> set[str]:
    """The roles that declare the quantities' variables."""
    owner = model.declared.owner
    labels = {symbol.label for quantity in quantities for symbol in symbols_in(quantity.formula)}
    # Hours set the scale of output, while the producer's parameters also change its shape.
    for output in [label for label in labels if label.endswith("output")]:
        hours = output.removesuffix("output") + "hours"
        if hours in owner:
            labels.add(hours)
        else:
            # The output of several countries has no hours of its own.
            labels |= {name for name in owner if name.endswith("_hours") and owner[name] not in model.derived_roles}
    return {owner[label] for label in labels if label in owner}


def levels_of(quantities: Sequence[Quantity], economy: Economy) -> np.ndarray:
    point = steady_point(economy)
    return np.array([quantity.at(economy.model, point) for quantity in quantities])


def sizes_of(levels: np.ndarray) -> np.ndarray:
    """What the slopes of quantities at these levels are measured against."""
    return np.where(np.abs(levels) < _ZERO, 1.0, np.abs(levels))


def is_let_off(quantity: Quantity, entrant: str) -> bool:
    return entrant in quantity.free and quantity.free[entrant] is None


@dataclass
class HeldEntrant:
    """One entrant on its way to the targets. It may free parameters of `roles`, but not those that are `kept`."""

    entrant: str
    economy: Economy
    quantities: Sequence[Quantity]
    roles: Collection[str]
    kept: Collection[str]

    def first_choice(self) -> dict[str, str]:
        """The best parameters for those quantities that one of their own candidates moves."""
        start = steady_point(self.economy)
        settled = {each.label: name for each in self.quantities if (name := self._settle(each, start))}
        rest = [each for each in self.quantities if each.label not in settled and self._can_be_moved(each)]
        return settled | self._choices(rest, {})[0]

    def _can_be_moved(self, quantity: Quantity) -> bool:
        measure = partial(levels_of, [quantity])
        now = measure(self.economy)
        slopes = (levers.slopes(self.economy, name, measure, now) for name in self._candidates([quantity]))
        return any(abs(slope[0]) > levers.LEAST_SLOPE * sizes_of(now)[0] for slope in slopes)

    def result(self, common: Mapping[str, str]) -> tuple[Economy, dict[str, Held]]:
        """The calibrated entrant and what it freed. The parameters in `common` are tried first for their quantities."""
        original = self.economy
        wanted = [quantity for quantity in self.quantities if not is_let_off(quantity, self.entrant)]
        for quantity in wanted:
            if lacking := quantity.lacking(original.model):
                raise ParameterError(f"It has no {listing(lacking)} to hold equal. {self._let_off(quantity)}")
            _check_bounds(quantity, original)
        start = _steady_point_or_none(original)
        settled: dict[str, str] = {}
        for quantity in wanted:
            if parameter := self._settle(quantity, start):
                settled[quantity.label] = parameter
        rest = [quantity for quantity in wanted if quantity.label not in settled]

        attempts = []
        for choice in islice(self._choices_in_turn(rest, common), _MOST_ATTEMPTS):
            freed = settled | choice
            try:
                economy = self._calibrated(wanted, freed)
                point = steady_point(economy)
                _check_reached(economy, point, wanted)
            except EconblocksError as error:
                attempts.append((freed, error))
                continue
            before = original.parameters if start is None else _parameters_at(original, start)
            held = {each.label: _held(each, freed.get(each.label), before, economy, point) for each in self.quantities}
            return economy, held
        tried = "; or ".join(" and ".join(freed.values()) or "nothing" for freed, _ in attempts)
        goal = " and ".join(f"{quantity.label} = {quantity.value:.6g}" for quantity in wanted)
        raise SteadyStateError(
            f"It does not reach {goal} by freeing {tried}. Choose other values, or name other parameters to free. "
            f"At the first attempt: {attempts[0][1]}"
        )

    def _let_off(self, quantity: Quantity) -> str:
        argument = {quantity.label: {self.entrant: None}}
        return f"To race it as it is: free={argument}, or --free '{self.entrant}:{quantity.label}=none'."

    def _settle(self, quantity: Quantity, start: list[float] | None) -> str | None:
        """The parameter that sets a quantity already: by a target, or by being that quantity.

        If the user names another, that target is released where it stands.
        """
        model = self.economy.model
        named = quantity.free.get(self.entrant)
        formula = quantity.wired(model)
        if isinstance(formula, Symbol) and formula.label in model.settable_parameters:
            if named not in (None, formula.label):
                raise ParameterError(f"{quantity.label} is a parameter of it, which {named!r} does not move.")
            return formula.label
        for parameter, target in model.targets.items():
            if target.left != formula:
                continue
            if named in (None, parameter):
                return parameter
            self.economy = self.economy.calibrate(**{parameter: None})
            if start is not None:
                self.economy = self.economy.with_parameters({parameter: start[model.slot[parameter]]})
        return None

    def _choices_in_turn(self, quantities: list[Quantity], common: Mapping[str, str]) -> Iterator[dict[str, str]]:
        """The choices that keep to the race's common parameters, then the others."""
        named = {each.free.get(self.entrant) for each in quantities}
        usable = set(self.economy.model.settable_parameters) - named
        unnamed = [each.label for each in quantities if self.entrant not in each.free]
        preferred = {label: common[label] for label in unnamed if common.get(label) in usable.difference(self.kept)}
        first: list[dict[str, str]] = []
        if preferred:
            # If the common parameters cannot do it here, the search among all says why.
            with suppress(ParameterError):
                first = self._choices(quantities, preferred)[: _MOST_ATTEMPTS // 2]
        yield from first
        yield from (choice for choice in self._choices(quantities, {}) if choice not in first)

    def _choices(self, quantities: list[Quantity], preferred: Mapping[str, str]) -> list[dict[str, str]]:
        """The ways to give these quantities a parameter each, best first. There is at least one."""
        named = {each.label: name for each in quantities if (name := each.free.get(self.entrant))}
        named |= preferred
        for name in named.values():
            self._check_can_be_freed(name, list(named.values()))
        if len(named) == len(quantities):
            return [named]

        measure = partial(levels_of, quantities)
        now = measure(self.economy)
        values = np.array([quantity.value for quantity in quantities])
        sizes = sizes_of(np.maximum(np.abs(now), np.abs(values)))
        candidates = dict.fromkeys([*named.values(), *self._candidates(quantities)])
        columns = {name: levers.slopes(self.economy, name, measure, now) / sizes for name in candidates}

        rows = []
        for row, quantity in enumerate(quantities):
            is_moved = any(abs(column[row]) > levers.LEAST_SLOPE for column in columns.values())
            if is_moved or quantity.label in named:
                rows.append(row)
            elif not _is_at(now[row], values[row]):
                problem = f"{quantity.label} is {_mismatch(now[row], values[row])}. No parameter moves it"
                raise ParameterError(self._no_lever(problem, candidates, quantity))
        labels = [quantities[row].label for row in rows]
        if len(named) == len(labels):
            return [named]
        gaps = ((values - now) / sizes)[rows]
        movers = {
            name: column[rows]
            for name, column in columns.items()
            if name in named.values() or np.abs(column[rows]).max() > levers.LEAST_SLOPE
        }
        has_choice = len(movers) > len(labels)
        effects = levers.side_effects(self.economy, movers) if has_choice else dict.fromkeys(movers, np.zeros(0))
        ranked = levers.ranked_choices(movers, effects, gaps, [named.get(label) for label in labels])
        if ranked:
            return [dict(zip(labels, choice, strict=True)) for choice in ranked]
        if not named and all(map(_is_at, now, values)):
            return [{}]
        problem = f"No parameters move {' and '.join(labels)} independently"
        raise ParameterError(self._no_lever(problem, candidates, quantities[rows[-1]]))

    def _check_can_be_freed(self, name: str, all_named: list[str]) -> None:
        model = self.economy.model
        if all_named.count(name) > 1:
            raise ParameterError(f"{name!r} is named for two quantities, and each needs a parameter of its own.")
        if name in model.targets:
            target = model.targets[name]
            raise ParameterError(f"{name!r} is already freed so that {target.left} = {target.right}. Name another.")
        if name not in model.settable_parameters:
            raise ParameterError(f"It has no parameter {name!r} to free. Name one for each entrant, or none.")

    def _candidates(self, quantities: list[Quantity]) -> list[str]:
        """The parameters of the blocks in which entrants differ, and of those that declare the quantities."""
        model = self.economy.model
        roles = {*self.roles, *declaring_roles(model, quantities)}
        return [name for name in levers.parameters_of(model, roles) if name not in self.kept]

    def _no_lever(self, problem: str, candidates: Collection[str], quantity: Quantity) -> str:
        among = f"among {listing(candidates, 12)}" if candidates else "in the blocks that differ"
        targets = listing(target.name for target in self.economy.targets.values())
        in_place = f", with its own targets in place ({targets})" if targets else ""
        return f"{problem} {among}{in_place}. Name another parameter to free. {self._let_off(quantity)}"

    def _calibrated(self, quantities: list[Quantity], freed: Mapping[str, str]) -> Economy:
        model = self.economy.model
        settable = model.settable_parameters
        of_blocks = {name for block in model.blocks.values() for name in block.names.values()}
        values = {}
        targets = {}
        for quantity in quantities:
            assert quantity.value is not None
            parameter = freed.get(quantity.label)
            if parameter is None:
                continue
            holder = model.targets[parameter].right if parameter in model.targets else None
            if quantity.wired(model) == Symbol(parameter):
                values[parameter] = quantity.value
            elif isinstance(holder, Symbol) and holder.label in settable and holder.label not in of_blocks:
                values[holder.label] = quantity.value
            else:
                name = quantity.name
                # Such as inflation_target, which belongs to the policy rule.
                while model.declared.supplies(name):
                    name = f"held_{name}"
                targets[parameter] = quantity.target(name)
        economy = self.economy.calibrate(**targets) if targets else self.economy
        return economy.with_parameters(values)


def _check_bounds(quantity: Quantity, economy: Economy) -> None:
    """Spare the search for a value that a variable cannot take."""
    assert quantity.value is not None
    port = economy.model.variables.get(quantity.formula.label) if isinstance(quantity.formula, Symbol) else None
    if port is not None and not port.above < quantity.value < port.below:
        bound = f"above {port.above:g}" if quantity.value <= port.above else f"below {port.below:g}"
        raise SteadyStateError(f"It does not reach {quantity.label} = {quantity.value:.6g}, which must be {bound}.")


def _steady_point_or_none(economy: Economy) -> list[float] | None:
    try:
        return steady_point(economy)
    except SteadyStateError:
        return None


def _is_at(level: float, value: float) -> bool:
    return math.isclose(level, value, rel_tol=_TOLERANCE, abs_tol=_ZERO)


def _mismatch(level: float, value: float) -> str:
    digits = digits_to_tell_apart([level, value], 4)
    shown = 0.0 if abs(level) < _ZERO else level
    return f"{shown:.{digits}g}, not {value:.{digits}g}"


def _check_reached(economy: Economy, point: list[float], quantities: list[Quantity]) -> None:
    """A quantity that needed no parameter may have moved with the others."""
    for quantity in quantities:
        assert quantity.value is not None
        level = quantity.at(economy.model, point)
        if not _is_at(level, quantity.value):
            raise SteadyStateError(f"{quantity.label} ends at {level:.6g}.")


def _parameters_at(economy: Economy, point: list[float]) -> dict[str, float]:
    return {name: float(point[economy.model.slot[name]]) for name in economy.model.parameters}


def _held(
    quantity: Quantity, parameter: str | None, before: Mapping[str, float], economy: Economy, point: list[float]
) -> Held:
    level = math.nan if quantity.lacking(economy.model) else quantity.at(economy.model, point)
    assert quantity.value is not None
    is_held = _is_at(level, quantity.value)
    if parameter is None:
        return Held(level, is_held, None, math.nan, math.nan)
    after = float(point[economy.model.slot[parameter]])
    return Held(level, is_held, parameter, float(before.get(parameter, math.nan)), after)
