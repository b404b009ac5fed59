"""The fields of ``M_`` and ``options_`` that Dynare 5.3 has. Any other is the user's own, and changes nothing."""

MODEL_FIELDS = frozenset(
    """aux_vars block_structure block_structure_stat bvar Correlation_matrix Correlation_matrix_ME det_shocks dname
    dynamic_tmp_nbr dynare_version endo endo_histval endo_names endo_names_long endo_names_tex endo_nbr
    endo_partitions endo_trends endogenous_names epilogue_names epilogue_var_list_ eq_nbr equations_tags exo
    exo_det exo_det_histval exo_det_length exo_det_names exo_det_names_long exo_det_names_tex exo_det_nbr
    exo_det_partitions exo_histval exo_names exo_names_init exo_names_long exo_names_orig_ord exo_names_tex
    exo_nbr exo_partitions filter_initial_state fname freq H has_external_function hessian_eq_zero
    heteroskedastic_shocks histval histval_dseries init2shocks instr_id isauxdiffloggedrhs isloggedlhs
    lead_lag_incidence lhs mapping matched_moments matched_moments_orig maximum_endo_lag maximum_endo_lead
    maximum_exo_det_lag maximum_exo_det_lead maximum_exo_lag maximum_exo_lead maximum_lag maximum_lead
    message_solve_algo_12_14 model_local_variables_dynamic_tt_idxs model_local_variables_static_tt_idxs n_diag
    nboth ndynamic nfwrd NNZDerivatives NNZDerivatives_objective nobs_non_statevar nonzero_hessian_eqs npred
    nsfwrd nspred nstatic nz_state_var objective_tmp_nbr observed_exo_names occbin orig_endo_nbr orig_eq_nbr
    orig_maximum_endo_lag orig_maximum_endo_lead orig_maximum_exo_det_lag orig_maximum_exo_det_lead
    orig_maximum_exo_lag orig_maximum_exo_lead orig_maximum_lag orig_maximum_lag_with_diffs_expanded
    orig_maximum_lead orig_model osr pac param param_names param_names_long param_names_tex param_nbr
    param_partitions parameter_used_with_lead_lag params possible_to_use_solve_algo_12_14 predetermined_variables
    ramsey_eq_nbr ramsey_model_constraints set_auxiliary_variables shock_groups Sigma_e sigma_e_is_diagonal
    simulation_exo_names start_date state_var static_and_dynamic_models_differ static_tmp_nbr surprise_shocks
    trend_component var var_expectation xref1 xref2""".split()  # noqa: SIM905
)
# risky_steadystate is Dynare 4's, and would ask for another solution.
DYNARE_OPTIONS = frozenset(
    """ACES_solver aim_solver analytic_derivation analytic_derivation_mode ar B bandpass bayesian_irf
    bayesian_th_moments block bnlms bvar bvar_prior_decay bvar_prior_flat bvar_prior_lambda bvar_prior_mu
    bvar_prior_omega bvar_prior_tau bvar_prior_train bvar_replic bytecode cmaes conditional_forecast
    conditional_variance_decomposition conditional_variance_decomposition_dates conf_sig console_mode
    contemporaneous_correlation convergence cova_compute csminwel data datafile dataset debug
    deterministic_trend_coeffs diffuse_filter diffuse_kalman_tol dirname discretionary_policy discretionary_tol dp
    dr_cycle_reduction dr_cycle_reduction_tol dr_display_tol dr_logarithmic_reduction
    dr_logarithmic_reduction_maxiter dr_logarithmic_reduction_tol drop dsge_var dsge_varlag dsmh dynare_version
    DynareRandomStreams dynatol endo_vars_for_moment_computations_in_estimation endogenous_prior
    endogenous_prior_restrictions endogenous_terminal_period ep estimation ExcludedParams fast_kalman_filter
    figures filter_covariance filter_decomposition filter_step_ahead filtered_theoretical_moments_grid
    filtered_vars first_obs forecast forecasts global_init_file gmhmaxlik gpu gradient_epsilon gradient_method
    graph_format graph_save_formats graphics gstep Harvey_scale_factor hessian heteroskedastic_filter histval_file
    homotopy_force_continue homotopy_mode homotopy_steps homotopy_values hp_filter HSsmc huge_number
    identification_check_endogenous_params_with_no_prior impulse_responses indeterminacy_msv
    initial_condition_decomp initial_date initial_period initialize_estimated_parameters_with_the_prior_mode
    initval_file instruments irf irf_opt irf_shocks jacobian_flag jscale k_order_solver kalman kalman_algo
    kalman_tol lcppath lik_algo lik_init linear linear_approximation lmmcp load_mh_file load_results_after_load_mh
    logdata logged_steady_state loglinear lyapunov_complex_threshold lyapunov_db lyapunov_doubling_tol
    lyapunov_fixed_point_tol lyapunov_fp lyapunov_srs macrovars_line_ marginal_data_density markowitz
    MaximumNumberOfMegaBytes MaxNumberOfBytes mc_marginal_density MCMC_jumping_covariance mcppath ME_plot_tol
    mh_autocorrelation_function_size mh_conf_sig mh_drop mh_init_scale mh_initialize_from_previous_mcmc mh_jscale
    mh_nblck mh_posterior_mode_estimation mh_recover mh_replic mh_tune_jscale minimal_solving_period
    minimal_solving_periods minimal_workspace mode_check mode_compute mode_file mom moments_varendo ms nar newrat
    nk no_graph no_homotopy no_init_estimation_check_first_obs nobs noconstant nocorr nodecomposition nodiagnostic
    nodisplay nofunctions nograph nointeractive nomoments nonlinear_filter noprint number_of_grid_points_for_kde
    number_of_observed_variables occbin one_sided_hp_filter opt_gsa optim_opt options options_ident order osr pac
    parallel parallel_info parallel_use_psexec parameter_set ParamSubSet partial_information particle
    particleswarm periods pfwee planner_discount plot_priors plot_shock_decomp posterior_max_subsample_draws
    posterior_sampler_options prefilter presample prior_analysis_endo_var_list prior_analysis_var_list prior_draws
    prior_interval prior_mc prior_restrictions prior_trunc pruning qz_criterium qz_zero_threshold ramsey
    ramsey_policy recursive_estimation_restart relative_irf replic rescale_prediction_error_covariance riccati_tol
    risky_steadystate rplottype rwgmh sampling_draws saopt scalv schur_vec_tol selected_variables_only
    shock_decomp silent_optimizer simplex simpsa simul simul_replic slowc smoothed_state_uncertainty smoother
    smoother_redux smpl solve_algo solve_tolf solve_tolx solveopt SpectralDensity stack_solve_algo steady
    steadystate steadystate_flag steadystate_partial sub_draws sylvester_fixed_point_tol sylvester_fp
    terminal_condition TeX threads timeless timing trace_plot_ma trend_coeff trend_coeffs trunc tune_mh_jscale
    use_calibration_initialization use_dll use_mh_covariance_matrix use_shock_groups
    use_univariate_filters_if_singularity_is_detected varexobs varexobs_id varlist varobs varobs_id verbosity
    warning_for_steadystate xls_range xls_sheet XTick XTickLabel zero_moments_tolerance""".split()  # noqa: SIM905
)
