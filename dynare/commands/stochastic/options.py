"""The options of these commands, and the fields of ``options_`` that stand for them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.reading.script import Command

# How Dynare searches for the steady state. Ours is solved to rounding, with a continuation of its own.
STEADY_SEARCH = "solve_algo maxit tolf markowitz homotopy_mode homotopy_steps homotopy_force_continue"
# Other algorithms for the same unique rule, and their tolerances.
RULE_ALGORITHMS = """solve_algo qz_zero_threshold dr dr_algo dr_cycle_reduction_tol dr_logarithmic_reduction_tol
dr_logarithmic_reduction_maxiter k_order_solver aim_solver sylvester sylvester_fixed_point_tol"""
# Where and how figures and LaTeX files are shown.
DISPLAY = "nograph graph nodisplay graph_format tex"

_SAME_NAME = """order irf irf_shocks relative_irf periods drop ar replic simul_replic hp_filter one_sided_hp_filter
loglinear linear pruning nomoments nocorr nofunctions nodecomposition noprint nograph qz_criterium dr_display_tol
conditional_variance_decomposition contemporaneous_correlation filtered_theoretical_moments_grid"""
# These tune Dynare's algorithms or its displays. It never reads hp_ngrid or Schur_vec_tol under those names.
_HARMLESS = """solve_tolf solve_tolx steady.maxit dynatol.f dynatol.x markowitz homotopy_steps jacobian_flag slowc
qz_zero_threshold use_qzdiv k_order_solver aim_solver dr_cycle_reduction dr_cycle_reduction_tol dr_logarithmic_reduction
dr_logarithmic_reduction_tol dr_logarithmic_reduction_maxiter sylvester_fp sylvester_fixed_point_tol lyapunov_fp
lyapunov_db lyapunov_srs lyapunov_fixed_point_tol lyapunov_doubling_tol lyapunov_complex_threshold hp_ngrid
Schur_vec_tol TeX nodisplay graph_format console_mode verbosity debug threads.* SpectralDensity.plot"""

OPTION_FIELDS: dict[str, str | None] = {
    **{name: name for name in _SAME_NAME.split()},
    **dict.fromkeys(_HARMLESS.split()),
    "solve_algo": "solve_algo",
    "steadystate.nocheck": "nocheck",
    "bandpass.indicator": "bandpass_filter",
    "bandpass.passband": "passband",
    "bandpass.K": "bandpass_lags",
    "SpectralDensity.trigger": "spectral_density",
    "impulse_responses.plot_threshold": "irf_plot_threshold",
    "forecasts.conf_sig": "conf_sig",
}


def begin(session: Session, command: Command, understood: str, former: str = "") -> Outcome:
    """Put the options in force, ``nocheck`` among them."""
    outcome = session.begin(command, understood, former)
    if session.flag("nocheck"):
        session.script.assembler.checked = False
    return outcome


@contextmanager
def passing_options(session: Session, command: Command, understood: str) -> Iterator[Outcome]:
    """For a command whose options neither come from earlier commands nor stay in force."""
    session.begin(replace(command, options={}))
    lasting = session.options
    session.options = {name: value for name, value in lasting.items() if name not in understood.split()}
    try:
        yield begin(session, command, understood)
    finally:
        session.options = lasting
