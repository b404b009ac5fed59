"""The words that open Dynare statements. Whatever no reader or command carries out is refused by name."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = _words("var varexo varexo_det parameters model_local_variable trend_var log_trend_var")
LISTS = _words("predetermined_variables varobs")

# `read` gives the economy as it stands at the first of these.
SOLVING = _words(
    """stoch_simul estimation simul perfect_foresight_setup perfect_foresight_solver occbin_setup occbin_solver
    calib_smoother"""
)
# These only fill a field of oo_ with the values of a user's function at draws of the parameters.
ON_DRAWS = _words("prior_function posterior_function")
# These print or write what is known already. They are passed over, and the notice names them.
DISPLAYS = _words(
    """model_info model_diagnostics dynatype dynasave write_latex_dynamic_model write_latex_static_model
    write_latex_original_model write_latex_steady_state_model occbin_write_regimes compilation_setup
    plot_conditional_forecast"""
)
# These declare something for a command that is refused, and mean nothing without it.
IDLE = _words(
    """varexobs osr_params planner_objective osr_params_bounds optim_weights svar_identification moment_calibration
    irf_calibration ramsey_constraints matched_moments"""
)
# What follows these is no list of options and variables.
FREE_FORM = _words(
    """periods dsample set_time model_comparison bvar_density bvar_forecast save_params_and_steady_state
    load_params_and_steady_state data"""
)

_POLICY = (
    "Derive the planner's first-order conditions (write_latex_dynamic_model shows them) and put them in the model."
)
_BY_HAND = "Write the equations out in the model block."
_VALUES = "Pass the values as parameters= and guesses="

# These make the whole file another model, wherever they stand.
UNSUPPORTED_MODELS = {
    **dict.fromkeys(
        ("ramsey_model", "ramsey_policy", "discretionary_policy"), f"Optimal policy is not supported. {_POLICY}"
    ),
    **dict.fromkeys(
        _words("""var_model trend_component_model var_expectation_model pac_model model_remove
        model_replace var_remove markov_switching"""),
        f"This statement is not supported. {_BY_HAND}",
    ),
}
# These change values from where they stand, so `read` cannot pass over them either.
UNSUPPORTED_STEPS = {
    **dict.fromkeys(_words("osr method_of_moments dynare_sensitivity"), _VALUES),
}
# These matter to estimation alone.
FOR_ESTIMATION = _words("observation_trends deterministic_trends filter_initial_state heteroskedastic_shocks data")

BLOCKS = _words(
    """model steady_state_model initval endval histval shocks mshocks estimated_params estimated_params_init
    estimated_params_bounds homotopy_setup occbin_constraints observation_trends deterministic_trends
    filter_initial_state heteroskedastic_shocks shock_groups init2shocks osr_params_bounds optim_weights
    conditional_forecast_paths svar_identification moment_calibration irf_calibration ramsey_constraints generate_irfs
    matched_moments epilogue"""
)
STATEMENTS = (
    _words(
        """steady check rplot occbin_graph shock_decomposition identification forecast conditional_forecast
        extended_path realtime_shock_decomposition plot_shock_decomposition initial_condition_decomposition
        squeeze_shock_decomposition evaluate_planner_objective posterior_function prior_function unit_root_vars
        initval_file histval_file smoother2histval external_function ms_estimation ms_simulation ms_compute_mdd
        ms_compute_probabilities ms_irf ms_forecast ms_variance_decomposition sbvar svar change_type sigma_e"""
    )
    | DECLARATIONS
    | LISTS
    | SOLVING
    | DISPLAYS
    | FREE_FORM
    | (IDLE - BLOCKS)
    | {*UNSUPPORTED_MODELS, *UNSUPPORTED_STEPS}
)
