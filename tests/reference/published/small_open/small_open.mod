// small_open: Garcia-Cicco and Kirchner (2016), a small open economy with a Gertler-Karadi bank and a
// Bernanke-Gertler-Gilchrist entrepreneur. Quarterly; levels; stocks are dated at the end of the period.
// Real quantities are divided by the previous period's technology trend. (E.n) are the paper's equations;
//
//   variant      BANK ENTREPRENEUR NEWS        example: dynare small_open -DBANK=0 -DENTREPRENEUR=1
//   base          0       0         0
//   gk            1       0         0          BANK swaps the LENDER sector and nothing else.
//   bgg           0       1         0          ENTREPRENEUR swaps the BORROWER sector and nothing else.
//   bgg_news      0       1         1          NEWS swaps the risk process.
//   gk_bgg        1       1         0          (default)
//   gk_bgg_news   1       1         1
//
// MODE names the posterior mode used outside the two financial sectors (default: the variant's own).
// Section 5 of the paper compares the variants at MODE = "gk_bgg_news".

@#ifndef BANK
@#define BANK = 1
@#endif
@#ifndef ENTREPRENEUR
@#define ENTREPRENEUR = 1
@#endif
@#ifndef NEWS
@#define NEWS = 0
@#endif
@#if NEWS && !ENTREPRENEUR
@#error "NEWS=1 needs ENTREPRENEUR=1"
@#endif
@#if BANK && ENTREPRENEUR
@#define VARIANT = "gk_bgg"
@#elseif BANK
@#define VARIANT = "gk"
@#elseif ENTREPRENEUR
@#define VARIANT = "bgg"
@#else
@#define VARIANT = "base"
@#endif
@#if NEWS
@#define VARIANT = VARIANT + "_news"
@#endif
@#ifndef MODE
@#define MODE = VARIANT
@#endif

var
  marginal_utility consumption real_rate
  hours hours_demand wage reset_wage wage_marginal_cost wage_sum wage_dispersion
  consumption_goods investment_price home_demand import_demand
  output marginal_cost rental_rate working_capital_loans home_price reset_price price_sum price_dispersion
  imports import_marginal_cost import_price import_reset_price import_price_sum import_price_dispersion
  capital investment tobin_q utilization utilization_expense capital_return
  net_worth leverage capital_loans loan_return loan_rate finance_premium monitoring_expense
  working_capital_rate loans credit_spread
  policy_rate inflation
  exports country_premium real_exchange_rate exchange_rate_growth foreign_assets trade_balance gdp gdp_deflator
  preference investment_efficiency tfp trend_growth country_premium_shock uip_shock foreign_rate foreign_inflation
  commodity_price commodity_output foreign_output government_spending
  gdp_growth consumption_growth investment_growth wage_growth loans_growth net_worth_growth trade_balance_share;

varexo
  e_preference e_investment e_tfp e_growth e_monetary e_government e_country_premium e_uip
  e_foreign_rate e_foreign_inflation e_foreign_output e_commodity_price e_commodity_output;

parameters
  habit inverse_frisch wage_elasticity calvo_wage wage_indexation
  consumption_import_share consumption_substitution investment_import_share investment_substitution
  capital_share working_capital_share price_elasticity calvo_price price_indexation
  import_price_elasticity calvo_import import_indexation
  depreciation investment_adjustment_cost utilization_cost
  taylor_smoothing taylor_inflation taylor_output inflation_target monetary_std
  export_elasticity country_premium_elasticity country_premium_mean commodity_domestic_share
  growth_mean foreign_rate_mean
@#for x in ["preference", "investment", "tfp", "growth", "government", "country_premium", "uip", "foreign_rate", "foreign_inflation", "foreign_output", "commodity_price", "commodity_output"]
  @{x}_persistence @{x}_std
@#endfor
  // steady-state targets
  policy_rate_target hours_target trade_balance_target government_target commodity_target
  loan_spread_target finance_premium_target leverage_target
  // set by the targets, in steady_state_model
  discount_factor labor_disutility export_scale foreign_inflation_mean government_mean commodity_output_mean
  foreign_position_mean rental_rate_mean;

@#if ENTREPRENEUR
var default_threshold default_rate risk;
varexo e_risk;
parameters monitoring_cost entrepreneur_survival entrepreneur_transfer net_worth_mean risk_mean risk_persistence risk_std;
@#if NEWS
var risk_due1 risk_due2 risk_due3 risk_due4;
varexo e_risk_news1 e_risk_news2 e_risk_news3 e_risk_news4;
parameters risk_news_std risk_news_correlation;
@#endif
@#else
varexo e_finance_premium;
parameters loan_share finance_premium_persistence finance_premium_std;
@#endif

@#if BANK
var bank_loan_value bank_equity_value bank_leverage bank_net_worth deposits divertible;
varexo e_divertible;
parameters bank_survival bank_transfer bank_leverage_target bank_net_worth_mean
  divertible_mean divertible_persistence divertible_std;
@#else
var spread_wedge;
varexo e_spread;
parameters spread_mean spread_persistence spread_std;
@#endif

// ---------------------------------------------------------------- Calibration (Table 1, printed)
inverse_frisch = 5; capital_share = 0.33; depreciation = 0.06/4;
price_elasticity = 11; import_price_elasticity = 11;
wage_elasticity = 11;   // assumed: absent from Table 1
consumption_import_share = 0.26; investment_import_share = 0.36; commodity_domestic_share = 0.61;
trade_balance_target = 0.04; government_target = 0.11; commodity_target = 0.10; hours_target = 0.3;
inflation_target = 1.03^0.25; growth_mean = 1.025^0.25; policy_rate_target = 1.058^0.25;
foreign_rate_mean = 1.045^0.25; country_premium_mean = 1.014^0.25;
finance_premium_target = 1.012^0.25; leverage_target = 2.05;
commodity_output_persistence = 0.4794; commodity_output_std = 0.0293;
government_persistence = 0.6973; government_std = 0.0145;
foreign_rate_persistence = 0.9614; foreign_rate_std = 0.0011;
foreign_output_persistence = 0.8665; foreign_output_std = 0.0062;
foreign_inflation_persistence = 0.3643; foreign_inflation_std = 0.0273;
commodity_price_persistence = 0.962; commodity_price_std = 0.1413;
@#if ENTREPRENEUR
monitoring_cost = 0.12; entrepreneur_survival = 0.97; loan_spread_target = 1.038^0.25;
@#else
// No defaults here: the loan rate is what a lender keeps of the 380 basis points in gk_bgg,
// which gives every variant the same steady-state return on capital (section 2.9).
loan_spread_target = 1.008676003116379;
@#endif
@#if BANK
bank_leverage_target = 9; bank_transfer = 0.002;
@#endif

// ---------------------------------------------------------------- Posterior modes (Tables 4 and 5)
@#if MODE == "base"
  // printed
  habit = 0.82; country_premium_elasticity = 0.003; consumption_substitution = 2.39;
  investment_substitution = 1.11; export_elasticity = 0.45; investment_adjustment_cost = 10.08;
  calvo_wage = 0.97; wage_indexation = 0.18; calvo_price = 0.41; price_indexation = 0.45; calvo_import = 0.7;
  import_indexation = 0.23; taylor_smoothing = 0.82; taylor_inflation = 1.47; taylor_output = 0.15;
  utilization_cost = 0.84; working_capital_share = 0.71; preference_persistence = 0.83;
  investment_persistence = 0.43; tfp_persistence = 0.74; growth_persistence = 0.32;
  country_premium_persistence = 0.86; uip_persistence = 0.75; preference_std = 0.04; investment_std = 0.21;
  tfp_std = 0.01; growth_std = 0.003; country_premium_std = 0.0008; uip_std = 0.007; monetary_std = 0.001;
@#elseif MODE == "gk"
  // printed
  habit = 0.7; country_premium_elasticity = 0.004; consumption_substitution = 2.41;
  investment_substitution = 1.59; export_elasticity = 0.6; investment_adjustment_cost = 0.31;
  calvo_wage = 0.95; wage_indexation = 0.4; calvo_price = 0.72; price_indexation = 0.12; calvo_import = 0.87;
  import_indexation = 0.32; taylor_smoothing = 0.74; taylor_inflation = 1.4; taylor_output = 0.13;
  utilization_cost = 1.01; working_capital_share = 0.77; preference_persistence = 0.71;
  investment_persistence = 0.99; tfp_persistence = 0.81; growth_persistence = 0.44;
  country_premium_persistence = 0.83; uip_persistence = 0.76; preference_std = 0.03; investment_std = 0.01;
  tfp_std = 0.01; growth_std = 0.003; country_premium_std = 0.0008; uip_std = 0.008; monetary_std = 0.001;
@#elseif MODE == "bgg"
  // printed
  habit = 0.9; country_premium_elasticity = 0.002; consumption_substitution = 2.01;
  investment_substitution = 1.36; export_elasticity = 0.16; investment_adjustment_cost = 4.52;
  calvo_wage = 0.96; wage_indexation = 0.73; calvo_price = 0.97; price_indexation = 0.44; calvo_import = 0.64;
  import_indexation = 0.19; taylor_smoothing = 0.75; taylor_inflation = 1.09; taylor_output = 0.11;
  utilization_cost = 1.39; working_capital_share = 1.49; preference_persistence = 0.97;
  investment_persistence = 0.98; tfp_persistence = 0.73; growth_persistence = 0.55;
  country_premium_persistence = 0.82; uip_persistence = 0.8; preference_std = 0.1; investment_std = 0.05;
  tfp_std = 0.06; growth_std = 0.007; country_premium_std = 0.0008; uip_std = 0.007; monetary_std = 0.001;
@#elseif MODE == "bgg_news"
  // printed
  habit = 0.9; country_premium_elasticity = 0.003; consumption_substitution = 2.11;
  investment_substitution = 1.4; export_elasticity = 0.17; investment_adjustment_cost = 4.61;
  calvo_wage = 0.96; wage_indexation = 0.69; calvo_price = 0.96; calvo_import = 0.66;
  import_indexation = 0.16; taylor_smoothing = 0.76; utilization_cost = 1.24; working_capital_share = 1.06;
  preference_persistence = 0.97; growth_persistence = 0.58; country_premium_persistence = 0.81;
  uip_persistence = 0.8; preference_std = 0.11;
  // recovered (fragment)
  investment_persistence = 0.98; tfp_persistence = 0.62;
  // assumed
  price_indexation = 0.44; taylor_inflation = 1.09; taylor_output = 0.11; investment_std = 0.05;
  tfp_std = 0.06; growth_std = 0.007; country_premium_std = 0.0008; uip_std = 0.007; monetary_std = 0.001;
@#elseif MODE == "gk_bgg"
  // printed
  habit = 0.77; country_premium_elasticity = 0.004; consumption_substitution = 2.57;
  investment_substitution = 1.55; export_elasticity = 0.73; investment_adjustment_cost = 10.56;
  calvo_wage = 0.97; wage_indexation = 0.43; calvo_price = 0.48; import_indexation = 0.44;
  taylor_smoothing = 0.84; utilization_cost = 1; working_capital_share = 0.07; preference_persistence = 0.84;
  growth_persistence = 0.41; country_premium_persistence = 0.83; uip_persistence = 0.69;
  preference_std = 0.03; investment_std = 0.3;
  // recovered (fragment)
  investment_persistence = 0.23; tfp_persistence = 0.78;
  // recovered (fit)
  calvo_import = 0.85; taylor_inflation = 1.34; tfp_std = 0.009; growth_std = 0.0039; uip_std = 0.0098;
  monetary_std = 0.0017;
  // assumed
  price_indexation = 0.45; taylor_output = 0.13; country_premium_std = 0.0008;
@#elseif MODE == "gk_bgg_news"
  // printed
  habit = 0.78; country_premium_elasticity = 0.004; consumption_substitution = 2.59;
  investment_substitution = 1.55; export_elasticity = 0.79; investment_adjustment_cost = 11.62;
  calvo_wage = 0.96; wage_indexation = 0.48; calvo_price = 0.47; import_indexation = 0.5;
  taylor_smoothing = 0.83; taylor_inflation = 1.33; utilization_cost = 0.95; preference_persistence = 0.85;
  growth_persistence = 0.42; country_premium_persistence = 0.83; uip_persistence = 0.68;
  preference_std = 0.04; investment_std = 0.3; tfp_std = 0.01;
  // recovered (fragment)
  investment_persistence = 0.26; tfp_persistence = 0.8;
  // recovered (fit)
  calvo_import = 0.82; growth_std = 0.0038; uip_std = 0.01; monetary_std = 0.0015;
  // assumed
  price_indexation = 0.45; taylor_output = 0.13; working_capital_share = 0.1; country_premium_std = 0.0008;
@#endif

// Shocks of the two financial sectors
@#if VARIANT == "base"
  // recovered (Table 3)
  spread_persistence = 0.74; finance_premium_persistence = 0.85; spread_std = 0.00155;
  finance_premium_std = 0.00037;
@#elseif VARIANT == "gk"
  // printed
  divertible_persistence = 0.53; finance_premium_persistence = 0.84; divertible_std = 0.02;
  // recovered (scale)
  finance_premium_std = 0.0003;
@#elseif VARIANT == "bgg"
  // printed
  risk_persistence = 0.76; spread_persistence = 0.81; risk_std = 0.05;
  // recovered (scale)
  spread_std = 0.0017;
@#elseif VARIANT == "bgg_news"
  // printed
  risk_persistence = 0.98; spread_persistence = 0.85;
  // recovered (fragment)
  risk_std = 0.005; risk_news_std = 0.03; risk_news_correlation = 0.22; spread_std = 0.0016;
@#elseif VARIANT == "gk_bgg"
  // printed
  risk_persistence = 0.84; divertible_std = 0.02;
  // recovered (fragment)
  risk_std = 0.04;
  // recovered (fit)
  divertible_persistence = 0.94;
@#elseif VARIANT == "gk_bgg_news"
  // printed
  divertible_std = 0.01;
  // recovered (fragment)
  risk_persistence = 0.98; risk_news_std = 0.03; risk_news_correlation = 0.31;
  // recovered (fit)
  divertible_persistence = 0.76;
  // assumed
  risk_std = 0.005;
@#endif

model;
// ================================================================ Household
# sdf = discount_factor/trend_growth*preference(+1)/preference*marginal_utility(+1)/marginal_utility;
[name='marginal utility (E.1)']
marginal_utility = 1/(consumption - habit*consumption(-1)/trend_growth(-1))
  - discount_factor*habit*preference(+1)/preference/(consumption(+1)*trend_growth - habit*consumption);
[name='domestic bond (E.3)']
1 = sdf*policy_rate/inflation(+1);
[name='foreign bond (E.4)']
1 = sdf*foreign_rate*country_premium*exchange_rate_growth(+1)/inflation(+1);
[name='realised real rate']
real_rate = policy_rate(-1)/inflation;

// ================================================================ Wage union (Calvo)
# wage_drift = wage(-1)/wage*inflation(-1)^wage_indexation*inflation_target^(1-wage_indexation)/inflation;
# wage_drift_next = wage/wage(+1)*inflation^wage_indexation*inflation_target^(1-wage_indexation)/inflation(+1);
[name='marginal cost of labour (E.2)']
wage*wage_marginal_cost = labor_disutility*hours^inverse_frisch/marginal_utility;
[name='wage setting, cost side (E.5)']
wage_sum = wage_marginal_cost*reset_wage^(-wage_elasticity)*hours_demand
  + calvo_wage*sdf*trend_growth*(wage_drift_next*reset_wage/reset_wage(+1))^(-wage_elasticity)*wage(+1)/wage*wage_sum(+1);
[name='wage setting, revenue side (E.6)']
wage_sum = (wage_elasticity-1)/wage_elasticity*reset_wage^(1-wage_elasticity)*hours_demand
  + calvo_wage*sdf*trend_growth*(wage_drift_next*reset_wage/reset_wage(+1))^(1-wage_elasticity)*wage(+1)/wage*wage_sum(+1);
[name='wage index (E.7)']
1 = (1-calvo_wage)*reset_wage^(1-wage_elasticity) + calvo_wage*wage_drift^(1-wage_elasticity);
[name='wage dispersion (E.8)']
wage_dispersion = (1-calvo_wage)*reset_wage^(-wage_elasticity) + calvo_wage*wage_drift^(-wage_elasticity)*wage_dispersion(-1);
[name='hours (E.9)']
hours = hours_demand*wage_dispersion;

// ================================================================ Final goods (CES, written as price indices;
//                                                                  the government buys home goods only)
[name='consumption price is the numeraire (E.10)']
1 = (1-consumption_import_share)*home_price^(1-consumption_substitution)
  + consumption_import_share*import_price^(1-consumption_substitution);
[name='investment price (E.11)']
investment_price^(1-investment_substitution) = (1-investment_import_share)*home_price^(1-investment_substitution)
  + investment_import_share*import_price^(1-investment_substitution);
[name='domestic demand for home goods (E.13, E.15, E.17)']
home_demand = (1-consumption_import_share)*home_price^(-consumption_substitution)*consumption_goods
  + (1-investment_import_share)*(home_price/investment_price)^(-investment_substitution)*investment + government_spending;
[name='demand for imported goods (E.14, E.16, E.64)']
import_demand = consumption_import_share*import_price^(-consumption_substitution)*consumption_goods
  + investment_import_share*(import_price/investment_price)^(-investment_substitution)*investment;

// ================================================================ Home producers (working capital, Calvo)
# capital_services = utilization*capital(-1)/trend_growth(-1);
# price_drift = home_price(-1)/home_price*inflation(-1)^price_indexation*inflation_target^(1-price_indexation)/inflation;
# price_drift_next = home_price/home_price(+1)*inflation^price_indexation*inflation_target^(1-price_indexation)/inflation(+1);
[name='marginal cost (E.19)']
marginal_cost = (rental_rate/capital_share)^capital_share*(wage/(trend_growth*(1-capital_share)))^(1-capital_share)
  *(1 + working_capital_share*(working_capital_rate-1))/(home_price*tfp);
[name='factor mix (E.20)']
capital_services/hours_demand = capital_share/(1-capital_share)*wage/rental_rate;
[name='working capital loans (E.21)']
working_capital_loans = working_capital_share*(wage*hours_demand + rental_rate*capital_services);
[name='production (E.24)']
output*price_dispersion = tfp*capital_services^capital_share*(trend_growth*hours_demand)^(1-capital_share);
[name='home price setting, cost side (E.22)']
price_sum = marginal_cost*reset_price^(-price_elasticity)*output
  + calvo_price*sdf*trend_growth*(price_drift_next*reset_price/reset_price(+1))^(-price_elasticity)*home_price(+1)/home_price*price_sum(+1);
[name='home price setting, revenue side (E.23)']
price_sum = (price_elasticity-1)/price_elasticity*reset_price^(1-price_elasticity)*output
  + calvo_price*sdf*trend_growth*(price_drift_next*reset_price/reset_price(+1))^(1-price_elasticity)*home_price(+1)/home_price*price_sum(+1);
[name='home price index (E.25)']
1 = (1-calvo_price)*reset_price^(1-price_elasticity) + calvo_price*price_drift^(1-price_elasticity);
[name='home price dispersion (E.26)']
price_dispersion = (1-calvo_price)*reset_price^(-price_elasticity) + calvo_price*price_drift^(-price_elasticity)*price_dispersion(-1);

// ================================================================ Importers (Calvo, local currency)
# import_drift = import_price(-1)/import_price*inflation(-1)^import_indexation*inflation_target^(1-import_indexation)/inflation;
# import_drift_next = import_price/import_price(+1)*inflation^import_indexation*inflation_target^(1-import_indexation)/inflation(+1);
[name='import marginal cost (E.29)']
import_marginal_cost = real_exchange_rate/import_price;
[name='import price setting, cost side (E.30)']
import_price_sum = import_marginal_cost*import_reset_price^(-import_price_elasticity)*import_demand
  + calvo_import*sdf*trend_growth*(import_drift_next*import_reset_price/import_reset_price(+1))^(-import_price_elasticity)
    *import_price(+1)/import_price*import_price_sum(+1);
[name='import price setting, revenue side (E.31)']
import_price_sum = (import_price_elasticity-1)/import_price_elasticity*import_reset_price^(1-import_price_elasticity)*import_demand
  + calvo_import*sdf*trend_growth*(import_drift_next*import_reset_price/import_reset_price(+1))^(1-import_price_elasticity)
    *import_price(+1)/import_price*import_price_sum(+1);
[name='import price index (E.32)']
1 = (1-calvo_import)*import_reset_price^(1-import_price_elasticity) + calvo_import*import_drift^(1-import_price_elasticity);
[name='import price dispersion (E.34)']
import_price_dispersion = (1-calvo_import)*import_reset_price^(-import_price_elasticity)
  + calvo_import*import_drift^(-import_price_elasticity)*import_price_dispersion(-1);
[name='imports (E.33)']
imports = import_demand*import_price_dispersion;

// ================================================================ Capital producers
# pace = investment/investment(-1)*trend_growth(-1);
# pace_next = investment(+1)/investment*trend_growth;
[name='capital accumulation (E.27)']
capital = (1-depreciation)*capital(-1)/trend_growth(-1)
  + (1 - investment_adjustment_cost/2*(pace-growth_mean)^2)*investment_efficiency*investment;
[name='investment (E.28)']
investment_price = tobin_q*investment_efficiency
    *(1 - investment_adjustment_cost/2*(pace-growth_mean)^2 - investment_adjustment_cost*(pace-growth_mean)*pace)
  + sdf*tobin_q(+1)*investment_efficiency(+1)*investment_adjustment_cost*(pace_next-growth_mean)*pace_next^2;

// ================================================================ Capital services and the owner's balance sheet
# unit_cost = rental_rate_mean/utilization_cost*(exp(utilization_cost*(utilization-1)) - 1);
[name='utilization (E.35)']
rental_rate = rental_rate_mean*exp(utilization_cost*(utilization-1));
[name='utilization expense']
utilization_expense = unit_cost*capital(-1)/trend_growth(-1);
[name='realised real return on capital']
capital_return = (rental_rate*utilization - unit_cost + (1-depreciation)*tobin_q)/tobin_q(-1);
[name='balance sheet (E.40)']
capital_loans = tobin_q*capital - net_worth;
[name='leverage (E.42)']
leverage = tobin_q*capital/net_worth;

// ================================================================ BORROWER
// Takes capital_return, tobin_q, capital, inflation, trend_growth, and the lender's condition on loan_return(+1).
// Gives capital_loans, loan_rate, the realised loan_return, finance_premium, monitoring_expense.
@#if ENTREPRENEUR
// ---------------------------------------------------------------- entrepreneur with costly state verification
# cut = (log(default_threshold) + risk(-1)^2/2)/risk(-1);
# cut_next = (log(default_threshold(+1)) + risk^2/2)/risk;
# lender_share = default_threshold*(1-normcdf(cut)) + (1-monitoring_cost)*normcdf(cut-risk(-1));
# lender_share_next = default_threshold(+1)*(1-normcdf(cut_next)) + (1-monitoring_cost)*normcdf(cut_next-risk);
# owner_share = 1 - normcdf(cut-risk(-1)) - default_threshold*(1-normcdf(cut));
# owner_share_next = 1 - normcdf(cut_next-risk) - default_threshold(+1)*(1-normcdf(cut_next));
# multiplier_next = (1-normcdf(cut_next))/(1 - normcdf(cut_next) - monitoring_cost*normpdf(cut_next)/risk);
# payoff = capital_return*tobin_q(-1)*capital(-1);
[name='realised return of the lender (E.36)']
loan_return*capital_loans(-1) = lender_share*payoff;
[name='optimal contract (E.37)']
capital_return(+1)*(owner_share_next + multiplier_next*lender_share_next) = multiplier_next*loan_return(+1);
[name='default threshold at a preset nominal loan rate (E.38, E.43)']
loan_rate(-1)/inflation*capital_loans(-1) = default_threshold*payoff;
[name='entrepreneur net worth (E.39)']
net_worth = entrepreneur_survival*owner_share*payoff/trend_growth(-1) + entrepreneur_transfer*net_worth_mean;
[name='external finance premium, a ratio of expectations (E.41)']
finance_premium*loan_return(+1) = capital_return(+1);
[name='default rate']
default_rate = normcdf(cut);
[name='monitoring expense']
monitoring_expense = monitoring_cost*normcdf(cut-risk(-1))*payoff/trend_growth(-1);
@#if NEWS
// signal0..signal4 have unit variance and correlation risk_news_correlation^|i-j|: the Cholesky factor, in the
// order e_risk, e_risk_news1, ..., e_risk_news4. risk_dueJ sums the news received so far about J quarters ahead.
# signal0 = e_risk;
@#for j in 1:4
# signal@{j} = risk_news_correlation*signal@{j-1} + sqrt(1-risk_news_correlation^2)*e_risk_news@{j};
@#endfor
@#for j in 1:3
[name='risk due in @{j}']
risk_due@{j} = risk_due@{j+1}(-1) + risk_news_std*signal@{j};
@#endfor
[name='risk due in 4']
risk_due4 = risk_news_std*signal4;
[name='risk process']
log(risk/risk_mean) = risk_persistence*log(risk(-1)/risk_mean) + risk_std*signal0 + risk_due1(-1);
@#else
[name='risk process']
log(risk/risk_mean) = risk_persistence*log(risk(-1)/risk_mean) + risk_std*e_risk;
@#endif
@#else
// ---------------------------------------------------------------- frictionless owner, exogenous premium (section 2.9)
[name='fixed share of capital financed by loans']
capital_loans = loan_share*tobin_q*capital;
[name='state-contingent loan']
capital_return = finance_premium(-1)*loan_return;
[name='quoted loan rate is the expected nominal return']
loan_rate = loan_return(+1)*inflation(+1);
[name='no monitoring']
monitoring_expense = 0;
[name='finance premium process']
log(finance_premium/finance_premium_target) = finance_premium_persistence*log(finance_premium(-1)/finance_premium_target)
  + finance_premium_std*e_finance_premium;
@#endif

// ================================================================ LENDER
// Takes capital_loans, working_capital_loans, the realised loan_return, policy_rate, inflation, trend_growth, sdf.
// Gives working_capital_rate and one condition on the expected loan_return.
@#if BANK
// ---------------------------------------------------------------- bank with an incentive constraint
[name='value of a working capital loan (E.44, E.53)']
bank_loan_value = sdf*((1-bank_survival)*(working_capital_rate/inflation(+1) - real_rate(+1))
  + bank_survival*working_capital_loans(+1)/working_capital_loans*trend_growth*bank_loan_value(+1));
[name='value of a capital loan (E.45)']
bank_loan_value = sdf*((1-bank_survival)*(loan_return(+1) - real_rate(+1))
  + bank_survival*capital_loans(+1)/capital_loans*trend_growth*bank_loan_value(+1));
[name='value of bank equity (E.46)']
bank_equity_value = sdf*((1-bank_survival)*real_rate(+1)
  + bank_survival*bank_net_worth(+1)/bank_net_worth*trend_growth*bank_equity_value(+1));
[name='incentive constraint (E.47)']
bank_leverage = bank_equity_value/(divertible - bank_loan_value);
[name='bank leverage (E.48)']
loans = bank_leverage*bank_net_worth;
[name='deposits (E.50)']
deposits = loans - bank_net_worth;
[name='bank net worth (E.51)']
bank_net_worth = bank_survival/trend_growth(-1)*((working_capital_rate(-1)/inflation - real_rate)*working_capital_loans(-1)
  + (loan_return - real_rate)*capital_loans(-1) + real_rate*bank_net_worth(-1)) + bank_transfer*bank_net_worth_mean;
[name='divertible share process']
log(divertible/divertible_mean) = divertible_persistence*log(divertible(-1)/divertible_mean) + divertible_std*e_divertible;
@#else
// ---------------------------------------------------------------- direct lending, exogenous spread (section 2.9)
[name='working capital rate']
working_capital_rate = spread_wedge*policy_rate;
[name='required return on capital loans']
loan_return(+1)*inflation(+1) = spread_wedge*policy_rate;
[name='spread process']
log(spread_wedge/spread_mean) = spread_persistence*log(spread_wedge(-1)/spread_mean) + spread_std*e_spread;
@#endif

// ================================================================ Credit aggregates
[name='total loans (E.49)']
loans = capital_loans + working_capital_loans;
[name='average lending spread (E.52)']
credit_spread = (working_capital_rate*working_capital_loans + loan_rate*capital_loans)/(loans*policy_rate);

// ================================================================ Monetary policy
[name='Taylor rule (E.57)']
policy_rate/policy_rate_target = (policy_rate(-1)/policy_rate_target)^taylor_smoothing
  *((inflation/inflation_target)^taylor_inflation*(gdp_growth/growth_mean)^taylor_output)^(1-taylor_smoothing)
  *exp(monetary_std*e_monetary);

// ================================================================ Rest of the world
[name='export demand (E.54)']
exports = export_scale*(home_price/real_exchange_rate)^(-export_elasticity)*foreign_output;
// Steady-state foreign assets are negative, so the divisor is their size: more debt raises the premium.
[name='country premium (E.55)']
country_premium = country_premium_mean*exp(
  - country_premium_elasticity*(real_exchange_rate*foreign_assets - foreign_position_mean)/sqrt(foreign_position_mean^2)
  + (country_premium_shock - 1) + (uip_shock - 1));
[name='real exchange rate (E.59)']
real_exchange_rate/real_exchange_rate(-1) = exchange_rate_growth*foreign_inflation/inflation;
[name='trade balance (E.61)']
trade_balance = home_price*exports + real_exchange_rate*(commodity_price*commodity_output - imports);
[name='balance of payments (E.62)']
real_exchange_rate*foreign_assets =
  real_exchange_rate*foreign_assets(-1)*foreign_rate(-1)*country_premium(-1)/(trend_growth(-1)*foreign_inflation)
  + trade_balance - (1-commodity_domestic_share)*real_exchange_rate*commodity_price*commodity_output;

// ================================================================ Markets and national accounts
[name='home goods market (E.58)']
output = home_demand + exports;
[name='consumption goods market (E.65)']
consumption_goods = consumption + utilization_expense + monitoring_expense;
[name='real GDP (E.60)']
gdp = consumption + investment + government_spending + exports + commodity_output - imports;
[name='GDP deflator (E.63)']
gdp_deflator*gdp = consumption + investment_price*investment + home_price*government_spending + trade_balance;

// ================================================================ Exogenous processes: (variable, parameter stem)
@#for (x, p) in [("preference", "preference"), ("investment_efficiency", "investment"), ("tfp", "tfp"), ("country_premium_shock", "country_premium"), ("uip_shock", "uip"), ("commodity_price", "commodity_price"), ("foreign_output", "foreign_output")]
[name='@{x} process']
log(@{x}) = @{p}_persistence*log(@{x}(-1)) + @{p}_std*e_@{p};
@#endfor
@#for (x, p) in [("trend_growth", "growth"), ("government_spending", "government"), ("foreign_rate", "foreign_rate"), ("foreign_inflation", "foreign_inflation"), ("commodity_output", "commodity_output")]
[name='@{x} process']
log(@{x}/@{p}_mean) = @{p}_persistence*log(@{x}(-1)/@{p}_mean) + @{p}_std*e_@{p};
@#endfor

// ================================================================ Observables (gross growth, trend restored)
@#for x in ["gdp", "consumption", "investment", "wage", "loans", "net_worth"]
[name='@{x} growth']
@{x}_growth = @{x}/@{x}(-1)*trend_growth(-1);
@#endfor
[name='trade balance over nominal GDP']
trade_balance_share = trade_balance/(gdp_deflator*gdp);
end;

steady_state_model;
preference = 1; investment_efficiency = 1; tfp = 1; country_premium_shock = 1; uip_shock = 1;
commodity_price = 1; foreign_output = 1;
trend_growth = growth_mean; inflation = inflation_target; policy_rate = policy_rate_target;
foreign_rate = foreign_rate_mean; country_premium = country_premium_mean;
discount_factor = trend_growth*inflation/policy_rate;
real_rate = policy_rate/inflation;
exchange_rate_growth = policy_rate/(foreign_rate*country_premium);
foreign_inflation_mean = inflation/exchange_rate_growth; foreign_inflation = foreign_inflation_mean;

// Borrower
leverage = leverage_target; finance_premium = finance_premium_target;
loan_rate = loan_spread_target*policy_rate;
@#if ENTREPRENEUR
// Two equations (E.36, E.37) in the threshold and the risk, solved by a fixed-point iteration written out in full:
// w is the threshold, s the risk, z the standardised cut-off, d the normal density there.
lender_part = (1-1/leverage)/finance_premium;
z_0 = -2.5; s_0 = 0.27;
@#for j in 1:40
w_@{j} = (lender_part - (1-monitoring_cost)*normcdf(z_@{j-1}-s_@{j-1}))/(1-normcdf(z_@{j-1}));
s_@{j} = z_@{j-1} + sqrt(z_@{j-1}^2 - 2*log(w_@{j}));
d_@{j} = (1-normcdf(z_@{j-1}))*s_@{j}/monitoring_cost
  *(1 - 1/(finance_premium*leverage*(1 - lender_part - monitoring_cost*normcdf(z_@{j-1}-s_@{j}))));
z_@{j} = -sqrt(-2*log(d_@{j}/normpdf(0)));
@#endfor
default_threshold = w_40; risk_mean = s_40; risk = risk_mean; default_rate = normcdf(z_40);
monitored_part = monitoring_cost*normcdf(z_40-s_40);
loan_return = loan_rate/inflation*lender_part/default_threshold;
entrepreneur_transfer = 1 - entrepreneur_survival*(1-lender_part-monitored_part)*finance_premium*loan_return*leverage/trend_growth;
@#if NEWS
risk_due1 = 0; risk_due2 = 0; risk_due3 = 0; risk_due4 = 0;
@#endif
@#else
monitored_part = 0;
loan_return = loan_rate/inflation;
loan_share = 1 - 1/leverage;
@#endif
working_capital_rate = loan_return*inflation;
capital_return = finance_premium*loan_return;

// Prices and production
home_price = 1; import_price = 1; investment_price = 1; tobin_q = 1; utilization = 1; utilization_expense = 0;
reset_wage = 1; reset_price = 1; import_reset_price = 1;
wage_dispersion = 1; price_dispersion = 1; import_price_dispersion = 1;
marginal_cost = 1-1/price_elasticity; import_marginal_cost = 1-1/import_price_elasticity;
wage_marginal_cost = 1-1/wage_elasticity;
real_exchange_rate = import_marginal_cost;
rental_rate_mean = capital_return - 1 + depreciation; rental_rate = rental_rate_mean;
hours = hours_target; hours_demand = hours;
wage = trend_growth*(1-capital_share)*(marginal_cost*(capital_share/rental_rate)^capital_share
  /(1 + working_capital_share*(working_capital_rate-1)))^(1/(1-capital_share));
capital = trend_growth*capital_share/(1-capital_share)*wage*hours/rental_rate;
output = (capital/trend_growth)^capital_share*(trend_growth*hours)^(1-capital_share);
investment = capital*(1 - (1-depreciation)/trend_growth);
net_worth = capital/leverage; capital_loans = capital - net_worth;
monitoring_expense = monitored_part*capital_return*capital/trend_growth;
@#if ENTREPRENEUR
net_worth_mean = net_worth;
@#endif

// Expenditure
margin = 1 - import_marginal_cost;
nominal_gdp = (output - monitoring_expense
    + margin*(investment_import_share*investment - consumption_import_share*(investment - monitoring_expense)))
  /(1 - commodity_target - margin*consumption_import_share*(1 - trade_balance_target - government_target));
trade_balance = trade_balance_target*nominal_gdp; trade_balance_share = trade_balance_target;
government_mean = government_target*nominal_gdp; government_spending = government_mean;
commodity_output_mean = commodity_target*nominal_gdp/real_exchange_rate; commodity_output = commodity_output_mean;
consumption = nominal_gdp - investment - government_spending - trade_balance;
consumption_goods = consumption + monitoring_expense;
import_demand = consumption_import_share*consumption_goods + investment_import_share*investment;
imports = import_demand;
home_demand = consumption_goods + investment + government_spending - import_demand;
exports = output - home_demand;
export_scale = exports/real_exchange_rate^export_elasticity;
gdp = consumption + investment + government_spending + exports + commodity_output - imports;
gdp_deflator = nominal_gdp/gdp;
foreign_position_mean = (trade_balance - (1-commodity_domestic_share)*commodity_target*nominal_gdp)/(1 - 1/discount_factor);
foreign_assets = foreign_position_mean/real_exchange_rate;
marginal_utility = (trend_growth - discount_factor*habit)/(consumption*(trend_growth - habit));
labor_disutility = wage*wage_marginal_cost*marginal_utility/hours^inverse_frisch;
wage_sum = wage_marginal_cost*hours/(1 - discount_factor*calvo_wage);
price_sum = marginal_cost*output/(1 - discount_factor*calvo_price);
import_price_sum = import_marginal_cost*import_demand/(1 - discount_factor*calvo_import);

// Lender
working_capital_loans = working_capital_share*(wage*hours + rental_rate*capital/trend_growth);
loans = capital_loans + working_capital_loans;
credit_spread = (working_capital_rate*working_capital_loans + loan_rate*capital_loans)/(loans*policy_rate);
@#if BANK
bank_leverage = bank_leverage_target;
bank_survival = trend_growth*(1-bank_transfer)/((loan_return - real_rate)*bank_leverage + real_rate);
bank_equity_value = (1-bank_survival)/(1 - discount_factor*bank_survival);
bank_loan_value = bank_equity_value*(loan_return/real_rate - 1);
divertible_mean = bank_loan_value + bank_equity_value/bank_leverage; divertible = divertible_mean;
bank_net_worth_mean = loans/bank_leverage; bank_net_worth = bank_net_worth_mean;
deposits = loans - bank_net_worth;
@#else
spread_mean = working_capital_rate/policy_rate; spread_wedge = spread_mean;
@#endif

gdp_growth = trend_growth; consumption_growth = trend_growth; investment_growth = trend_growth;
wage_growth = trend_growth; loans_growth = trend_growth; net_worth_growth = trend_growth;
end;

shocks;
@#for x in ["preference", "investment", "tfp", "growth", "monetary", "government", "country_premium", "uip", "foreign_rate", "foreign_inflation", "foreign_output", "commodity_price", "commodity_output"]
var e_@{x}; stderr 1;
@#endfor
@#if ENTREPRENEUR
var e_risk; stderr 1;
@#if NEWS
@#for j in 1:4
var e_risk_news@{j}; stderr 1;
@#endfor
@#endif
@#else
var e_finance_premium; stderr 1;
@#endif
@#if BANK
var e_divertible; stderr 1;
@#else
var e_spread; stderr 1;
@#endif
end;

steady;
check;
stoch_simul(order=1, irf=20, ar=1, nograph, noprint)
  gdp output consumption investment capital hours wage inflation policy_rate marginal_cost rental_rate utilization
  tobin_q capital_return real_exchange_rate trade_balance_share foreign_assets country_premium exports imports
  home_price loans capital_loans working_capital_loans loan_rate loan_return working_capital_rate credit_spread
  finance_premium net_worth
@#if ENTREPRENEUR
  leverage default_threshold default_rate risk
@#endif
@#if BANK
  bank_net_worth bank_leverage deposits
@#endif
  gdp_growth consumption_growth investment_growth wage_growth loans_growth net_worth_growth
  marginal_utility real_rate trade_balance import_price investment_price;
