// credit_policy: New Keynesian economy with Gertler-Karadi banks, central-bank credit policy and a
// zero lower bound, after Dou, Fang, Lo and Uhlig (2017), appendices E and F.
// Quarterly. Levels; stocks are dated at the end of the period. Numbers in brackets are the paper's.
//
// Switches
//   NU            response of credit policy to the spread: 0, 10 (default) or 100
//   FRICTIONLESS  1 removes the banks and credit policy
//   METHOD        "linear" (no bound), "occbin" or "foresight" (both with the bound)
//   QUALITY_SHOCK, DIVERTIBLE_SHOCK   period-1 surprises, in standard deviations, for the last two

@#ifndef NU
  @#define NU = 10
@#endif
@#ifndef FRICTIONLESS
  @#define FRICTIONLESS = 0
@#endif
@#ifndef METHOD
  @#define METHOD = "linear"
@#endif
@#ifndef QUALITY_SHOCK
  @#define QUALITY_SHOCK = -1
@#endif
@#ifndef DIVERTIBLE_SHOCK
  @#define DIVERTIBLE_SHOCK = 0
@#endif

// The real side is written once and used twice: as the economy, and as its flexible-price twin.
@#define COPIES = ["", "_flex"]

var
@#for s in COPIES
  output@{s} intermediate_output@{s} consumption@{s} investment@{s} capital@{s} hours@{s} wage@{s}
  marginal_utility@{s} marginal_cost@{s} tobin_q@{s} capital_return@{s} deposit_return@{s}
  real_rate@{s} credit_spread@{s} government_spending@{s}
  @#if !FRICTIONLESS
  bank_net_worth@{s} bank_leverage@{s} total_leverage@{s} bank_asset_value@{s} bank_equity_value@{s}
  government_credit_share@{s}
  @#endif
@#endfor
  inflation reset_price price_numerator price_denominator price_dispersion
  policy_rate notional_rate output_gap
  tfp capital_quality investment_cost elasticity government_share monetary preference
@#if !FRICTIONLESS
  divertible
@#endif
;

varexo e_tfp e_capital_quality e_investment e_markup e_government e_monetary e_preference
@#if !FRICTIONLESS
  e_divertible
@#endif
;

parameters discount_factor risk_aversion habit labor_disutility inverse_frisch
  capital_share depreciation capital_adjustment_cost price_elasticity calvo_price
  taylor_inflation taylor_output taylor_smoothing government_mean
  tfp_persistence tfp_std capital_quality_persistence capital_quality_std
  investment_persistence investment_std markup_persistence markup_std
  government_persistence government_std monetary_persistence monetary_std
  preference_persistence preference_std
@#if !FRICTIONLESS
  divertible_mean divertible_persistence divertible_std bank_transfer bank_survival
  credit_policy_response credit_policy_cost credit_policy_mean steady_log_spread
@#endif
;

discount_factor = 0.99;
risk_aversion = 2;
habit = 0.815;
labor_disutility = 3.409;
inverse_frisch = 0.276;
capital_share = 0.33;            // absent from Table 2; taken from Table 1
depreciation = 0.025;
capital_adjustment_cost = 1;
price_elasticity = 4.167;
calvo_price = 0.779;
taylor_inflation = 1.5;
taylor_output = 0.125;
taylor_smoothing = 0.8;
government_mean = 0.2;
capital_quality_persistence = 0.66;  capital_quality_std = 0.05;
tfp_persistence = 0.95;              tfp_std = 0.0045;          // these five are printed in percent
investment_persistence = 0.75;       investment_std = 0.0045;
markup_persistence = 0.89;           markup_std = 0.0014;
government_persistence = 0.97;       government_std = 0.0053;
monetary_persistence = 0.15;         monetary_std = 0.0024;
preference_persistence = 0.66;       preference_std = 0.005;    // not calibrated in the paper: prior means
@#if !FRICTIONLESS
divertible_mean = 0.381;
divertible_persistence = 0.66;       divertible_std = 0.2;
bank_transfer = 0.002;
bank_survival = 0.972;
credit_policy_response = @{NU};
credit_policy_cost = 0.001;      // absent from Table 2; Gertler and Karadi (2011)
credit_policy_mean = 0;
steady_log_spread = 0;           // overwritten by the steady state
@#endif

model;
@#for s in COPIES
  # sdf@{s} = preference*marginal_utility@{s}(+1)/marginal_utility@{s};
  # effective_capital@{s} = capital_quality*capital@{s}(-1);
  # excess_investment@{s} = investment@{s}/effective_capital@{s} - depreciation;

  // Household
  [name='marginal utility@{s} (126)']
  marginal_utility@{s} = (consumption@{s} - habit*consumption@{s}(-1))^(-risk_aversion)
      - preference*habit*(consumption@{s}(+1) - habit*consumption@{s})^(-risk_aversion);
  [name='labor supply@{s} (124)']
  marginal_utility@{s}*wage@{s} = labor_disutility*hours@{s}^inverse_frisch;
  [name='real risk-free rate@{s}']
  sdf@{s}*real_rate@{s} = 1;

  // Intermediate-goods firm
  [name='production@{s} (144)']
  intermediate_output@{s} = tfp*effective_capital@{s}^capital_share*hours@{s}^(1-capital_share);
  [name='labor demand@{s} (148)']
  wage@{s} = marginal_cost@{s}*(1-capital_share)*intermediate_output@{s}/hours@{s};
  [name='return on capital@{s} (150)']
  capital_return@{s} = (marginal_cost@{s}*capital_share*intermediate_output@{s}/effective_capital@{s}
      + (1-depreciation)*tobin_q@{s})*capital_quality/tobin_q@{s}(-1);

  // Capital producer
  [name='capital accumulation@{s} (151)']
  capital@{s} = investment@{s} + (1-depreciation)*effective_capital@{s};
  [name='price of capital@{s} (156)']
  tobin_q@{s} = investment_cost*(1 + capital_adjustment_cost*excess_investment@{s});

  [name='expected log spread@{s}']
  credit_spread@{s} = log(capital_return@{s}(+1)) - log(deposit_return@{s}(+1));

  @#if FRICTIONLESS
  // Households hold capital
  [name='capital Euler equation@{s} (128)']
  sdf@{s}*capital_return@{s}(+1) = 1;
  @#else
  // Banks
  # equity_growth@{s} = (capital_return@{s}(+1) - deposit_return@{s}(+1))*bank_leverage@{s} + deposit_return@{s}(+1);
  [name='value of bank assets@{s} (136)']
  bank_asset_value@{s} = sdf@{s}*((1-bank_survival)*(capital_return@{s}(+1) - deposit_return@{s}(+1))
      + bank_survival*bank_leverage@{s}(+1)/bank_leverage@{s}*equity_growth@{s}*bank_asset_value@{s}(+1));
  [name='value of bank equity@{s} (137)']
  bank_equity_value@{s} = 1 - bank_survival + bank_survival*sdf@{s}*equity_growth@{s}*bank_equity_value@{s}(+1);
  [name='incentive constraint@{s} (134)']
  bank_leverage@{s}*(divertible - bank_asset_value@{s}) = bank_equity_value@{s};
  [name='bank net worth@{s} (141)']
  bank_net_worth@{s} = bank_survival*bank_net_worth@{s}(-1)
      *((capital_return@{s} - deposit_return@{s})*bank_leverage@{s}(-1) + deposit_return@{s})
      + bank_transfer*tobin_q@{s}*capital@{s}(-1);

  // Credit policy
  [name='market for claims on capital@{s} (170)']
  (1-government_credit_share@{s})*tobin_q@{s}*capital@{s} = bank_leverage@{s}*bank_net_worth@{s};
  [name='total leverage@{s} (172)']
  total_leverage@{s} = bank_leverage@{s}/(1-government_credit_share@{s});
  [name='credit policy rule@{s} (173)']
  government_credit_share@{s} = credit_policy_mean + credit_policy_response*(credit_spread@{s} - steady_log_spread);
  @#endif

  // Government and goods market
  [name='government spending@{s} (174)']
  government_spending@{s} = government_share*output@{s};
  [name='resource constraint@{s}']
  output@{s} = consumption@{s} + government_spending@{s}
      + investment_cost*(investment@{s} + capital_adjustment_cost/2*excess_investment@{s}^2*effective_capital@{s})
  @#if !FRICTIONLESS
      + credit_policy_cost*government_credit_share@{s}*tobin_q@{s}*capital@{s}
  @#endif
      ;
@#endfor

  // Retailers with Calvo prices
  [name='price denominator (165)']
  price_denominator = output + calvo_price*sdf*inflation(+1)^(elasticity-1)*price_denominator(+1);
  [name='price numerator (166)']
  price_numerator = elasticity/(elasticity-1)*marginal_cost*output
      + calvo_price*sdf*inflation(+1)^elasticity*price_numerator(+1);
  [name='reset price']
  reset_price = price_numerator/price_denominator;
  [name='price index (164)']
  1 = calvo_price*inflation^(elasticity-1) + (1-calvo_price)*reset_price^(1-elasticity);
  [name='price dispersion']
  price_dispersion = (1-calvo_price)*reset_price^(-elasticity) + calvo_price*inflation^elasticity*price_dispersion(-1);
  [name='final output']
  intermediate_output = price_dispersion*output;

  // Nominal deposits
  [name='real return on nominal deposits (167)']
  deposit_return = policy_rate(-1)/inflation;
  [name='deposit Euler equation (125)']
  sdf*deposit_return(+1) = 1;

  // What closes the twin: flexible prices and real deposits
  [name='flexible prices']
  marginal_cost_flex = (elasticity-1)/elasticity;
  [name='final output_flex']
  intermediate_output_flex = output_flex;
  [name='real deposits_flex']
  deposit_return_flex = real_rate_flex(-1);

  // Central bank
  [name='output gap']
  output_gap = log(output/output_flex);
  [name='Taylor rule (168)']
  notional_rate = (1-taylor_smoothing)*(1/discount_factor + taylor_inflation*log(inflation) + taylor_output*output_gap)
      + taylor_smoothing*policy_rate(-1) + monetary;
@#if METHOD == "occbin"
  [name='policy rate', relax='zlb']
  policy_rate = notional_rate;
  [name='policy rate', bind='zlb']
  policy_rate = 1;
@#elseif METHOD == "foresight"
  [name='policy rate']
  policy_rate = max(notional_rate, 1);
@#else
  [name='policy rate']
  policy_rate = notional_rate;
@#endif

  // Exogenous processes
  [name='tfp (145)']
  log(tfp) = tfp_persistence*log(tfp(-1)) + tfp_std*e_tfp;
  [name='capital quality (146)']
  log(capital_quality) = capital_quality_persistence*log(capital_quality(-1)) + capital_quality_std*e_capital_quality;
  [name='investment cost (158)']
  log(investment_cost) = investment_persistence*log(investment_cost(-1)) + investment_std*e_investment;
  [name='elasticity of substitution (160), signed so that the shock raises the markup']
  log((elasticity-1)/(price_elasticity-1)) = markup_persistence*log((elasticity(-1)-1)/(price_elasticity-1)) - markup_std*e_markup;
  [name='government share (176)']
  log(government_share/government_mean) = government_persistence*log(government_share(-1)/government_mean) + government_std*e_government;
  [name='monetary disturbance (169)']
  monetary = monetary_persistence*monetary(-1) + monetary_std*e_monetary;
  [name='discount factor (123)']
  log(preference/discount_factor) = preference_persistence*log(preference(-1)/discount_factor) + preference_std*e_preference;
@#if !FRICTIONLESS
  [name='divertible fraction (130), signed so that the shock tightens the constraint']
  log(divertible/(1-divertible)) = (1-divertible_persistence)*log(divertible_mean/(1-divertible_mean))
      + divertible_persistence*log(divertible(-1)/(1-divertible(-1))) + divertible_std*e_divertible;
@#endif
end;

@#if METHOD == "occbin"
occbin_constraints;
  name 'zlb'; bind notional_rate <= 1; relax notional_rate > 1;
end;
@#endif

steady_state_model;
  tfp = 1; capital_quality = 1; investment_cost = 1; monetary = 0;
  elasticity = price_elasticity; government_share = government_mean; preference = discount_factor;
  inflation = 1; reset_price = 1; price_dispersion = 1; output_gap = 0;
  policy_rate = 1/discount_factor; notional_rate = policy_rate;
  mc = (price_elasticity-1)/price_elasticity;
@#if FRICTIONLESS
  rk = policy_rate;
  waste = 0;
@#else
  // Leverage is the positive root of a quadratic
  divertible = divertible_mean;
  om = bank_transfer/(1-credit_policy_mean);
  qc = (1-bank_survival)*discount_factor/bank_survival;
  qa = divertible_mean*discount_factor*om;
  qb = divertible_mean*(1-discount_factor) + qc*om;
  lev = (sqrt(qb^2 + 4*qa*qc) - qb)/(2*qa);
  gz = (1 - om*lev)/bank_survival;
  rk = policy_rate + (gz - policy_rate)/lev;
  steady_log_spread = log(rk/policy_rate);
  waste = credit_policy_cost*credit_policy_mean;
@#endif
  kl = (mc*capital_share/(rk-1+depreciation))^(1/(1-capital_share));
  yl = kl^capital_share;
  cl = (1-government_mean)*yl - (depreciation+waste)*kl;
@#for s in COPIES
  marginal_cost@{s} = mc; tobin_q@{s} = 1; capital_return@{s} = rk;
  deposit_return@{s} = policy_rate; real_rate@{s} = policy_rate; credit_spread@{s} = log(rk/policy_rate);
  wage@{s} = mc*(1-capital_share)*yl;
  hours@{s} = ((1-discount_factor*habit)*((1-habit)*cl)^(-risk_aversion)*wage@{s}/labor_disutility)^(1/(inverse_frisch+risk_aversion));
  capital@{s} = kl*hours@{s}; output@{s} = yl*hours@{s}; intermediate_output@{s} = output@{s};
  consumption@{s} = cl*hours@{s}; investment@{s} = depreciation*capital@{s};
  government_spending@{s} = government_mean*output@{s};
  marginal_utility@{s} = (1-discount_factor*habit)*((1-habit)*consumption@{s})^(-risk_aversion);
  @#if !FRICTIONLESS
  bank_leverage@{s} = lev; government_credit_share@{s} = credit_policy_mean;
  total_leverage@{s} = lev/(1-credit_policy_mean);
  bank_net_worth@{s} = capital@{s}/total_leverage@{s};
  bank_equity_value@{s} = (1-bank_survival)/(1-bank_survival*discount_factor*gz);
  bank_asset_value@{s} = discount_factor*(rk-policy_rate)*bank_equity_value@{s};
  @#endif
@#endfor
  price_denominator = output/(1-calvo_price*discount_factor);
  price_numerator = price_denominator;
end;

steady;

@#if METHOD == "linear"
shocks;
  var e_tfp; stderr 1;
  var e_capital_quality; stderr 1;
  var e_investment; stderr 1;
  var e_markup; stderr 1;
  var e_government; stderr 1;
  var e_monetary; stderr 1;
  var e_preference; stderr 1;
  @#if !FRICTIONLESS
  var e_divertible; stderr 1;
  @#endif
end;
check;
stoch_simul(order=1, irf=20, nograph, noprint);
@#else
  @#if METHOD == "occbin"
shocks(surprise);
  @#else
shocks;
  @#endif
  var e_capital_quality; periods 1; values (@{QUALITY_SHOCK});
  @#if !FRICTIONLESS
  var e_divertible; periods 1; values (@{DIVERTIBLE_SHOCK});
  @#endif
end;
  @#if METHOD == "occbin"
occbin_setup(simul_periods=40, simul_check_ahead_periods=200);
occbin_solver;
  @#else
perfect_foresight_setup(periods=300);
perfect_foresight_solver(tolf=1e-8, tolx=1e-12, maxit=12);
  @#endif
@#endif
