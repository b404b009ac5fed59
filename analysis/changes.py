"""What a swap changed: blocks, shocks, targets, parameters, priors, observables and the steady state."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from operator import eq
from typing import Any

from econblocks.analysis.profiles import Profile
from econblocks.analysis.report import differences
from econblocks.analysis.report.change_table import Change, Changes
from econblocks.core.assembly.model import Model, is_imported
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import listing
from econblocks.core.language.symbols import Symbol
from econblocks.core.support.frozen import FrozenDict

AGGREGATES = ("output", "consumption", "investment", "hours", "inflation", "policy_rate")
LEVELS = ("output", "hours")
OVER_OUTPUT = ("consumption", "investment", "capital", "government_spending", "loans")
FINANCIAL = (
    "leverage",
    "bank_leverage",
    "credit_spread",
    "finance_premium",
    "risk_premium",
    "default_rate",
    "real_rate",
    "loan_rate",
    "policy_rate",
    "inflation",
)
_MOST_MOVERS = 8
_MOST_NAMES = 6
_LONGEST_REASON = 300
_SHOWN_DIGITS = 6
_ALL_DIGITS = 12
_LEAST_SHARE = 1.0  # In percent of a variance.
_LEVEL_TOLERANCE = 1e-8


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
    watched = _watched(old.economy, new.economy)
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


def _watched(base: Economy, swapped: Economy) -> list[str]:
    """The variables by which shocks are judged: the main aggregates, or else all that the economies share."""
    shared = [name for name in base.variables if name in swapped.model.variables]
    if "output" in shared and "consumption" in shared:
        return [name for name in AGGREGATES if name in shared]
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


def _moved_only_in(one: Profile, other: Profile, shock: str, watched: list[str]) -> list[str]:
    """The variables that a shock moves in one economy and not in the other.

    Nothing is said if all are constants of the other, as inflation is under a peg, and the shock still moves something
    there: that is no news about this shock.
    """
    only = [name for name in watched if name in one.moved[shock] and name not in other.moved[shock]]
    varying = set().union(*other.moved.values())
    still_acts = not other.moved[shock].isdisjoint(watched)
    is_real = not {"output", "consumption"}.isdisjoint(only)
    return only if is_real or not still_acts or not varying.isdisjoint(only) else []


def _weight(profile: Profile, shock: str, variables: list[str], verb: str) -> str:
    variable, share = profile.largest_share(shock, variables)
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
    """The usual levels and ratios; where there are none, or none differs, the shared variables that move most."""
    if _has_usual_names(old) and _has_usual_names(new):
        usual = _compared(_usual_figures(old), _usual_figures(new), _is_same_level)
        if usual:
            return {name: each if name in FINANCIAL else _with_percent(each) for name, each in usual.items()}
    changes = _compared(old.levels, new.levels, _is_same_level)
    movers = [name for name, change in changes.items() if change.kind == "changed"]
    movers.sort(key=lambda name: -_distance(changes[name].before, changes[name].after))
    return {name: changes[name] for name in movers[:_MOST_MOVERS]}


def _with_percent(change: Change) -> Change:
    if change.kind != "changed" or change.before <= 0:
        return change
    percent = 100 * (change.after / change.before - 1)
    return change._replace(note=f"{percent:+.0f}%" if abs(percent) >= 10 else f"{percent:+.2g}%")


def _has_usual_names(profile: Profile) -> bool:
    """A .mod file may use the same words for logs or deviations, whose ratios mean nothing."""
    levels = profile.levels
    return levels.get("output", 0) > 0 and "consumption" in levels and not is_imported(profile.economy.model)


def _usual_figures(profile: Profile) -> dict[str, float]:
    # Public spending or a premium may be a variable in one economy and a parameter in the other.
    levels = profile.parameters | profile.levels
    figures = {name: levels[name] for name in LEVELS if name in levels}
    figures |= {f"{name} / output": levels[name] / levels["output"] for name in OVER_OUTPUT if name in levels}
    return figures | {name: levels[name] for name in FINANCIAL if name in levels}


def _is_same_level(before: float, after: float) -> bool:
    return math.isclose(before, after, rel_tol=_LEVEL_TOLERANCE)


def _distance(before: float, after: float) -> float:
    """A relative change that is the same in both directions, and finite from zero. Near ties keep their order."""
    return round(abs(after - before) / max(abs(before), abs(after)), 9)
