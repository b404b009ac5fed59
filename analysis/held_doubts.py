"""Warnings about the parameters that a race has freed, where they may change what the race is about."""

import math
import statistics
import warnings
from collections.abc import Mapping, Sequence

from sympy import Pow

from econblocks.analysis import levers
from econblocks.analysis.held_quantities import Quantity
from econblocks.analysis.profiles import LEVELS, Profile, prefixed
from econblocks.analysis.report.differences import is_close
from econblocks.analysis.report.held_table import Held
from econblocks.core.economy import Economy
from econblocks.core.errors import EconblocksWarning, SwapWarning, listing
from econblocks.core.language.sector import prefix_of, sectors_in
from econblocks.core.language.symbols import Symbol, symbols_in
from econblocks.core.support.warn import warn_caller

# An economy whose output moves by more than this factor is no longer the one that was entered.
_LARGE_RESCALING = 2.0


def warn_of_doubtful_choices(
    originals: Mapping[str, Economy],
    results: Mapping[str, tuple[Economy, Mapping[str, Held]]],
    quantities: Sequence[Quantity],
) -> None:
    """`results` has each entrant that reached the targets, as calibrated, with what it freed."""
    economies = originals.values()
    common = levers.common_parameters(economies, levers.rival_roles(economies))
    asked = {symbol.label for quantity in quantities for symbol in symbols_in(quantity.formula)}
    for entrant, (economy, held) in results.items():
        doubts = {}
        chosen = []
        for quantity in quantities:
            _, _, parameter, before, after = held[quantity.label]
            if parameter is None or quantity.wired(economy.model) == Symbol(parameter):
                continue
            is_named = entrant in quantity.free
            doubt = levers.doubt(economy.model.parameters[parameter], before, after, is_named)
            if not is_named and not is_close(before, after):
                chosen.append(quantity.label)
                if not doubt and levers.is_set_apart(originals[entrant], parameter, economies):
                    doubt = "overrides the value that this entrant was given"
                if not doubt and parameter in common and (others := _not_freeing(parameter, quantity, results)):
                    doubt = f"makes a common block differ, as it is not freed in {listing(others)}"
                if not doubt and _is_lopsided(economy, parameter, quantity):
                    doubt = "moves one sector alone for the sake of a quantity outside it"
                is_for_scale = parameter in common and _is_level(economy, quantity)
                if not doubt and is_for_scale and _gives_shape(economy, parameter):
                    doubt = "changes the ratios and responses of a common block, and not only the economy's scale"
            if doubt:
                doubts[quantity.label] = doubt
        for label, doubt in doubts.items():
            _warn(entrant, {label: held[label]}, doubt)
        if doubts:
            continue
        freed = {
            label: each for label, each in held.items() if each.parameter and not is_close(each.before, each.after)
        }
        if freed and (doubt := _rescaling(originals[entrant], economy, quantities)):
            _warn(entrant, freed, doubt)
        elif chosen:
            lost = [name for name in levers.lost_frictions(originals[entrant], economy) if name not in asked]
            if lost:
                doubt = f"takes {listing(lost)} to about zero or beyond"
                _warn(entrant, {label: held[label] for label in chosen}, doubt)


def _rescaling(original: Economy, calibrated: Economy, quantities: Sequence[Quantity]) -> str | None:
    """How holding moves output by a large factor, if it does. Without an `output`, the median level stands in."""
    with warnings.catch_warnings(action="ignore", category=EconblocksWarning):
        old = Profile(original)
        new = Profile(calibrated)
    if old.point is None or new.point is None:
        return None
    factors = {name: new.levels[name] / level for name, level in old.levels.items() if level * new.levels[name] > 0}
    outputs = [name for name in prefixed(old.prefixes, ("output",)) if name in factors]

    # To hold an amount, such as hours, at another value is to ask for another scale.
    asked = [1.0]
    for quantity in quantities:
        if not quantity.lacking(original.model) and (_is_level(original, quantity) or not outputs):
            before = quantity.at(original.model, old.point)
            after = quantity.at(calibrated.model, new.point)
            if before * after > 0:
                asked.append(after / before)

    def is_large(factor: float) -> bool:
        return not min(asked) / _LARGE_RESCALING <= factor <= max(asked) * _LARGE_RESCALING

    for name in outputs:
        if is_large(factors[name]):
            return f"takes steady-state {name} from {old.levels[name]:.3g} to {new.levels[name]:.3g}"
    levels = [factor for name, factor in factors.items() if original.model.variables[name].unit == "level"]
    if not outputs and levels and is_large(statistics.median(levels)):
        return f"multiplies the median steady-state level by {statistics.median(levels):.3g}"
    return None


def _is_level(economy: Economy, quantity: Quantity) -> bool:
    """Whether a quantity is an amount of goods or hours, which grows with the economy's scale."""
    if not isinstance(quantity.formula, Symbol):
        return False
    prefixes = {"", *map(prefix_of, sectors_in(economy.blocks).values())}
    return quantity.formula.label in prefixed(sorted(prefixes), (*LEVELS, "consumption", "investment", "capital"))


def _gives_shape(economy: Economy, parameter: str) -> bool:
    """Whether a parameter is a share, a rate or an elasticity. A scale has no upper bound, and is in no exponent."""
    model = economy.model
    if math.isfinite(model.parameters[parameter].upper):
        return True
    sides = [side for equation in model.equations for side in (equation.left, equation.right)]
    exponents = [power.exp for side in sides for power in side.atoms(Pow)]
    return any(symbol.label == parameter for symbol in symbols_in(*exponents))


def _is_lopsided(economy: Economy, parameter: str, quantity: Quantity) -> bool:
    """Whether a parameter of one of several prefixed sectors holds a quantity that is not that sector's."""
    prefixes = {prefix_of(sector) for sector in sectors_in(economy.blocks).values()} - {""}
    names = [symbol.label for symbol in symbols_in(quantity.formula)]
    own = [prefix for prefix in prefixes if parameter.startswith(prefix)]
    return len(prefixes) > 1 and bool(own) and not any(name.startswith(tuple(own)) for name in names)


def _not_freeing(
    parameter: str, quantity: Quantity, results: Mapping[str, tuple[Economy, Mapping[str, Held]]]
) -> list[str]:
    """The entrants that hold a quantity and leave this parameter alone."""
    others = []
    for entrant, (_, held) in results.items():
        is_let_off = entrant in quantity.free and quantity.free[entrant] is None
        if not is_let_off and all(each.parameter != parameter for each in held.values()):
            others.append(repr(entrant))
    return others


def _warn(entrant: str, held: Mapping[str, Held], doubt: str) -> None:
    goals = " and ".join(f"{label} at {each.level:z.6g}" for label, each in held.items())
    moves = " and ".join(f"{each.parameter} goes from {each.before:.6g} to {each.after:.6g}" for each in held.values())
    argument = ", ".join(f"{label!r}: {{{entrant!r}: ...}}" for label in held)
    warn_caller(
        f"To hold {goals} in {entrant!r}, {moves}, which {doubt}. Unless you mean that, hold another value or free "
        f"another parameter: free={{{argument}}}.",
        SwapWarning,
    )
