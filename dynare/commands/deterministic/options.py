"""The options that each command accepts, and the fields of ``options_`` that stand for them."""

DISPLAY = "noprint print"

# These steer Dynare's search for a path. Ours has the same equations, and solves them to rounding or gives an error.
# endogenous_terminal_period only stops working on periods whose residuals are below 1e-12.
_SEARCH = "maxit tolf tolx markowitz minimal_solving_periods robust_lin_solve no_homotopy endogenous_terminal_period"
FORESIGHT = f"periods datafile lmmcp linear_approximation stack_solve_algo solve_algo {_SEARCH} {DISPLAY}"

# hybrid corrects the stochastic extended path alone, whose order is above zero.
EXTENDED_PATH = "solver_periods ep.stochastic.order lmmcp hybrid"

# The last three steer the search for the regimes. Ours returns only a sequence that it has verified.
OCCBIN_SOLVER = """simul_periods simul_maxit simul_check_ahead_periods
simul_curb_retrench simul_periodic_solution simul_debug"""
# These choose OccBin's filter, and leave a simulation as it is.
OCCBIN_FILTERS = """smoother_periods smoother_maxit smoother_check_ahead_periods smoother_curb_retrench smoother_debug
smoother_periodic_solution smoother_inversion_filter smoother_piecewise_kalman_filter filter_use_relaxation
likelihood_periods likelihood_maxit likelihood_check_ahead_periods likelihood_curb_retrench likelihood_periodic_solution
likelihood_inversion_filter likelihood_piecewise_kalman_filter likelihood_max_kalman_iterations"""

VALUE_FILES = "datafile filename first_obs first_simulation_period last_obs nobs"

# As the options in `_SEARCH`.
_SEARCH_FIELDS = """simul.maxit simul.robust_lin_solve dynatol.* slowc scalv markowitz minimal_solving_periods
no_homotopy endogenous_terminal_period lmmcp.MaxIter lmmcp.TolFun lmmcp.Display ep.maxit ep.init ep.use_bytecode
occbin.simul.curb_retrench occbin.simul.periodic_solution"""
# A homotopy that fails is an error here, whatever this says.
_FAILURE_FIELDS = "homotopy_force_continue"
# What is printed and drawn, and whether the path without constraints is computed too.
_DISPLAY_FIELDS = """rplottype ep.verbosity ep.debug occbin.simul.debug occbin.simul.waitbar occbin.simul.full_output
occbin.simul.piecewise_only"""
# Read only by the stochastic extended path, which is refused.
_QUADRATURE_FIELDS = """ep.IntegrationAlgorithm ep.ut.* ep.stochastic.IntegrationAlgorithm ep.stochastic.algo
ep.stochastic.nodes ep.stochastic.quadrature.* ep.stochastic.hybrid_order"""
# Fields of older versions, which Dynare 5.3's commands do not read.
_OLD_FIELDS = "maxit_ mcp ep.order ep.nnodes ep.stochastic.status ep.check_stability"
_HARMLESS_FIELDS = f"{_SEARCH_FIELDS} {_FAILURE_FIELDS} {_DISPLAY_FIELDS} {_QUADRATURE_FIELDS} {_OLD_FIELDS}"

OPTION_FIELDS: dict[str, str | None] = {
    **dict.fromkeys(_HARMLESS_FIELDS.split()),
    "periods": "periods",
    "linear_approximation": "linear_approximation",
    "lmmcp.status": "lmmcp",
    "solve_algo": "solve_algo",
    "stack_solve_algo": "stack_solve_algo",
    "homotopy_mode": "homotopy_mode",
    "homotopy_steps": "homotopy_steps",
    "ep.periods": "solver_periods",
    "ep.stochastic.order": "ep.stochastic.order",
    "ep.innovation_distribution": "ep.innovation_distribution",
    "ep.solve_algo": "ep.solve_algo",
    "ep.stack_solve_algo": "ep.stack_solve_algo",
    "occbin.simul.periods": "simul_periods",
    "occbin.simul.maxit": "simul_maxit",
    "occbin.simul.check_ahead_periods": "simul_check_ahead_periods",
    "occbin.simul.SHOCKS": "occbin.simul.SHOCKS",
    "occbin.simul.exo_pos": "occbin.simul.exo_pos",
    "occbin.simul.endo_init": "occbin.simul.endo_init",
}
