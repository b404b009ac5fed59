// Christiano, Motto and Rostagno (2014), "Risk Shocks", at the posterior mode. Quarterly.
// Numbers in the equation tags are those of the technical appendix.
//
//   dynare risk_shocks -Dvariant="cee" -Dpolicy_rule="appendix"
//
// variant      "full" (default) | "cee" (no entrepreneurs) | "real_deposits" (appendix E)
// policy_rule  "gdp_growth" (default) | "fixed_weights" (the authors' program) | "appendix" (2.40 as printed)
//
// Quantities are divided by the stochastic trend; capital and investment also by
// investment_trend^t, and tobin_q and rental_rate are multiplied by it.
// Interest rates and returns are gross and nominal unless named real.

@#ifndef variant
  @#define variant = "full"
@#endif
@#ifndef policy_rule
  @#define policy_rule = "gdp_growth"
@#endif
@#if !(variant in ["full", "cee", "real_deposits"])
  @#error "unknown variant"
@#endif
@#if !(policy_rule in ["gdp_growth", "fixed_weights", "appendix"])
  @#error "unknown policy_rule"
@#endif
@#define financial = (variant != "cee")
@#define horizon = 8
@#define maturity = 40

var output gdp consumption investment capital hours labor_services wage inflation wage_inflation
    policy_rate real_rate marginal_utility marginal_cost rental_rate utilization tobin_q capital_return
    reset_price price_numerator price_denominator price_dispersion
    reset_wage wage_numerator wage_denominator wage_dispersion disutility_dispersion
    period_utility welfare
    government_spending tfp trend_growth markup preference investment_shock investment_technology inflation_goal
    gdp_growth consumption_growth investment_growth investment_value_growth wage_growth
    investment_price_growth hours_obs inflation_obs policy_rate_obs
@#if financial
    net_worth leverage loans default_threshold default_rate loan_rate credit_spread finance_premium
    monitoring_spread monitoring_resources entrepreneur_consumption
    equity_dispersion_solvent equity_dispersion_all
    risk survival term_shock long_rate term_spread
    net_worth_growth credit_growth spread_obs
  @#for j in 0:horizon
    risk_signal@{j}
  @#endfor
  @#for j in 1:horizon
    risk_due@{j}
  @#endfor
  @#for j in 1:maturity
    bond_price@{j}
  @#endfor
@#endif
@#if variant == "real_deposits"
    real_deposit_rate
@#endif
;

varexo e_tfp e_growth e_markup e_preference e_investment e_investment_technology e_government
    e_monetary e_inflation_goal
@#if financial
    e_survival e_term e_risk
  @#for j in 1:horizon
    e_risk_news@{j}
  @#endfor
@#endif
;

parameters discount_factor habit inverse_frisch labor_disutility capital_share depreciation
    investment_adjustment_cost utilization_cost price_markup calvo_price price_indexation
    wage_markup calvo_wage wage_indexation wage_growth_indexation
    working_capital_rent working_capital_wage consumption_tax capital_tax labor_tax government_share
    growth_mean investment_trend inflation_target taylor_smoothing taylor_inflation taylor_output monetary_std
    tfp_persistence tfp_std growth_persistence growth_std markup_persistence markup_std
    preference_persistence preference_std investment_persistence investment_std
    investment_technology_persistence investment_technology_std government_persistence government_std
    inflation_goal_persistence inflation_goal_std
@#if financial
    monitoring_cost default_rate_target entrepreneur_survival entrepreneur_transfer entrepreneur_consumption_share
    survival_persistence survival_std term_persistence term_std
    risk_persistence risk_std risk_news_std risk_news_correlation
@#endif
;

// Fixed before estimation
discount_factor = 0.998704208591811;
inverse_frisch = 1;
labor_disutility = 0.7705;
capital_share = 0.4;
depreciation = 0.025;
price_markup = 1.2;
wage_markup = 1.05;
working_capital_rent = 0;
working_capital_wage = 0;
consumption_tax = 0.047;
capital_tax = 0.32;
labor_tax = 0.241;
government_share = 0.2043;
growth_mean = 1.004124413586981;
investment_trend = 1.004223171829;
inflation_target = 1.006010795406775;
inflation_goal_persistence = 0.975;
inflation_goal_std = 0.0001;

// Posterior mode
habit = 0.7358438227;
investment_adjustment_cost = 10.7800000034;
utilization_cost = 2.5355534195;
calvo_price = 0.7412186034;
calvo_wage = 0.8127963114;
price_indexation = 0.1026329479;        // weight on LAGGED inflation: one minus the paper's iota
wage_indexation = 0.5109264641;         // weight on LAGGED inflation: one minus the paper's iota_w
wage_growth_indexation = 0.9365652807;  // weight on current trend growth
taylor_smoothing = 0.8502964503;
taylor_inflation = 2.3964959427;
taylor_output = 0.3649436543;
monetary_std = 0.4893446209;            // percentage points at an annual rate
tfp_persistence = 0.8089285618;                    tfp_std = 0.0046338119;
growth_persistence = 0.1459051086;                 growth_std = 0.0071487848;
markup_persistence = 0.9108528529;                 markup_std = 0.0109559607;
preference_persistence = 0.8968400854;             preference_std = 0.0233253551;
investment_persistence = 0.9086616567;             investment_std = 0.0549648244;
investment_technology_persistence = 0.9870257397;  investment_technology_std = 0.0039857918;
government_persistence = 0.9427215850;             government_std = 0.0228127233;

@#if financial
// Fixed before estimation
entrepreneur_survival = 0.985;
entrepreneur_transfer = 0.005;
entrepreneur_consumption_share = 0.005;
survival_persistence = 0;
// Posterior mode
monitoring_cost = 0.2148945111;
default_rate_target = 0.0055885693;
survival_std = 0.0081035403;
term_persistence = 0.9743991814;  term_std = 0.0016037530;
risk_persistence = 0.9706370266;  risk_std = 0.0700061677;
risk_news_std = 0.0282985295;
risk_news_correlation = 0.3861343781;
@#endif

model;
// ---------------------------------------------------------------- shorthands
# rate_ss = inflation_target*growth_mean/discount_factor;
# sdf = discount_factor*marginal_utility(+1)/(marginal_utility*trend_growth(+1));
# capital_in_place = capital(-1)/(trend_growth*investment_trend);
# capital_services = utilization*capital_in_place;
# utilization_outlay = STEADY_STATE(rental_rate)*(exp(utilization_cost*(utilization - 1)) - 1)/utilization_cost;
# rent_factor = 1 + working_capital_rent*(policy_rate - 1);
# wage_factor = 1 + working_capital_wage*(policy_rate - 1);
// Calibration: no profits in the steady state
# fixed_cost = (price_markup - 1)*STEADY_STATE(output);
// Calibration: government spending is government_share of steady-state GDP
# government_mean = government_share*STEADY_STATE(gdp);

// Change in the relative price, and relative wage, of those who cannot reset
# price_drift = inflation_goal^(1 - price_indexation)*inflation(-1)^price_indexation/inflation;
# price_drift_next = inflation_goal(+1)^(1 - price_indexation)*inflation^price_indexation/inflation(+1);
# wage_drift = inflation_goal^(1 - wage_indexation)*inflation(-1)^wage_indexation
      *trend_growth^wage_growth_indexation*growth_mean^(1 - wage_growth_indexation)/wage_inflation;
# wage_drift_next = inflation_goal(+1)^(1 - wage_indexation)*inflation^wage_indexation
      *trend_growth(+1)^wage_growth_indexation*growth_mean^(1 - wage_growth_indexation)/wage_inflation(+1);
// Elasticities of demand
# eps_p = markup/(markup - 1);
# eps_p_last = markup(-1)/(markup(-1) - 1);
# eps_p_next = markup(+1)/(markup(+1) - 1);
# eps_w = wage_markup/(wage_markup - 1);

// Installation cost S(x) = 2 cosh(curvature (x - steady x)) - 2, so that S'' = investment_adjustment_cost
# curvature = sqrt(investment_adjustment_cost/2);
# pace = investment_shock*trend_growth*investment_trend*investment/investment(-1);
# pace_next = investment_shock(+1)*trend_growth(+1)*investment_trend*investment(+1)/investment;
# bend = exp(curvature*(pace - growth_mean*investment_trend));
# bend_next = exp(curvature*(pace_next - growth_mean*investment_trend));
# install_cost = bend + 1/bend - 2;
# install_slope = curvature*(bend - 1/bend);
# install_slope_next = curvature*(bend_next - 1/bend_next);

@#if financial
// Contracts settled today were written under last period's risk
# score = log(default_threshold)/risk(-1) + risk(-1)/2;
# seized_share = normcdf(score - risk(-1));                                    // G
# lender_share = default_threshold*(1 - default_rate) + seized_share;          // Gamma
# upper_square = exp(risk(-1)^2)*(1 - normcdf(score - 2*risk(-1)));            // E[omega^2; solvent]
# score_next = log(default_threshold(+1))/risk + risk/2;
# solvent_next = 1 - normcdf(score_next);                                      // Gamma'
# seized_share_next = normcdf(score_next - risk);
# lender_share_next = default_threshold(+1)*solvent_next + seized_share_next;
# contract_multiplier = solvent_next/(solvent_next - monitoring_cost*normpdf(score_next)/risk);
# asset_payoff = capital_return*tobin_q(-1)*capital(-1);
  @#if variant == "real_deposits"
# funding_rate = real_deposit_rate(-1)*inflation;
# funding_rate_next = real_deposit_rate*inflation(+1);
  @#else
# funding_rate = policy_rate(-1);
# funding_rate_next = policy_rate;
  @#endif
# credit = loans + working_capital_rent*rental_rate*capital_services + working_capital_wage*wage*labor_services;
# credit_last = loans(-1) + working_capital_wage*wage(-1)*labor_services(-1)
      + working_capital_rent*wage(-1)*labor_services(-1)*capital_share/(1 - capital_share)
        *(1 + working_capital_wage*(policy_rate(-1) - 1))/(1 + working_capital_rent*(policy_rate(-1) - 1));
@#endif

// ---------------------------------------------------------------- household
[name='marginal utility of income, preference shock included (2.37)']
(1 + consumption_tax)*marginal_utility = preference/(consumption - habit*consumption(-1)/trend_growth)
    - discount_factor*habit*preference(+1)/(trend_growth(+1)*consumption(+1) - habit*consumption);
[name='nominal bond (2.36)']
1 = sdf*policy_rate/inflation(+1);
[name='expected real rate']
real_rate = policy_rate/inflation(+1);
@#if variant == "real_deposits"
[name='real deposits (E, 10 prime)']
1 = sdf*real_deposit_rate;
@#endif
[name='period utility (B.1.5)']
period_utility = preference*(log(consumption - habit*consumption(-1)/trend_growth)
    - labor_disutility*disutility_dispersion*labor_services^(1 + inverse_frisch)/(1 + inverse_frisch));
[name='welfare']
welfare = period_utility + discount_factor*welfare(+1);

// ---------------------------------------------------------------- Calvo wages
[name='wage inflation']
wage_inflation = inflation*trend_growth*wage/wage(-1);
[name='wage denominator (2.31)']
wage_denominator = marginal_utility*labor_services*(1 - labor_tax)/wage_markup
    + discount_factor*calvo_wage*wage_drift_next^(1 - eps_w)*wage(+1)/wage*wage_denominator(+1);
[name='wage numerator (6)']
wage_numerator = preference*labor_services^(1 + inverse_frisch)
    + discount_factor*calvo_wage*wage_drift_next^(-eps_w*(1 + inverse_frisch))*wage_numerator(+1);
[name='reset wage relative to the aggregate wage (7)']
reset_wage^(1 + eps_w*inverse_frisch) = labor_disutility*wage_numerator/(wage*wage_denominator);
[name='wage index (7)']
1 = (1 - calvo_wage)*reset_wage^(1 - eps_w) + calvo_wage*wage_drift^(1 - eps_w);
[name='wage dispersion (2.26)']
wage_dispersion = (1 - calvo_wage)*reset_wage^(-eps_w) + calvo_wage*wage_drift^(-eps_w)*wage_dispersion(-1);
[name='dispersion in the disutility of work (2.29)']
disutility_dispersion = (1 - calvo_wage)*reset_wage^(-eps_w*(1 + inverse_frisch))
    + calvo_wage*wage_drift^(-eps_w*(1 + inverse_frisch))*disutility_dispersion(-1);
[name='hours (2.28)']
hours = wage_dispersion*labor_services;

// ---------------------------------------------------------------- production
[name='output (19)']
price_dispersion*output = tfp*capital_services^capital_share*labor_services^(1 - capital_share) - fixed_cost;
[name='demand for capital services (2.32)']
rent_factor*rental_rate = marginal_cost*capital_share*tfp*(labor_services/capital_services)^(1 - capital_share);
[name='demand for labor (2.32)']
wage_factor*wage = marginal_cost*(1 - capital_share)*tfp*(capital_services/labor_services)^capital_share;

// ---------------------------------------------------------------- Calvo prices
[name='price denominator (2.23)']
price_denominator = marginal_utility*output
    + discount_factor*calvo_price*price_drift_next^(1 - eps_p_next)*price_denominator(+1);
[name='price numerator (2.24)']
price_numerator = marginal_utility*output*markup*marginal_cost
    + discount_factor*calvo_price*price_drift_next^(-eps_p_next)*price_numerator(+1);
[name='reset price relative to the price level (4)']
reset_price = price_numerator/price_denominator;
[name='price index (4)']
1 = (1 - calvo_price)*reset_price^(1 - eps_p) + calvo_price*price_drift^(1 - eps_p);
[name='price dispersion (2.22)']
price_dispersion = (1 - calvo_price)*reset_price^(-eps_p)
    + calvo_price*price_drift^(-eps_p)*price_dispersion(-1)^(eps_p/eps_p_last);

// ---------------------------------------------------------------- capital
[name='accumulation (2.35)']
capital = (1 - depreciation)*capital_in_place + (1 - install_cost)*investment;
[name='investment (2.39)']
1/investment_technology = tobin_q*(1 - install_cost - install_slope*pace)
    + sdf*tobin_q(+1)/investment_trend*install_slope_next*pace_next^2/investment_shock(+1);
[name='utilization (9); equals one in the steady state']
rental_rate = STEADY_STATE(rental_rate)*exp(utilization_cost*(utilization - 1));
[name='after-tax nominal return on capital (17)']
capital_return = inflation*((1 - capital_tax)*(utilization*rental_rate - utilization_outlay)
    + (1 - depreciation)*tobin_q)/(investment_trend*tobin_q(-1)) + capital_tax*depreciation;

@#if financial
// ---------------------------------------------------------------- entrepreneurs and their lenders
[name='balance sheet']
loans = tobin_q*capital - net_worth;
[name='leverage']
leverage = tobin_q*capital/net_worth;
[name='default rate']
default_rate = normcdf(score);
[name='lenders break even in every state (2.42)']
(lender_share - monitoring_cost*seized_share)*asset_payoff = funding_rate*loans(-1);
[name='optimal contract (2.44)']
0 = (1 - lender_share_next)*capital_return(+1)/funding_rate_next + contract_multiplier
    *((lender_share_next - monitoring_cost*seized_share_next)*capital_return(+1)/funding_rate_next - 1);
[name='net worth (2.45)']
net_worth = survival*(1 - lender_share)*asset_payoff/(inflation*trend_growth) + entrepreneur_transfer;
[name='monitoring (2.47)']
monitoring_resources = monitoring_cost*seized_share*asset_payoff/(inflation*trend_growth);
[name='consumption of those who exit (2.46)']
entrepreneur_consumption = entrepreneur_consumption_share*(1 - survival)/survival*(net_worth - entrepreneur_transfer);
[name='rate paid today by solvent borrowers (4.65)']
loan_rate = default_threshold*asset_payoff/loans(-1);
[name='contractual spread']
credit_spread = loan_rate - funding_rate;
[name='monitoring cost per unit lent: the spread that is matched to data']
monitoring_spread = monitoring_cost*seized_share*asset_payoff/loans(-1);
[name='expected return on capital over the cost of funds']
finance_premium = capital_return(+1)/funding_rate_next;
[name='cross-sectional s.d. of equity returns, solvent firms (G)']
equity_dispersion_solvent = capital_return*leverage(-1)
    *sqrt(upper_square/(1 - default_rate) - ((1 - seized_share)/(1 - default_rate))^2);
[name='cross-sectional s.d. of equity returns, all firms (7.70 corrected)']
equity_dispersion_all = capital_return*leverage(-1)*sqrt(upper_square - 2*default_threshold*(1 - seized_share)
    + default_threshold^2*(1 - default_rate) - (1 - lender_share)^2);

// ---------------------------------------------------------------- ten-year bond (no feedback)
[name='bond price 1']
bond_price1 = sdf*term_shock(+1)/inflation(+1);
  @#for j in 2:maturity
[name='bond price @{j}']
bond_price@{j} = sdf*term_shock(+1)/inflation(+1)*bond_price@{j-1}(+1);
  @#endfor
[name='long rate, per quarter']
long_rate = bond_price@{maturity}^(-1/@{maturity});
[name='slope of the term structure (observed)']
term_spread = long_rate - policy_rate;
@#else
// ---------------------------------------------------------------- households hold the capital
[name='capital (2.38)']
1 = sdf*capital_return(+1)/inflation(+1);
@#endif

// ---------------------------------------------------------------- goods market
[name='GDP (21)']
gdp = consumption + investment/investment_technology + government_spending;
[name='resources (2.34, 2.46)']
output = gdp + utilization_outlay*capital_in_place
@#if financial
    + monitoring_resources + entrepreneur_consumption
@#endif
;

// ---------------------------------------------------------------- monetary policy
[name='policy rule (2.40, see errata)']
log(policy_rate/rate_ss) = taylor_smoothing*log(policy_rate(-1)/rate_ss) + (1 - taylor_smoothing)/rate_ss*(
    taylor_inflation*inflation_target*log(inflation(+1)/inflation_goal)
@#if policy_rule == "appendix"
    + taylor_output/4*log(gdp/STEADY_STATE(gdp))
@#else
    + inflation_target*log(inflation_goal/inflation_target)
  @#if policy_rule == "gdp_growth"
    + taylor_output/4*growth_mean*gdp_growth
  @#else
    + taylor_output/4*growth_mean*(0.538249595735*consumption_growth + 0.257450404265*investment_value_growth
        + 0.2043*log(government_spending/government_spending(-1)*trend_growth/growth_mean))
  @#endif
@#endif
    ) + monetary_std/(400*rate_ss)*e_monetary;

// ---------------------------------------------------------------- shocks
[name='tfp']
log(tfp) = tfp_persistence*log(tfp(-1)) + tfp_std*e_tfp;
[name='trend growth']
log(trend_growth/growth_mean) = growth_persistence*log(trend_growth(-1)/growth_mean) + growth_std*e_growth;
[name='price markup']
log(markup/price_markup) = markup_persistence*log(markup(-1)/price_markup) + markup_std*e_markup;
[name='preference']
log(preference) = preference_persistence*log(preference(-1)) + preference_std*e_preference;
[name='installation shock: a rise LOWERS investment']
log(investment_shock) = investment_persistence*log(investment_shock(-1)) + investment_std*e_investment;
[name='investment-goods technology']
log(investment_technology) = investment_technology_persistence*log(investment_technology(-1))
    + investment_technology_std*e_investment_technology;
[name='government spending']
log(government_spending/government_mean) = government_persistence*log(government_spending(-1)/government_mean)
    + government_std*e_government;
[name='moving inflation target']
log(inflation_goal/inflation_target) = inflation_goal_persistence*log(inflation_goal(-1)/inflation_target)
    + inflation_goal_std*e_inflation_goal;
@#if financial
[name='survival (equity shock)']
log(survival/entrepreneur_survival) = survival_persistence*log(survival(-1)/entrepreneur_survival)
    + survival_std*e_survival;
[name='term shock']
log(term_shock) = term_persistence*log(term_shock(-1)) + term_std*e_term;

// Signal j is learnt today and moves risk j quarters on. Signals have unit variance and
// corr(i, j) = risk_news_correlation^|i-j|. The recursion is the Cholesky factor, longest horizon first.
[name='risk signal @{horizon}']
risk_signal@{horizon} = e_risk_news@{horizon};
  @#for j in 1:horizon-1
[name='risk signal @{j}']
risk_signal@{j} = risk_news_correlation*risk_signal@{j+1} + sqrt(1 - risk_news_correlation^2)*e_risk_news@{j};
  @#endfor
[name='risk signal 0']
risk_signal0 = risk_news_correlation*risk_signal1 + sqrt(1 - risk_news_correlation^2)*e_risk;
// risk_due j: all that is known today about the innovation j quarters on
[name='risk due @{horizon}']
risk_due@{horizon} = risk_news_std*risk_signal@{horizon};
  @#for j in 1:horizon-1
[name='risk due @{j}']
risk_due@{j} = risk_due@{j+1}(-1) + risk_news_std*risk_signal@{j};
  @#endfor
[name='risk', dynamic]
log(risk/STEADY_STATE(risk)) = risk_persistence*log(risk(-1)/STEADY_STATE(risk)) + risk_std*risk_signal0 + risk_due1(-1);
[name='calibration: mean risk delivers the default rate', static]
default_rate = default_rate_target;
@#endif

// ---------------------------------------------------------------- observables (appendix A), zero in the steady state
[name='GDP growth']
gdp_growth = log(gdp/gdp(-1)*trend_growth/growth_mean);
[name='consumption growth']
consumption_growth = log(consumption/consumption(-1)*trend_growth/growth_mean);
[name='investment growth, quantity (observed)']
investment_growth = log(investment/investment(-1)*trend_growth/growth_mean);
[name='investment growth, in consumption goods (appendix A; not observed)']
investment_value_growth = investment_growth + investment_price_growth;
[name='real wage growth']
wage_growth = log(wage/wage(-1)*trend_growth/growth_mean);
[name='growth of the relative price of investment']
investment_price_growth = log(investment_technology(-1)/investment_technology);
[name='observed hours']
hours_obs = log(hours/STEADY_STATE(hours));
[name='observed inflation']
inflation_obs = log(inflation/inflation_target);
[name='observed policy rate']
policy_rate_obs = policy_rate - rate_ss;
@#if financial
[name='net worth growth']
net_worth_growth = log(net_worth/net_worth(-1)*trend_growth/growth_mean);
[name='credit growth']
credit_growth = log(credit/credit_last*trend_growth/growth_mean);
[name='observed credit spread']
spread_obs = monitoring_spread - STEADY_STATE(monitoring_spread);
@#endif
end;

// Starting values: appendix C in closed form, given guesses for risk and hours.
initval;
tfp = 1; preference = 1; investment_shock = 1; investment_technology = 1; utilization = 1; tobin_q = 1;
reset_price = 1; reset_wage = 1; price_dispersion = 1; wage_dispersion = 1; disutility_dispersion = 1;
trend_growth = growth_mean; markup = price_markup; inflation = inflation_target; inflation_goal = inflation_target;
wage_inflation = inflation*trend_growth;
real_rate = trend_growth/discount_factor;
policy_rate = real_rate*inflation;
marginal_cost = 1/price_markup;
@#if financial
hours = 1.01373;
risk = 0.259199; default_threshold = 0.500971; finance_premium = 1.0072525; leverage = 2.01543;
capital_return = finance_premium*policy_rate;
@#else
hours = 1.1;
capital_return = policy_rate;
@#endif
labor_services = hours;
rental_rate = ((capital_return - capital_tax*depreciation)*investment_trend/inflation - 1 + depreciation)/(1 - capital_tax);
capital = trend_growth*investment_trend*hours*(capital_share*marginal_cost/rental_rate)^(1/(1 - capital_share));
output = rental_rate*capital/(trend_growth*investment_trend*capital_share);
wage = (1 - capital_share)*output/hours;
investment = (1 - (1 - depreciation)/(trend_growth*investment_trend))*capital;
gdp = output;
@#if financial
survival = entrepreneur_survival; term_shock = 1; default_rate = default_rate_target;
net_worth = capital/leverage;
loans = capital - net_worth;
loan_rate = default_threshold*capital_return*capital/loans;
credit_spread = loan_rate - policy_rate;
monitoring_spread = 0.00113; monitoring_resources = 0.0136; entrepreneur_consumption = 0.0009;
equity_dispersion_solvent = 0.5364; equity_dispersion_all = 0.54;
gdp = output - monitoring_resources - entrepreneur_consumption;
long_rate = policy_rate;
  @#for j in 1:maturity
bond_price@{j} = policy_rate^(-@{j});
  @#endfor
@#endif
@#if variant == "real_deposits"
real_deposit_rate = real_rate;
@#endif
government_spending = government_share*gdp;
consumption = gdp - investment - government_spending;
marginal_utility = (trend_growth - discount_factor*habit)/((trend_growth - habit)*(1 + consumption_tax)*consumption);
price_denominator = marginal_utility*output/(1 - discount_factor*calvo_price);
price_numerator = price_denominator;
wage_denominator = marginal_utility*hours*(1 - labor_tax)/wage_markup/(1 - discount_factor*calvo_wage);
wage_numerator = hours^(1 + inverse_frisch)/(1 - discount_factor*calvo_wage);
period_utility = log(consumption*(1 - habit/trend_growth)) - labor_disutility*hours^(1 + inverse_frisch)/(1 + inverse_frisch);
welfare = period_utility/(1 - discount_factor);
end;

shocks;
@#for s in ["tfp", "growth", "markup", "preference", "investment", "investment_technology", "government", "monetary", "inflation_goal"]
var e_@{s}; stderr 1;
@#endfor
@#if financial
var e_survival; stderr 1;
var e_term; stderr 1;
var e_risk; stderr 1;
  @#for j in 1:horizon
var e_risk_news@{j}; stderr 1;
  @#endfor
@#endif
end;

steady(tolf=1e-12, maxit=500);
check;
stoch_simul(order=1, irf=20, ar=1, nograph, noprint);
