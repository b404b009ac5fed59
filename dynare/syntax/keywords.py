"""The words that open Dynare statements, by what is done with them."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = _words("var varexo varexo_det parameters model_local_variable trend_var log_trend_var")
LISTS = _words("predetermined_variables varobs")

SOLVING = _words(
    """stoch_simul estimation simul perfect_foresight_setup perfect_foresight_solver occbin_setup occbin_solver
    calib_smoother"""
)
OTHER_COMMANDS = _words("steady check periods rplot occbin_graph shock_decomposition")

# These report or write something, and leave the economy as it is.
REPORTING = _words(
    """model_info model_diagnostics dynatype dynasave save_params_and_steady_state write_latex_dynamic_model
    write_latex_static_model write_latex_original_model write_latex_steady_state_model identification forecast
    model_comparison realtime_shock_decomposition plot_shock_decomposition initial_condition_decomposition
    squeeze_shock_decomposition conditional_forecast plot_conditional_forecast occbin_write_regimes bvar_density
    bvar_forecast unit_root_vars varexobs osr_params planner_objective evaluate_planner_objective set_time dsample
    compilation_setup extended_path posterior_function prior_function"""
)
REPORTING_BLOCKS = _words(
    """shock_groups init2shocks osr_params_bounds optim_weights conditional_forecast_paths svar_identification
    moment_calibration irf_calibration ramsey_constraints generate_irfs matched_moments epilogue"""
)

_POLICY = (
    "Derive the planner's first-order conditions (write_latex_dynamic_model shows them) and put them in the model."
)
_BY_HAND = "Write the equations out in the model block."
_VALUES = "Pass the values as parameters= and guesses=, and this line in skip=."

# These make the whole file another model, wherever they stand.
UNSUPPORTED_MODELS = {
    **dict.fromkeys(
        ("ramsey_model", "ramsey_policy", "discretionary_policy"), f"Optimal policy is not supported. {_POLICY}"
    ),
    **dict.fromkeys(
        _words("""change_type var_model trend_component_model var_expectation_model pac_model model_remove
        model_replace var_remove markov_switching"""),
        f"This statement is not supported. {_BY_HAND}",
    ),
}
# These change values from where they stand.
UNSUPPORTED_STEPS = {
    **dict.fromkeys(
        _words("""load_params_and_steady_state initval_file histval_file smoother2histval osr method_of_moments
        dynare_sensitivity"""),
        _VALUES,
    ),
    "sigma_e": "Give the covariances in a shocks block.",
}
# These matter to estimation alone.
UNSUPPORTED_IN_ESTIMATION = _words(
    "observation_trends deterministic_trends filter_initial_state heteroskedastic_shocks data"
)

BLOCKS = (
    REPORTING_BLOCKS
    | (UNSUPPORTED_IN_ESTIMATION - {"data"})
    | _words(
        """model steady_state_model initval endval histval shocks mshocks estimated_params estimated_params_init
    estimated_params_bounds homotopy_setup occbin_constraints"""
    )
)
STATEMENTS = (
    DECLARATIONS
    | LISTS
    | SOLVING
    | OTHER_COMMANDS
    | REPORTING
    | {"data", "external_function", *UNSUPPORTED_MODELS, *UNSUPPORTED_STEPS}
)
