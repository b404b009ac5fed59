"""Which parameters to free, so that some steady-state quantities can take chosen values.

Each parameter p is measured on a scale u(p) on which its bounds are infinitely far away: the log of the distance to
one bound, or the logit between two. With J the slopes of the quantities by u and g the gaps to their values, a set of
parameters has to move by about ``J^-1 g``. With S the slopes of the economy's usual ratios, rates and
volatilities, those then move by ``S J^-1 g``. The set that moves them least, with the shortest steps, comes first.
"""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from econblocks.analysis.profiles import AGGREGATES, LEVELS, Profile, prefixed
from econblocks.analysis.report import differences
from econblocks.core.assembly.declarations import Constant
from econblocks.core.assembly.model import Model
from econblocks.core.economy import Economy
from econblocks.core.errors import EconblocksError
from econblocks.core.language.block_view import wired_names
from econblocks.core.language.ports import Parameter
from econblocks.solvers.steady.solve import steady_point

_STEP = 1e-4
# Relative to a quantity's size, a slope below this is the error of solving.
LEAST_SLOPE = 1e-6
# A gap counts as at least this share of its quantity, so that an entrant with none still gets strong levers.
_LEAST_GAP = 0.01
_MOST_SETS = 20_000
# A relative change in a ratio, a rate or a volatility weighs as much as a step in u that is this much longer.
_SIDE_EFFECT_WEIGHT = 10.0
# Rates are measured against their net values, but against no less than one percent a year.
_LEAST_RATE = 0.0025
# Gross rates and discount factors lie this close to one.
_NEAR_ONE = 0.2
_LARGE_FACTOR = 5.0
_SHADOW_PRICES = ("bank_asset_value", "collateral_multiplier")
# A parameter has arrived at a value if no more than this share of the way to it is left.
_WAY_LEFT = 1e-3
# A spread is about zero at this share of what it was. Below the second figure it was zero already.
_FRICTION_LEFT = 0.1
_LEAST_FRICTION = 1e-8


def compared_parameters(economies: Collection[Economy]) -> set[str]:
    """The parameters to which entrants give different values in the same kind of block. The race is about them."""
    values: dict[tuple[type, str], set[float]] = {}
    for economy in economies:
        settable = economy.parameters
        for block in economy.model.blocks.values():
            for name in settable.keys() & wired_names(block, Parameter):
                values.setdefault((type(block), name), set()).add(settable[name])
    return {name for (_, name), found in values.items() if len(found) > 1}


def rival_roles(economies: Collection[Economy]) -> set[str]:
    """The roles in which the entrants differ."""
    return set(differences.blocks(economies))


def parameters_of(model: Model, roles: Collection[str]) -> list[str]:
    """The settable parameters that belong to these roles alone. For one that is a process, those of the process."""
    own = [role for role in model.blocks if role in roles]
    for role in tuple(own):
        driven = [name for name in _parameters_in(model, [role]) if name in model.declared.displaced]
        own += [model.declared.owner[name] for name in driven if name in model.declared.owner]
    names = _parameters_in(model, own)
    shared = set(_parameters_in(model, [role for role in model.blocks if role not in own]))
    settable = set(model.settable_parameters)
    return [name for name in names if name in settable and name not in shared and not model.parameters[name].idle]


def _parameters_in(model: Model, roles: Collection[str]) -> list[str]:
    """The parameters that these roles declare. A copy, as in a twin, has no share in those of the originals."""
    declared = {role: wired_names(block, Parameter) for role, block in model.blocks.items()}
    of_originals = {name for role in declared.keys() - model.derived_roles for name in declared[role]}
    names = []
    for role in roles:
        is_copy = role in model.derived_roles
        names += [name for name in declared[role] if not (is_copy and name in of_originals)]
    return list(dict.fromkeys(names))


def common_parameters(economies: Collection[Economy], rivals: Collection[str]) -> set[str]:
    """The parameters that every entrant has in a block which is not raced."""
    models = [economy.model for economy in economies]
    return set.intersection(*(set(_parameters_in(model, model.blocks.keys() - set(rivals))) for model in models))


def is_set_apart(economy: Economy, parameter: str, economies: Collection[Economy]) -> bool:
    """Whether a value was given for this entrant. One that all entrants share is the calibration they start from."""
    value = economy.parameters.get(parameter)
    if value is None or all(other.parameters.get(parameter) == value for other in economies):
        return False
    model = economy.model
    in_blocks = {block.names.get(port) for block in model.blocks.values() for port in block.settings}
    return parameter in in_blocks or model.parameters[parameter].default not in (None, value)


def lost_frictions(before: Economy, after: Economy) -> list[str]:
    """The spreads, premiums and default rates that a calibration takes to about zero, or through it."""
    try:
        old_point = steady_point(before)
    except EconblocksError:
        return []
    new_point = steady_point(after)
    lost = []
    # A bank's own spread has no variable. The value of its assets is zero when that spread is.
    own_blocks = [block for role, block in before.model.blocks.items() if role not in before.model.derived_roles]
    shadow_prices = {block.names[port] for block in own_blocks for port in _SHADOW_PRICES if port in block.ports}
    for name in before.model.names:
        if name not in shadow_prices and not name.endswith(("spread", "premium", "default_rate")):
            continue
        old = old_point[before.model.slot[name]]
        new = new_point[after.model.slot[name]]
        neutral = 1.0 if abs(old - 1) < _NEAR_ONE else 0.0
        if abs(old - neutral) > _LEAST_FRICTION and (new - neutral) / (old - neutral) < _FRICTION_LEFT:
            lost.append(name)
    return lost


def slopes(economy: Economy, parameter: str, measure: Callable[[Economy], np.ndarray], at: np.ndarray) -> np.ndarray:
    """The slopes by u of the quantities that `measure` gives, which are now `at`; zero if the parameter cannot move."""
    value = economy.parameters[parameter]
    room = _room(economy.model.parameters[parameter], value)
    for step in (_STEP, -_STEP) if room else ():
        try:
            return (measure(economy.with_parameters({parameter: value + step * room})) - at) / step
        except EconblocksError:
            continue
    return np.zeros_like(at)


def side_effects(economy: Economy, parameters: Collection[str]) -> dict[str, np.ndarray]:
    """For each parameter, the relative slopes by u of the economy's usual ratios, rates and volatilities."""
    figures = _figures(Profile(economy))
    if not figures:
        return dict.fromkeys(parameters, np.zeros(0))
    now = np.array(list(figures.values()))
    is_rate = np.array([name.endswith(("rate", "spread", "premium", "inflation")) for name in figures], dtype=bool)
    net_rates = np.minimum(np.abs(now), np.abs(now - 1))
    sizes = np.where(is_rate, np.maximum(net_rates, _LEAST_RATE), np.abs(now))

    def measure(nudged: Economy) -> np.ndarray:
        moved = figures | _figures(Profile(nudged))
        return np.array([moved[name] for name in figures])

    effects = {}
    for parameter in parameters:
        # A premium may be a parameter, whose own step is no side effect.
        counts = np.array([name != parameter for name in figures]) & (sizes > 0)
        effects[parameter] = slopes(economy, parameter, measure, now) / np.where(counts, sizes, np.inf)
    return effects


def _figures(profile: Profile) -> dict[str, float]:
    """What an economy is known by, apart from its scale. Volatilities tell a weight in utility from a curvature."""
    if profile.point is None or not profile.has_usual_names:
        return {}
    figures: dict[str, float] = {}
    for prefix in profile.prefixes:
        figures |= profile.usual_levels(prefix) | profile.usual_rates(prefix)
    for name in prefixed(profile.prefixes, LEVELS):
        figures.pop(name, None)
    if profile.solution is not None:
        varying = set().union(*profile.moved.values())
        for name in prefixed(profile.prefixes, AGGREGATES):
            if name in varying:
                figures[f"{name} volatility"] = float(np.linalg.norm(profile.response_sizes(name)))
    return figures


def doubt(constant: Constant, before: float, after: float, is_named: bool) -> str | None:
    """Why a freed parameter's new value may not be acceptable. One that the user named may go far on its own side."""
    if not is_named and not differences.is_close(before, after):
        ends = {constant.lower: "is at its bound", constant.upper: "is at its bound", 0.0: "is zero", 1.0: "is one"}
        for end, words in ends.items():
            if abs(after - end) < _WAY_LEFT * abs(before - end):
                return f"{words} and may switch a mechanism off"
    if before * after < 0:
        return "changes its sign"
    # A premium that starts at exactly one belongs on the side of its default.
    port = next(iter(constant.owners.values()))
    usual = port.default if before == 1 and isinstance(port.default, float) else before
    is_like_rate = abs(usual - 1) < _NEAR_ONE and port.unit in ("", "gross rate")
    if is_like_rate and (usual - 1) * (after - 1) < 0 and not differences.is_close(after, 1):
        return "is above one" if after > 1 else "is below one"
    smaller, larger = sorted([abs(before), abs(after)])
    if not is_named and smaller > 0 and larger > _LARGE_FACTOR * smaller:
        return f"differs by a factor of {larger / smaller:.3g}"
    return None


def _room(constant: Constant, value: float) -> float:
    """dp / du. It is zero on a bound, where a parameter usually switches a mechanism off."""
    below = value - constant.lower
    above = constant.upper - value
    if math.isfinite(below) and math.isfinite(above):
        return below * above / (below + above) if below + above else 0.0
    if math.isfinite(below) or math.isfinite(above):
        return min(below, above)
    return abs(value) or 1.0


def ranked_choices(
    columns: Mapping[str, np.ndarray], effects: Mapping[str, np.ndarray], gaps: np.ndarray, named: Sequence[str | None]
) -> list[list[str]]:
    """Each way to give every quantity a parameter, best first.

    `columns` are each parameter's slopes and `gaps` the distances to go, both relative to the quantities' sizes.
    `effects` are its side effects. `named` has the user's parameter for each quantity, or None.
    """
    open_rows = [row for row, name in enumerate(named) if name is None]
    given = [name for name in named if name is not None]
    movers = [name for name in columns if name not in given]
    movers.sort(key=lambda name: -np.abs(columns[name]).max())
    distances = np.diag(np.maximum(np.abs(gaps), _LEAST_GAP))
    ranked = []
    for chosen in itertools.islice(itertools.combinations(movers, len(open_rows)), _MOST_SETS):
        jacobian = np.column_stack([columns[name] for name in (*given, *chosen)])
        if np.linalg.svd(jacobian, compute_uv=False)[-1] <= LEAST_SLOPE:
            continue
        steps = np.linalg.solve(jacobian, distances)
        side_moves = np.column_stack([effects[name] for name in (*given, *chosen)]) @ steps
        cost = float(np.linalg.norm(steps) + _SIDE_EFFECT_WEIGHT * np.linalg.norm(side_moves))
        # The parameters are solved for jointly; each is listed with the quantity that it moves most.
        strengths = np.log(np.abs(jacobian[open_rows, len(given) :]) + LEAST_SLOPE)
        _, order = linear_sum_assignment(strengths, maximize=True)
        paired = iter(order)
        choice = [name or chosen[next(paired)] for name in named]
        ranked.append((cost, choice))
    return [choice for _, choice in sorted(ranked)]
