"""The path of a forecast, along which the values of ``varexo_det`` are known from the start."""

import numpy as np
import sympy

from econblocks.core.errors import ArgumentError, listing
from econblocks.core.language.symbols import Expr, Substitution, Symbol, dated
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.arguments import require_memory
from econblocks.dynare.commands.session import Session
from econblocks.dynare.commands.stochastic import solving
from econblocks.dynare.commands.stochastic.simulation import deviations
from econblocks.dynare.commands.stochastic.starts import given_history, starting_position, state_meaning, steady_level
from econblocks.dynare.reading.workspace import known
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import first_order_rule
from econblocks.solvers.perturbation.dynamics import LinearDynamics, PerturbationDynamics, PolynomialDynamics
from econblocks.solvers.perturbation.higher_order import check_size, polynomial_rule
from econblocks.solvers.perturbation.solution import PerturbationSolution


def announced_levels(session: Session, dynamics: PerturbationDynamics, horizon: int) -> dict[str, np.ndarray]:
    """The path of each ``varexo_det``, to the horizon or to its last value in a ``shocks`` block if that is later."""
    script = session.script
    random = solving.random_shocks(script)
    names = [name for name in dynamics.economy.shocks if name not in random]
    episodes = [episode for episode in script.shocks.anticipated if script.assembler.public(episode.shock) in names]
    length = max([horizon, *(episode.last for episode in episodes)])
    require_memory("The forecast", 2 * length * dynamics.form.size)
    levels = {name: np.full(length, steady_level(dynamics, name)) for name in names}
    for episode in episodes:
        value = known(episode.value, f"the path of {episode.shock}")
        periods = levels[script.assembler.public(episode.shock)][episode.first - 1 : episode.last]
        periods[:] = periods * value if episode.multiplies else value
    return levels


def departures(dynamics: PerturbationDynamics, announced: dict[str, np.ndarray], horizon: int) -> np.ndarray:
    """All shocks (period, shock), counted from their steady state."""
    names = dynamics.economy.shocks
    shocks = np.zeros((max([horizon, *map(len, announced.values())]), len(names)))
    for name, levels in announced.items():
        shocks[:, names.index(name)] = levels - steady_level(dynamics, name)
    return shocks


def warn_of_cut_paths(session: Session, dynamics: PerturbationDynamics, announced: dict[str, np.ndarray]) -> None:
    """Dynare takes the length of all announced paths from the last ``shocks`` block alone."""
    last = session.script.shocks.last_announced
    cut = [name for name, levels in announced.items() if (levels[last:] != steady_level(dynamics, name)).any()]
    if cut:
        lost = f"after period {last}, where the last shocks block ends" if last else "as the last shocks block has none"
        session.warn(
            f"Dynare 5.3 gives another forecast: it drops the values of the varexo_det {listing(cut)} {lost}. "
            "Here all of them count. To make the two agree, give them in the last shocks block."
        )


def expected_path(
    session: Session, solution: PerturbationSolution, announced: dict[str, np.ndarray], horizon: int
) -> np.ndarray:
    """Deviations (period, variable). Dynare goes by the first-order rule, unless the model has a ``varexo_det``."""
    dynamics = solution.dynamics
    economy = solution.economy
    shocks = departures(dynamics, announced, horizon)

    linear = LinearDynamics(economy, dynamics.point, dynamics.rule, dynamics.logs, False)
    start = starting_position(session, linear, given_history(session))
    paths = deviations(linear, start, np.zeros_like(shocks)[None])
    if shocks.any():
        paths += anticipated_path(linear, shocks)
    if linear.ignored_kinks is not None:
        linear.ignored_kinks.check_paths("The forecast", start, shocks[None], paths)
    if announced and isinstance(dynamics, PolynomialDynamics):
        return _nonlinear_path(dynamics, start[0, :, 0], shocks, horizon)
    return paths[0, :horizon]


def anticipated_path(dynamics: PerturbationDynamics, shocks: np.ndarray) -> np.ndarray:
    """The first-order deviations (period, variable) when all `shocks` (period, shock) are known from the start.

    With y = P s(-1) + f, the equations give f backward: ``(current + lead P) f = -(lead f(+1) + shock e)``.
    """
    rule = dynamics.rule
    system = solving.linearised(dynamics.economy, dynamics.point, dynamics.logs)
    effective = system.current / system.scale
    lead = system.lead / system.scale
    effective[:, rule.states] += lead @ rule.transition
    on_expectations = -system.scale[:, None] * np.linalg.solve(effective * system.scale, lead)

    paths = shocks @ rule.impact.T
    for period in reversed(range(len(paths) - 1)):
        paths[period] += on_expectations @ paths[period + 1]
    for period in range(1, len(paths)):
        paths[period] += rule.transition @ paths[period - 1, rule.states]
    return paths


def _nonlinear_path(dynamics: PolynomialDynamics, start: np.ndarray, shocks: np.ndarray, horizon: int) -> np.ndarray:
    """The unpruned deviations (period, variable) from the first-order states `start`, with all `shocks` known.

    A shock d with the values v_1, v_2, ... is written as ``v_1 d(-1) + v_2 d(-2) + ...``. Its path is then a part of
    the state: that in which d was one in period 0.
    """
    model = dynamics.model
    paths = {name: values for name, values in zip(model.shocks, shocks.T, strict=True) if values.any()}

    def with_news(symbol: Symbol) -> Expr:
        if symbol.label not in paths or symbol.steady:
            return symbol
        values = paths[symbol.label]
        if symbol.lead:
            raise ArgumentError(f"The varexo_det {symbol} has a lead or a lag, which needs stoch_simul(order=1).")
        periods = np.flatnonzero(values).tolist()
        return sympy.Add(*(float(values[period]) * dated(symbol.label, -1 - period) for period in periods))

    equations = [equation.transformed(Substitution(with_news)) for equation in model.dynamic_equations]
    form = DynamicForm(model, dynamics.logs, equations)
    order = dynamics.polynomial.order
    check_size(form, order)
    inputs = form.steady_inputs(dynamics.point)
    system = linearise(model, form, inputs)
    linear = first_order_rule(model, dynamics.point, system)
    rule = polynomial_rule(model, form, inputs, system, linear, dynamics.shocks.factor, order, False)

    given = {state_meaning(dynamics.form, row): value for row, value in zip(dynamics.rule.states, start, strict=True)}
    given |= {dated(name, 0): 1.0 for name in paths}
    position = np.array([given.get(state_meaning(form, row), 0.0) for row in rule.states]).reshape(1, -1, 1)
    path = np.empty((horizon, len(dynamics.origin)))
    for period in range(horizon):
        today, position = rule.unpruned_step(position, np.zeros((len(model.shocks), 1)))
        path[period] = today[: len(dynamics.origin), 0]
    return path
