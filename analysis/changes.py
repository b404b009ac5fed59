"""What a swap changed: blocks, shocks, targets, parameters, priors, observables and the steady state."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from operator import eq
from typing import Any

from econblocks.analysis.profiles import AGGREGATES, Profile, prefixed
from econblocks.analysis.report import differences
from econblocks.analysis.report.change_table import Change, Changes
from econblocks.core.assembly.model import Model
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import listing
from econblocks.core.language.symbols import Symbol
from econblocks.core.support.frozen import FrozenDict

_MOST_MOVERS = 8
_MOST_OTHER_MOVERS = 4
_LARGE_MOVE = 0.1
_MOST_NAMES = 6
_LONGEST_REASON = 300
_SHOWN_DIGITS = 6
_ALL_DIGITS = 12
_LEAST_SHARE = 1.0  # In percent of a variance.
_LEVEL_TOLERANCE = 1e-8
# A shock has faded if it had a large share of a variance, and both that share and its own variance fall this far.
_LARGE_SHARE = 20.0
_FADED = 0.25


def changes_between(base: Economy, swapped: Economy) -> Changes:
    """What differs in `swapped` from `base`. It prints as a short table, and is false if nothing does.

    Both economies are solved to first order, to see their calibrated parameters, their steady states and what each
    shock moves. If one cannot be solved, the rest is still listed, and ``missing`` says what is left out and why.

    Examples
    --------
    >>> from econblocks import blocks, economies
    >>> base = economies.new_keynesian()
    >>> changes = changes_between(base, base.replace(pricing=blocks.FlexiblePricing()))
    >>> changes.blocks["pricing"].after, changes.shocks["e_monetary"].after
    ('FlexiblePricing', ('inflation', 'policy_rate'))
    """
    return changes_of(Profile(checked_economy(base)), Profile(checked_economy(swapped)))


def changes_of(old: Profile, new: Profile, titles: tuple[str, str] = ("the base", "the new economy")) -> Changes:
    """The same for economies that have been solved. `titles` are what messages call them."""
    base, swapped = old.economy, new.economy
    has_levels = old.point is not None and new.point is not None
    return Changes(
        blocks=FrozenDict(_blocks(base, swapped)),
        shocks=FrozenDict(_shocks(old, new)),
        targets=FrozenDict(_targets(old, new)),
        parameters=FrozenDict(_parameters(old, new)),
        priors=FrozenDict(_compared(base.priors, swapped.priors)),
        observables=FrozenDict(_compared(_observed(base), _observed(swapped))),
        steady_state=FrozenDict(_steady_state(old, new) if has_levels else {}),
        missing=tuple(_why_missing(each, title) for each, title in zip((old, new), titles, strict=True) if each.error),
    )


def _why_missing(profile: Profile, title: str) -> str:
    if profile.point is None:
        left_out = "Steady states, calibrated values and what the shocks move are"
        lacking = "steady state"
    else:
        left_out = "What the shocks move is"
        lacking = "first-order solution"
    reason = textwrap.shorten(str(profile.error), _LONGEST_REASON, placeholder=" ...")
    return f"{left_out} not compared, since {title} has no {lacking}. {reason}"


def _compared(
    before: Mapping[str, Any], after: Mapping[str, Any], is_same: Callable[[Any, Any], bool] = eq
) -> dict[str, Change]:
    changes = {}
    for name, (old, new) in differences.aligned([before, after], None).items():
        if old is None:
            changes[name] = Change("added", None, new)
        elif new is None:
            changes[name] = Change("dropped", old, None)
        elif not is_same(old, new):
            changes[name] = Change("changed", old, new)
    return changes


def _observed(economy: Economy) -> dict[str, bool]:
    return dict.fromkeys(economy.observables, True)


def _blocks(base: Economy, swapped: Economy) -> dict[str, Change]:
    cells = differences.blocks([base, swapped])
    before = {role: old for role, (old, _) in cells.items() if old != differences.ABSENT}
    after = {role: new for role, (_, new) in cells.items() if new != differences.ABSENT}
    changes = _compared(before, after)
    if base.model is swapped.model:
        return changes
    # One class may hold any equations: those of a .mod file, or the formula of a definition.
    for role, block in base.model.blocks.items():
        if role in changes:
            continue
        rewritten = _compared(_statements(base.model, role), _statements(swapped.model, role))
        if rewritten:
            name = differences.block_name(block)
            changes[role] = Change("changed", name, name, f"differs in {listing(map(repr, rewritten), _MOST_NAMES)}")
    return changes


def _statements(model: Model, role: str) -> dict[str, list[Any]]:
    """What a block says before it is wired, by the name of each equation or market."""
    content = model.contents[role]
    kept = {equation.name for equation in model.equations if equation.role == role}
    statements: dict[str, list[Any]] = {}
    for equation in content.equations:
        if equation.name in kept:
            statements.setdefault(equation.name, []).append(equation)
    for addition in content.additions:
        statements.setdefault(addition.market, []).append(addition.amount)
    for name, formula in content.shorthands.items():
        statements.setdefault(name, []).append(formula)
    for switch in content.switches:
        statements.setdefault(switch.name, []).append(switch)
    for correlation in content.correlations:
        statements[f"correlation of {correlation.first} and {correlation.second}"] = [correlation.value]
    return statements


def _shocks(old: Profile, new: Profile) -> dict[str, Change]:
    watched = _watched(old, new)
    changes = {}
    for shock in dict.fromkeys([*old.economy.shocks, *new.economy.shocks]):
        before = _moved(old, shock, watched)
        after = _moved(new, shock, watched)
        if shock not in new.economy.shocks:
            changes[shock] = Change("dropped", before, None, _weight(old, shock, watched, "was"))
        elif shock not in old.economy.shocks:
            note = _weight(new, shock, watched, "is") if new.is_read(shock) else "no equilibrium block reads it"
            changes[shock] = Change("added", None, after, note)
        elif note := "; ".join(filter(None, _other_effects(old, new, shock, watched))):
            changes[shock] = Change("changed", before, after, note)
    return changes


def _shared_prefixes(old: Profile, new: Profile) -> list[str]:
    return [prefix for prefix in old.prefixes if prefix in new.prefixes]


def _watched(old: Profile, new: Profile) -> list[str]:
    """The variables by which shocks are judged: the main aggregates, or else all that the economies share."""
    shared = [name for name in old.economy.variables if name in new.economy.model.variables]
    prefixes = _shared_prefixes(old, new)
    if any(f"{prefix}output" in shared and f"{prefix}consumption" in shared for prefix in prefixes):
        return [name for name in prefixed(prefixes, AGGREGATES) if name in shared]
    return shared


def _moved(profile: Profile, shock: str, watched: list[str]) -> tuple[str, ...] | None:
    if profile.solution is None or shock not in profile.moved:
        return None
    return tuple(name for name in watched if name in profile.moved[shock])


def _other_effects(old: Profile, new: Profile, shock: str, watched: list[str]) -> Iterator[str]:
    """Words for what a shock of both economies has stopped or started doing."""
    if old.is_read(shock) != new.is_read(shock):
        yield "now read" if new.is_read(shock) else "no equilibrium block reads it any more"
    old_std, new_std = old.economy.model.shocks[shock], new.economy.model.shocks[shock]
    if old_std != new_std:
        yield f"standard deviation {_formula(old_std)} -> {_formula(new_std)}"
    if old.solution is None or new.solution is None:
        return
    if lost := _moved_only_in(old, new, shock, watched):
        yield f"no longer moves {listing(lost, _MOST_NAMES)}"
        yield _weight(old, shock, lost, "was")
    if gained := _moved_only_in(new, old, shock, watched):
        yield f"now moves {listing(gained, _MOST_NAMES)}"
    for word, strong, weak in (("weaker", old, new), ("stronger", new, old)):
        if variable := _most_faded(strong, weak, shock, watched):
            before, after = old.share(shock, variable), new.share(shock, variable)
            yield f"{word}: {before:.0f}% -> {after:.0f}% of the variance of {variable}"


def _most_faded(strong: Profile, weak: Profile, shock: str, watched: list[str]) -> str | None:
    """Of the variables that a shock drives in one economy and barely moves in the other, the one it drives most.

    A share also falls when another shock grows, which is no news about this one. So its response must fall too.
    """
    faded = []
    for name in watched:
        if name not in strong.moved[shock] or name not in weak.moved[shock]:
            continue
        large, small = (each.response_sizes(name)[each.economy.shocks.index(shock)] for each in (strong, weak))
        if small**2 > _FADED * large**2:
            continue
        share = strong.share(shock, name)
        if share >= _LARGE_SHARE and weak.share(shock, name) <= _FADED * share:
            faded.append(name)
    return max(faded, key=lambda name: strong.share(shock, name), default=None)


def _moved_only_in(one: Profile, other: Profile, shock: str, watched: list[str]) -> list[str]:
    """The variables that a shock moves in one economy and not in the other.

    Nothing is said if all are constants of the other, as inflation is under a peg, and the shock still moves something
    there: that is no news about this shock.
    """
    only = [name for name in watched if name in one.moved[shock] and name not in other.moved[shock]]
    varying = set().union(*other.moved.values())
    still_acts = not other.moved[shock].isdisjoint(watched)
    is_real = not set(only).isdisjoint(prefixed(one.prefixes, ("output", "consumption")))
    return only if is_real or not still_acts or not varying.isdisjoint(only) else []


def _weight(profile: Profile, shock: str, variables: list[str], verb: str) -> str:
    if profile.solution is None or not variables:
        return ""
    variable = max(variables, key=lambda name: profile.share(shock, name))
    share = profile.share(shock, variable)
    return f"{verb} {share:.0f}% of the variance of {variable}" if share >= _LEAST_SHARE else ""


def _formula(expression: Any, digits: int = _ALL_DIGITS) -> str:
    return f"{float(expression):.{digits}g}" if expression.is_number else str(expression)


def _targets(old: Profile, new: Profile) -> dict[str, Change]:
    """Values are shown in full only where fewer digits would hide the change."""
    exact = _compared(_conditions(old, _ALL_DIGITS), _conditions(new, _ALL_DIGITS))
    rounded = _compared(_conditions(old, _SHOWN_DIGITS), _conditions(new, _SHOWN_DIGITS))
    return {parameter: rounded.get(parameter, change) for parameter, change in exact.items()}


def _conditions(profile: Profile, digits: int) -> dict[str, str]:
    """Each target in words, with its value in place of the parameter that holds it."""
    conditions = {}
    for parameter, target in profile.economy.targets.items():
        value = _formula(target.right, digits)
        if isinstance(target.right, Symbol) and target.right.label in profile.economy.parameters:
            value = f"{profile.parameters[target.right.label]:.{digits}g}"
        conditions[parameter] = f"{target.left} = {value}"
    return conditions


def _parameters(old: Profile, new: Profile) -> dict[str, Change]:
    changes = {}
    for name, change in _compared(old.parameters, new.parameters).items():
        is_solved = any(name not in each.economy.model.settable_parameters for each in (old, new))
        if change.kind == "changed" and is_solved:
            is_known = not (math.isnan(change.before) or math.isnan(change.after))
            if is_known and not differences.is_close(change.before, change.after):
                changes[name] = change._replace(note="calibrated" if name in new.economy.targets else "")
        elif name in new.economy.model.variables:
            changes[name] = change._replace(note="now a variable")
        elif name in old.economy.model.variables:
            changes[name] = change._replace(note="was a variable")
        else:
            changes[name] = change
    return changes


def _steady_state(old: Profile, new: Profile) -> dict[str, Change]:
    """Each sector's usual figures, and other variables that move far. If no usual one differs, those that move most."""
    levels = _compared(old.levels, new.levels, _is_same_level)
    movers = [name for name, change in levels.items() if change.kind == "changed"]
    movers.sort(key=lambda name: -_distance(levels[name].before, levels[name].after))
    usual = _usual_figures(old, new)
    if not usual:
        return {name: levels[name] for name in movers[:_MOST_MOVERS]}

    shown = {label.partition(" / ")[0] for label in usual}
    outputs = [levels[name] for name in prefixed(old.prefixes, ("output",)) if name in movers]
    large = [name for name in movers if name not in shown and _moves_far(levels[name], outputs)]
    others = {name: _with_percent(levels[name]) for name in large[:_MOST_OTHER_MOVERS]}
    if rest := large[_MOST_OTHER_MOVERS:]:
        last = large[_MOST_OTHER_MOVERS - 1]
        notes = [others[last].note, f"also far: {listing(rest, _MOST_NAMES)}"]
        others[last] = others[last]._replace(note="; ".join(filter(None, notes)))
    return usual | others


def _usual_figures(old: Profile, new: Profile) -> dict[str, Change]:
    if not (old.has_usual_names and new.has_usual_names):
        return {}
    changes: dict[str, Change] = {}
    for prefix in _shared_prefixes(old, new):
        levels = _compared(old.usual_levels(prefix), new.usual_levels(prefix), _is_same_level)
        changes |= {name: _with_percent(change) for name, change in levels.items()}
        changes |= _compared(old.usual_rates(prefix), new.usual_rates(prefix), _is_same_level)
    return changes


def _moves_far(change: Change, outputs: list[Change]) -> bool:
    """Whether a variable moves by a tenth, and does not just keep step with output."""
    distances = [_distance(change.before * output.after, change.after * output.before) for output in outputs]
    return min([_distance(change.before, change.after), *distances]) >= _LARGE_MOVE


def _with_percent(change: Change) -> Change:
    if change.kind != "changed" or change.before <= 0:
        return change
    percent = 100 * (change.after / change.before - 1)
    return change._replace(note=f"{percent:+.0f}%" if abs(percent) >= 10 else f"{percent:+.2g}%")


def _is_same_level(before: float, after: float) -> bool:
    return math.isclose(before, after, rel_tol=_LEVEL_TOLERANCE)


def _distance(before: float, after: float) -> float:
    """A relative change that is the same in both directions, and finite from zero. Near ties keep their order."""
    return round(abs(after - before) / (max(abs(before), abs(after)) or 1.0), 9)
