"""Calibrating the entrants of a race to the same steady-state targets, so that only their mechanisms differ."""

import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

from econblocks.analysis import levers
from econblocks.analysis.held_doubts import warn_of_doubtful_choices
from econblocks.analysis.held_entrant import HeldEntrant, declaring_roles, is_let_off, levels_of, sizes_of
from econblocks.analysis.held_quantities import Quantity
from econblocks.analysis.report.held_table import Held
from econblocks.core.economy import Economy
from econblocks.core.errors import (
    ArgumentError,
    EconblocksError,
    EconblocksWarning,
    ParameterError,
    SteadyStateError,
    listing,
    nearest,
)
from econblocks.core.language.symbols import symbols_in
from econblocks.solvers.steady.solve import steady_point


def hold_equal(
    entrants: Mapping[str, Economy | Exception],
    quantities: Sequence[Quantity],
    estimated: Mapping[str, Collection[str]] | None = None,
) -> tuple[dict[str, Economy | Exception], dict[str, dict[str, Held]]]:
    """Each entrant with the quantities as targets, or the error that says why it cannot have them; and what was freed.

    `estimated` has, for each entrant, the parameters that have priors and so must not be freed.
    """
    economies = {name: entrant for name, entrant in entrants.items() if isinstance(entrant, Economy)}
    results = dict(entrants)
    held = {}
    if not economies:
        return results, {}
    _check_names(quantities, economies.values())
    roles = levers.rival_roles(economies.values())
    compared = levers.compared_parameters(economies.values())
    # Trial steady states are not the user's. What there is to say of the last one is said when it is solved again.
    with warnings.catch_warnings(action="ignore", category=EconblocksWarning):
        quantities = [_with_value(quantity, entrants) for quantity in quantities]
        common = _common_choice(economies, quantities, roles, compared.union(*(estimated or {}).values()))
        for name, economy in economies.items():
            with_priors = (estimated or {}).get(name, ())
            try:
                _check_not_estimated(quantities, name, with_priors)
                kept = compared.union(with_priors)
                calibrated, held[name] = HeldEntrant(name, economy, quantities, roles, kept).result(common)
                _check_stays(calibrated, quantities, name, with_priors)
                results[name] = calibrated
            except EconblocksError as error:
                results[name] = error
    choices = {name: (result, held[name]) for name, result in results.items() if isinstance(result, Economy)}
    warn_of_doubtful_choices(economies, choices, quantities)
    return results, held


def _common_choice(
    economies: Mapping[str, Economy], quantities: Sequence[Quantity], roles: Collection[str], kept: Collection[str]
) -> dict[str, str]:
    """For the quantities that the common blocks declare and can move, one parameter each for the whole race."""
    models = [economy.model for economy in economies.values()]
    common = [
        quantity
        for quantity in quantities
        if not any(quantity.lacking(model) or declaring_roles(model, [quantity]) & set(roles) for model in models)
    ]
    if len(economies) == 1 or not common:
        return {}
    shared = levers.common_parameters(economies.values(), roles)
    for name, economy in economies.items():
        if any(is_let_off(quantity, name) for quantity in common):
            continue
        barred = {*kept, *(economy.model.parameters.keys() - shared)}
        try:
            return HeldEntrant(name, economy, common, (), barred).first_choice()
        except EconblocksError:
            continue
    return {}


def _check_names(quantities: Sequence[Quantity], economies: Collection[Economy]) -> None:
    """A name that no entrant has is a slip in the call, and no entrant's failure."""
    names = {name for economy in economies for name in economy.model.declared.names}
    parameters = {name for economy in economies for name in economy.model.parameters}
    for quantity in quantities:
        for label in (symbol.label for symbol in symbols_in(quantity.formula)):
            if label not in names:
                raise ArgumentError(f"No economy of the race has a variable {label!r} to hold.{nearest(label, names)}")
            _check_one_unit(label, economies)
        for name in quantity.free.values():
            if name is not None and name not in parameters:
                hint = nearest(name, parameters)
                raise ArgumentError(f"No economy of the race has a parameter {name!r} to free.{hint}")


def _check_one_unit(name: str, economies: Collection[Economy]) -> None:
    """Published economies keep their papers' definitions, so one spread may be a gross rate and another a net one."""
    units = {economy.model.variables[name].unit for economy in economies if name in economy.variables}
    if {"gross rate", "net rate"} <= units:
        raise ArgumentError(
            f"{name!r} is a gross rate in one economy of the race and a net rate in another, so one value would not "
            "make them equal. Hold a formula that means the same in all: hold={'name': lambda v: ...}."
        )


def _check_not_estimated(quantities: Sequence[Quantity], entrant: str, with_priors: Collection[str]) -> None:
    for quantity in quantities:
        name = quantity.free.get(entrant)
        if name in with_priors:
            raise ParameterError(f"{name!r} has a prior, so it cannot also hold {quantity.label} at a value.")


def _check_stays(economy: Economy, quantities: Sequence[Quantity], entrant: str, with_priors: Collection[str]) -> None:
    """A quantity that needed no parameter, or whose target has a prior, could leave its value during estimation."""
    wanted = [quantity for quantity in quantities if not is_let_off(quantity, entrant)]
    estimated = [name for name in economy.parameters if name in with_priors]
    if not (wanted and estimated):
        return
    measure = partial(levels_of, wanted)
    now = measure(economy)
    for name in estimated:
        for quantity, slope in zip(wanted, levers.slopes(economy, name, measure, now) / sizes_of(now), strict=True):
            if abs(slope) > levers.LEAST_SLOPE:
                raise ParameterError(
                    f"{name!r} has a prior and would move {quantity.label}, which nothing could then hold. "
                    "Leave that prior out, or name a parameter to free."
                )


def _with_value(quantity: Quantity, entrants: Mapping[str, Economy | Exception]) -> Quantity:
    """A quantity with no value takes that of the first entrant which is not let off."""
    if quantity.value is not None:
        return quantity
    name = next((name for name in entrants if not is_let_off(quantity, name)), next(iter(entrants)))
    first = entrants[name]
    opening = f"{quantity.label} is to be held at its value in {name!r}"
    advice = "Give a value, or put another entrant first."
    if not isinstance(first, Economy):
        raise ArgumentError(f"{opening}, which could not be built. {advice} {first}")
    if lacking := quantity.lacking(first.model):
        raise ArgumentError(f"{opening}, which has no {listing(lacking)}. {advice}")
    try:
        value = quantity.at(first.model, steady_point(first))
    except SteadyStateError as error:
        raise SteadyStateError(f"{opening}, which has no steady state. {advice} {error}") from None
    if not math.isfinite(value):
        raise ArgumentError(f"{opening}, where it is {value}. {advice}")
    return replace(quantity, value=value)
