"""The commands ``stoch_simul`` and ``periods``."""

import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, SolutionError
from econblocks.core.support.arguments import select
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.commands.stochastic import moments, solving
from econblocks.dynare.commands.stochastic.decision_rule import policy_table, publish_rule
from econblocks.dynare.commands.stochastic.options import DISPLAY, RULE_ALGORITHMS, begin
from econblocks.dynare.commands.stochastic.responses import add_responses
from econblocks.dynare.commands.stochastic.simulation import simulate
from econblocks.dynare.reading.script import Command
from econblocks.solvers.perturbation.solution import PerturbationSolution

_FOLLOWED = """order pruning loglinear qz_criterium irf irf_shocks relative_irf replic periods drop simul_replic ar
hp_filter one_sided_hp_filter bandpass_filter conditional_variance_decomposition contemporaneous_correlation
spectral_density nomoments nocorr nofunctions nodecomposition noprint print dr_display_tol irf_plot_threshold"""
# The grid is that of the spectral density. Filtered moments are integrated without one.
_GRIDS = "filtered_theoretical_moments_grid hp_ngrid"
# Dynare reads this option and does nothing with it: periods alone asks for a simulation.
_IDLE = "simul"


def stoch_simul(session: Session, command: Command) -> Outcome:
    """``stoch_simul``: solve by perturbation, and give the rule, a simulation, moments and responses."""
    understood = f"{_FOLLOWED} {_GRIDS} {_IDLE} {RULE_ALGORITHMS} {DISPLAY}"
    outcome = begin(session, command, understood, former="linear moments corr functions")
    session.options["order"] = command.options.get("order", 2)  # The one option that does not stay in force.
    if isinstance(command.options.get("bandpass_filter"), str):
        session.options["passband"] = command.options["bandpass_filter"]
    economy = session.script.economy()
    variables = select("variable", list(dict.fromkeys(command.variables)) or None, economy.variables)
    session.script.publish("oo_.var_list", variables)
    solution = _solution(session, economy)
    solving.remember(session, solution)
    if solution is None:
        return outcome
    session.script.keep_parameters(economy, solution.dynamics.point)
    publish_rule(session, solution)

    shocks = solving.random_shocks(session.script)
    labels = {"shock": list(economy.shocks), "other": list(economy.shocks)}
    covariance = xr.DataArray(solution.dynamics.shocks.covariance, labels).sel(shock=shocks, other=shocks)
    add_table(outcome, "MATRIX OF COVARIANCE OF EXOGENOUS SHOCKS", covariance, digits=6)
    rule = solution.decision_rule
    outcome.results["decision_rule"] = rule
    if not (session.flag("nofunctions") or session.flag("noprint")):
        policy = policy_table(session, solution, rule.sel(variable=variables))
        add_table(outcome, "POLICY AND TRANSITION FUNCTIONS", policy, digits=6)

    has_moments = bool(shocks) and not session.flag("nomoments")
    length = session.whole("periods", 0)
    if length:
        simulation = simulate(session, solution, outcome)
        drop = session.whole("drop", 100)
        if length <= drop:
            session.warn(
                f"periods={length} is not more than drop={drop}, so there are no moments, and Dynare would give no "
                "simulation or responses either. Raise periods, or lower drop.",
            )
        elif has_moments:
            moments.add_simulated_moments(session, solution, simulation, variables, outcome)
    elif has_moments:
        moments.add_theoretical_moments(session, solution, variables, outcome)
    add_responses(session, solution, variables, outcome)
    if session.flag("spectral_density"):
        moments.add_spectral_density(session, solution, variables, outcome)
    return outcome


def _solution(session: Session, economy: Economy) -> PerturbationSolution | None:
    """The solution. Under ``noprint`` a failure gives None, and its code in ``info`` for the file to test."""
    order = solving.approximation_order(session, economy)
    if session.number("solve_algo", 4) in (10, 11):
        session.warn("Dynare 5.3 would refuse solve_algo=10 or 11 here: a perturbation cannot keep to mcp tags.")
    if order > 1 and session.flag("loglinear"):
        session.warn("Dynare 5.3 would refuse loglinear beyond order=1. Here all terms are in the variables' logs.")
    try:
        solution = solving.solve(session, economy, order)
    except (SolutionError, ArgumentError) as error:
        code = solving.failure_code(error, economy)
        if code is None or not session.flag("noprint"):
            raise
        session.warn(f"No results. Under noprint the file goes on, as in Dynare, with info = {code}. {error}")
        session.script.publish("info", float(code))
        session.script.publish("oo_.dr", {})
        return None
    session.script.publish("info", 0.0)
    return solution


def resol(session: Session, command: Command) -> None:
    """What MATLAB code gets from ``resol``: the decision rule, and in its field `info` the code of a failure."""
    session.begin(command, "order")
    economy = session.script.economy()
    try:
        solution = solving.solve(session, economy, solving.approximation_order(session, economy))
    except (SolutionError, ArgumentError) as error:
        code = solving.failure_code(error, economy)
        if code is None:
            raise
        session.script.publish("oo_.dr", {"info": float(code)})
        return
    session.script.keep_parameters(economy, solution.dynamics.point)
    publish_rule(session, solution)
    session.script.publish("oo_.dr.info", 0.0)


def periods(session: Session, command: Command) -> None:
    """``periods``: an old way to set that option for later commands."""
    session.begin(command, "periods")
