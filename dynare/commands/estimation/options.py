"""The options that the commands on data accept, and how they tell the user of what they leave out."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from econblocks.core.errors import EconblocksError, listing
from econblocks.dynare.commands.session import Session

# These only shape Dynare's figures, files and messages.
_DISPLAY = """tex nodisplay graph_format noprint print nograph graph plot_priors posterior_nograph posterior_graph
silent_optimizer nodiagnostic no_posterior_kernel_density irf_plot_threshold dr_display_tol
mode_check_neighbourhood_size mode_check_symmetric_plots mode_check_number_of_points geweke_interval taper_steps
raftery_lewis_qrs colormap"""
# These choose among ways to the same solution, likelihood or smoother. Singular data are refused, whatever they say.
_ALGORITHMS = """solve_algo aim_solver k_order_solver dr dr_cycle_reduction_tol dr_logarithmic_reduction_tol
dr_logarithmic_reduction_maxiter qz_zero_threshold sylvester sylvester_fixed_point_tol lyapunov lyapunov_fixed_point_tol
lyapunov_doubling_tol fast_kalman_filter kalman_tol diffuse_kalman_tol riccati_tol lik_algo smoother_redux
use_univariate_filters_if_singularity_is_detected keep_kalman_algo_if_singularity_is_detected
rescale_prediction_error_covariance no_init_estimation_check_first_obs filtered_theoretical_moments_grid"""
# These tune Dynare's search for the mode and its Hessian. Ours is always measured.
_SEARCH = (
    "optim analytic_derivation analytic_derivation_mode use_penalized_objective_for_hessian huge_number cova_compute"
)
# These tune Dynare's sampler, and leave the posterior as it is. Our chains always recover from the results folder.
_TUNING = """mh_jscale mh_init_scale mh_tune_jscale mh_tune_guess mcmc_jumping_covariance mh_recover
posterior_sampler_options load_results_after_load_mh"""
# Dynare 5.3 overrides the first two before it uses them. The rest ask for less than, or just what, is always computed.
_WITHOUT_EFFECT = "constant noconstant selected_variables_only contemporaneous_correlation"
# Further outputs, on which nothing else depends.
_NOT_COMPUTED = "smoothed_state_uncertainty filter_covariance filter_decomposition mode_check raftery_lewis_diagnostics"

_DATA = f"""datafile xls_sheet xls_range first_obs nobs prefilter logdata loglinear diffuse_filter lik_init kalman_algo
filtered_vars filter_step_ahead {_DISPLAY} {_ALGORITHMS} {_NOT_COMPUTED}"""
CALIB_SMOOTHER = f"{_DATA} parameter_set"
SHOCK_DECOMPOSITION = f"{_DATA} parameter_set use_shock_groups init_state"
ESTIMATION = f"""{_DATA} {_SEARCH} {_TUNING} {_WITHOUT_EFFECT} order presample prior_trunc mode_compute mode_file
dirname mh_replic mh_nblocks mh_drop mh_conf_sig load_mh_file posterior_sampling_method sub_draws
posterior_max_subsample_draws smoother forecast conf_sig bayesian_irf irf irf_shocks relative_irf moments_varendo ar
conditional_variance_decomposition consider_all_endogenous consider_all_endogenous_and_auxiliary
consider_only_observed"""

_FIELDS_NAMED_AS_OPTIONS = """datafile xls_sheet xls_range first_obs nobs prefilter logdata diffuse_filter lik_init
kalman_algo presample prior_trunc mode_compute mode_file mh_replic mh_drop mh_conf_sig load_mh_file sub_draws
posterior_max_subsample_draws smoother forecast filtered_vars filter_step_ahead bayesian_irf moments_varendo
parameter_set filter_covariance filter_decomposition smoothed_state_uncertainty"""
# The fields behind the options above that cannot change a result, and the sizes of Dynare's own files.
_HARMLESS_FIELDS = """plot_priors nodiagnostic silent_optimizer no_graph.posterior mode_check.* mode_check
mode_check_neighbourhood_size convergence.* kalman_tol diffuse_kalman_tol riccati_tol fast_kalman fast_kalman_filter
kalman.* use_univariate_filters_if_singularity_is_detected rescale_prediction_error_covariance optim_opt cova_compute
analytic_derivation analytic_derivation_mode gstep gradient_method gradient_epsilon hessian.* huge_number csminwel.*
newrat.* gmhmaxlik.* simplex.* cmaes.* simpsa.* saopt.* solveopt.* Opt6Iter Opt6Numb mh_jscale mh_init_scale
mh_tune_jscale.* mh_recover MCMC_jumping_covariance load_results_after_load_mh noconstant selected_variables_only
MaxNumberOfBytes MaximumNumberOfMegaBytes plot_shock_decomp.* initial_date"""
OPTION_FIELDS: dict[str, str | None] = {
    **{name: name for name in _FIELDS_NAMED_AS_OPTIONS.split()},
    **dict.fromkeys(_HARMLESS_FIELDS.split()),
    "mh_nblck": "mh_nblocks",
    "Harvey_scale_factor": "harvey_scale_factor",
    "shock_decomp.init_state": "init_state",
}

# The library's advice, and what the owner of a .mod file can do instead.
_ADVICE = {
    'initial_state="diffuse"': "the option diffuse_filter",
    "give it a measurement_error": "give it a measurement error in a shocks block",
    "or logs for the variables in logs=. For deviations, pass demean=True": (
        "or with loglinear and logdata their logs. Put a constant in the observation equations, or use prefilter=1"
    ),
    "Choose one with sheet=...": "Choose one with xls_sheet.",
    ", or name the series to read with columns=[...]": "",
    " Name the series to read with columns=[...].": "",
    ", or name those to read with columns=[...]": "",
    ", or name the others with columns=[...]": "",
    "Choose one with dates=..., and the series that go with it with columns=[...].": "Keep one column of dates.",
    "Pass decimal='.' or decimal=','.": "Write the numbers with a decimal point, and no mark for thousands.",
    "Pass day_first=True or False.": "Write the dates as 1985Q1, or with the year first.",
    "Pass dates=False to number the periods instead.": "Remove the dates to number the periods instead.",
    "pass dates=False to number the rows": "remove the dates to number the rows",
    ", or pass dates='time'": "",
    "Pass encoding='cp1251' or the like, or use UTF-8.": "Save the file as UTF-8.",
    "give the row of names with header=...": "put the names in the first row.",
    ", or pass header= if the names look like numbers": "",
    "Choose with header=...": "Keep one row of names.",
}
_MISSING_ADVICE = re.compile(r"pass missing=.*columns=\[\.\.\.\]")


def in_dynares_words(message: str) -> str:
    for ours, theirs in _ADVICE.items():
        message = message.replace(ours, theirs)
    return _MISSING_ADVICE.sub("write NaN instead", message)


@contextmanager
def reworded_errors() -> Iterator[None]:
    try:
        yield
    except EconblocksError as error:
        error.args = (in_dynares_words(str(error)),)
        raise


def text(session: Session, option: str, default: str = "") -> str:
    """An option that is a name."""
    return str(session.options.get(option, default)).strip("'\" ")


def whole_numbers(session: Session, option: str) -> list[int]:
    """An option such as ``[1 4 8]``, whose numbers count from one. A single zero turns it off."""
    numbers = [float(number) for number in session.numbers(option)]
    if numbers == [0]:
        return []
    if not all(number >= 1 and number.is_integer() for number in numbers):
        raise session.command.place.error(f"The option {option} takes whole numbers from 1 on.")
    return [int(number) for number in numbers]


def skip(session: Session, what: str) -> None:
    """Name an output that is left out, in the file's one notice."""
    notice = f"Not computed: {what} (line {session.command.place.line})."
    if notice not in session.script.notices:
        session.script.notices.append(notice)


def skip_further_outputs(session: Session) -> None:
    asked = [option for option in _NOT_COMPUTED.split() if session.flag(option)]
    if asked:
        skip(session, listing(asked))
