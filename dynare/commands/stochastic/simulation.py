"""The simulation of ``stoch_simul(periods=...)``. Its draws are not Dynare's."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from econblocks.core.errors import SolutionError
from econblocks.core.support.arguments import require_memory
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.commands.stochastic.solving import random_shocks
from econblocks.dynare.commands.stochastic.starts import given_history, starting_position
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.results.labels import result_attrs
from econblocks.solvers.results.simulations import path_attrs, remove_rounding


@dataclass(frozen=True)
class Simulation:
    """The `levels` (period, variable) that standard normal `draws` (period, shock) give from the position `start`."""

    start: np.ndarray
    draws: np.ndarray
    levels: np.ndarray


def normal_draws(session: Session, periods: int, shocks: int) -> np.ndarray:
    """The next draws of the stream that also serves the file's own randn, so that no two samples are alike."""
    random = session.script.workspace.matlab.random
    assert random is not None
    return random.standard_normal((periods, shocks))


def deviations(dynamics: PerturbationDynamics, start: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """The paths (path, period, variable) under `shocks` (path, period, shock)."""
    try:
        return dynamics.paths(start, shocks)[0]
    except SolutionError as error:
        what = str(error).partition(" Use pruning")[0]
        raise SolutionError(f"{what} Give stoch_simul the option pruning, or make the shocks smaller.") from None


def checked_path(dynamics: PerturbationDynamics, start: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """One path's deviations (period, variable), with a warning if it crosses a bound that the rule ignores."""
    paths = deviations(dynamics, start, shocks[None])
    if dynamics.ignored_kinks is not None:
        dynamics.ignored_kinks.check_paths("The simulation", start, shocks[None], paths)
    remove_rounding(dynamics, paths[0], shocks)
    return paths[0]


def _levels(dynamics: PerturbationDynamics, start: np.ndarray, draws: np.ndarray) -> np.ndarray:
    path = checked_path(dynamics, start, draws @ dynamics.shocks.factor.T)
    return dynamics.origin + path[:, : len(dynamics.origin)]


def simulate(session: Session, solution: PerturbationSolution, outcome: Outcome) -> Simulation:
    """Add ``simul_replic`` simulations to the outcome, and return the first, which is the one that has moments."""
    dynamics = solution.dynamics
    economy = solution.economy
    periods = session.whole("periods", 0)
    replications = max(1, session.whole("simul_replic", 1))
    require_memory("The simulation", 2 * replications * periods * dynamics.form.size)
    history = given_history(session)
    start = starting_position(session, dynamics, history)
    factor = dynamics.shocks.factor

    draws = normal_draws(session, periods, len(factor))
    samples = [_levels(dynamics, start, draws)]
    for _ in range(replications - 1):
        samples.append(_levels(dynamics, start, normal_draws(session, periods, len(factor))))

    origin = "steady_state" if history is None else "histval"
    attrs = result_attrs(dynamics, solution.solver, units="level", start=origin, burn_in=0, seed=session.seed)
    attrs |= path_attrs(dynamics, periods)
    coordinates = {"time": np.arange(periods), "variable": list(economy.variables)}
    path = xr.DataArray(samples[0].copy(), coordinates, ("time", "variable"), "simulation", attrs)
    outcome.results["simulation"] = path
    session.memory["path"] = path
    if replications > 1:
        session.memory["replications"] = samples
        dimensions = ("replication", "time", "variable")
        outcome.results["replications"] = xr.DataArray(samples, coordinates, dimensions, "replications", attrs)

    script = session.script
    columns = [economy.shocks.index(name) for name in random_shocks(script)]
    script.publish("oo_.endo_simul", samples[0].T)
    script.publish("oo_.exo_simul", draws @ factor[columns].T)
    for name, series in zip(economy.variables, samples[0].T, strict=True):
        script.publish(name, series)
    return Simulation(start, draws, samples[0])
