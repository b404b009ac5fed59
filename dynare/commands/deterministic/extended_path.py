"""``extended_path``: each period brings a surprise, after which agents expect no other (Fair and Taylor 1983)."""

from dataclasses import replace

import numpy as np
import xarray as xr

from econblocks.core.economy import first_guess
from econblocks.core.errors import ModFileWarning, SolutionError, listing
from econblocks.core.support.progress import progress
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.commands.deterministic import options
from econblocks.dynare.commands.deterministic.boundaries import Boundary
from econblocks.dynare.commands.deterministic.experiment import history, require_room, with_episodes
from econblocks.dynare.commands.deterministic.paths import in_dynares_order, labelled, with_path
from econblocks.dynare.commands.deterministic.problem import Problem, obeys_tags, settle_if_given
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.reading.script import Command
from econblocks.solvers.results.shocks import shock_distribution


def extended_path(session: Session, command: Command) -> Outcome:
    """``extended_path``: solve for perfect foresight in each period, and keep the first period of that plan."""
    script = session.script
    # The periods and the order of this command are not those of others, and its periods do not stay in force.
    lasting = {"ep.stochastic.order" if name == "order" else name: value for name, value in command.options.items()}
    length = str(lasting.pop("periods", ""))
    outcome = session.begin(replace(command, options=lasting), options.EXTENDED_PATH)
    horizon = session.whole("solver_periods", 200)
    if not length.isdecimal() or int(length) == 0 or horizon == 0:
        raise command.place.error("extended_path needs the option periods. It and solver_periods must be 1 or more.")
    if session.whole("ep.stochastic.order", 0) > 0:
        raise command.place.error(
            "The option order of extended_path is supported only at 0. For the effects of risk, use stoch_simul at "
            "order 2 or 3."
        )
    periods = int(length)
    require_room(script, periods + horizon)
    settle_if_given(session)
    uses_tags = obeys_tags(session, session.whole("ep.stack_solve_algo", 7), session.whole("ep.solve_algo", 9))
    problem = Problem(session, uses_tags)
    economy = problem.economy

    end = Boundary(problem.steady_state)
    start = history(script) or end
    terminal = problem.condition(problem.steady_state, end)
    levels = [problem.condition({name: start.level(name) for name in economy.variables}, start)]
    expected_shocks = np.tile([problem.steady_state[name] for name in economy.shocks], (horizon, 1))
    shocks = _shocks(session, expected_shocks[0], periods)
    guess = None
    for period in progress(range(periods), "Solving paths"):
        expected_shocks[0] = shocks[period]
        try:
            plan = problem.solve(levels[-1], terminal, expected_shocks, guess)
        except SolutionError as error:
            error.args = (f"For the plan that is made in period {period + 1}: {error}",)
            raise
        levels.append(plan[0].copy())
        guess = np.vstack([plan[1:], terminal])

    path = labelled(economy, np.array(levels), "extended path")
    path.attrs["seed"] = session.seed
    coords = {"time": np.arange(1, periods + 1), "shock": list(economy.shocks)}
    outcome.results["shocks"] = xr.DataArray(shocks, coords, name="shocks", attrs={"units": "level"})
    script.publish("oo_.endo_simul", in_dynares_order(session, path).T)
    script.publish("oo_.exo_simul", shocks.copy())
    session.memory.pop("experiment", None)
    return with_path(session, outcome, path)


def _shocks(session: Session, means: np.ndarray, periods: int) -> np.ndarray:
    """The levels (period, shock): normal draws around the `means`, or else the paths of the ``shocks`` blocks."""
    script = session.script
    place = session.command.place
    distribution = session.options.get("ep.innovation_distribution", "gaussian")
    if distribution == "calibrated":
        episodes = script.shocks.anticipated
        last = max([periods, *(episode.last for episode in episodes)])
        require_room(script, last)
        return with_episodes(session, np.tile(means, (last + 2, 1)), episodes)[1 : periods + 1]
    if distribution != "gaussian":
        raise place.error(f"options_.ep.innovation_distribution is 'gaussian' or 'calibrated', not {distribution!r}.")

    economy = script.economy()
    if means.any():
        offset = [name for name, mean in zip(economy.shocks, means, strict=True) if mean]
        warn_caller(
            f"{place}: the draws of {listing(offset)} are around the values in initval. Dynare 5.3 draws around zero, "
            "although its agents expect those values.",
            ModFileWarning,
        )
    factor = shock_distribution(economy.model, first_guess(economy)).factor
    draws = np.random.default_rng(session.seed).standard_normal((periods, len(means)))
    return means + draws @ factor.T
