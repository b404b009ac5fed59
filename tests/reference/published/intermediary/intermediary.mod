// intermediary: Gertler-Kiyotaki economy of Dou, Fang, Lo and Uhlig (2017), section 2, in the
// always-binding form of their appendix C. The global model differs in the leverage constraint
// (a complementarity) and in the two shocks (two-point each).
// Quarterly. Output, consumption, wage and dividend are divided by A*K^alpha, the two prices by
// A*K^(alpha-1). Returns are gross. Numbers in brackets are the paper's equations.
//
// Switches
//   READING   "baseline"  Table 1; the credit rule responds to the annualized premium
//             "literal"   Table 1; the credit rule responds to the quarterly premium
//             "annual"    Table 1 without its conversions to quarters
//   NU1       slope of the policy response in 1/n - 1: 0 (default) or 2

@#ifndef READING
  @#define READING = "baseline"
@#endif
@#ifndef NU1
  @#define NU1 = 0
@#endif

var output consumption wage hours_consumption hours_investment investment_rate investment_price
    capital_price dividend capital_gain capital_return real_rate risk_premium
    net_worth_share bank_equity_value leverage_multiplier bank_leverage government_credit_share
    tfp_growth divertible;

varexo e_tfp e_divertible;

parameters discount_factor risk_aversion capital_share depreciation capital_adjustment_cost
    bank_survival bank_transfer government_mean credit_policy_cost credit_policy_response
    credit_policy_slope premium_scale tfp_std divertible_mean divertible_persistence divertible_unconditional_std;

@#if READING == "annual"
discount_factor = 0.999;
depreciation = 0.06;
bank_transfer = 0.002;
tfp_std = 0.04;
@#else
discount_factor = 0.999^0.25;
depreciation = 0.015;
bank_transfer = 0.0005;
tfp_std = 0.02;
@#endif
@#if READING == "baseline"
premium_scale = 4;
@#else
premium_scale = 1;
@#endif
risk_aversion = 6;
capital_share = 0.33;
capital_adjustment_cost = 6;
bank_survival = 0.8;
government_mean = 0.2;
credit_policy_cost = 0.1;
credit_policy_response = 5;
credit_policy_slope = @{NU1};
divertible_mean = 0.381;
divertible_persistence = 0.6;
divertible_unconditional_std = 0.267;

model;
  # capital_growth = investment_rate + 1 - depreciation;
  # price_trend_growth = exp(tfp_growth)*(investment_rate(-1) + 1 - depreciation)^(capital_share-1);
  # sdf = discount_factor*(consumption(+1)/consumption*exp(tfp_growth(+1))*capital_growth^capital_share)^(-risk_aversion);
  # bank_sdf = sdf*(1 - bank_survival + bank_survival*bank_equity_value(+1))/bank_equity_value;
  # frictionless_premium = log((exp(risk_aversion*tfp_std) + exp(-risk_aversion*tfp_std))
      /(exp((risk_aversion-1)*tfp_std) + exp(-(risk_aversion-1)*tfp_std)));

  // Household
  [name='deposit Euler equation (3), (95)']
  sdf*real_rate = 1;
  [name='labor market (99)']
  hours_consumption + hours_investment = 1;

  // Consumption-goods firm
  [name='production (104)']
  output = hours_consumption^(1-capital_share);
  [name='labor demand (101)']
  wage = (1-capital_share)*hours_consumption^(-capital_share);
  [name='investment (103)']
  capital_price = (1 + capital_adjustment_cost*investment_rate)*investment_price;
  [name='dividend (102)']
  dividend = capital_share*output - investment_price*hours_investment;
  [name='capital gain (93)']
  capital_gain = price_trend_growth*capital_price*capital_growth/capital_price(-1);
  [name='return on equity (92)']
  capital_return = price_trend_growth*dividend/capital_price(-1) + capital_gain;

  // Investment-goods firm
  [name='market for investment goods (97), (98)']
  hours_investment = investment_rate + capital_adjustment_cost/2*investment_rate^2;
  [name='zero profit (100)']
  investment_price = wage;

  // Banks
  [name='bank Euler equation, deposits (108)']
  bank_sdf*real_rate = 1 - leverage_multiplier;
  [name='bank Euler equation, equity (109)']
  bank_sdf*capital_return(+1) = 1 - leverage_multiplier + divertible*leverage_multiplier/bank_equity_value;
  [name='leverage constraint, always binding (107)']
  bank_equity_value*net_worth_share = divertible*(1-government_credit_share);
  [name='net-worth share (112)']
  net_worth_share = bank_survival*((capital_return - real_rate(-1))*(1-government_credit_share(-1))
      + real_rate(-1)*net_worth_share(-1))/capital_gain + bank_transfer;
  [name='private leverage (35)']
  bank_leverage = (1-government_credit_share)/net_worth_share;

  // Government and goods market
  [name='log risk premium (105)']
  risk_premium = log(capital_return(+1)) - log(real_rate);
  [name='credit policy rule (106)']
  (1-government_credit_share)*(1 + (credit_policy_response + credit_policy_slope*(1/net_worth_share-1))
      *premium_scale*(risk_premium - frictionless_premium)) = 1;
  [name='resource constraint (47)']
  (1-government_mean)*output = consumption + credit_policy_cost*government_credit_share*capital_price*capital_growth;

  // Exogenous processes
  [name='growth of tfp (5)']
  tfp_growth = tfp_std*e_tfp;
  [name='margin']
  log(divertible/divertible_mean) = divertible_persistence*log(divertible(-1)/divertible_mean)
      + divertible_unconditional_std*sqrt(1-divertible_persistence^2)*e_divertible;
end;

// A second root with a negative net-worth share can exist: start near the right one.
initval;
@#if READING == "annual"
  investment_rate = 0.123;
@#else
  investment_rate = 0.101;
@#endif
  hours_investment = investment_rate + capital_adjustment_cost/2*investment_rate^2;
  hours_consumption = 1 - hours_investment;
  output = hours_consumption^(1-capital_share);
  wage = (1-capital_share)*hours_consumption^(-capital_share);
  investment_price = wage;
  capital_price = (1 + capital_adjustment_cost*investment_rate)*wage;
  dividend = capital_share*output - wage*hours_investment;
  capital_gain = (investment_rate + 1 - depreciation)^capital_share;
  real_rate = capital_gain^risk_aversion/discount_factor;
  risk_premium = 0.02;
  capital_return = real_rate*exp(risk_premium);
  government_credit_share = 0.07*premium_scale;
  consumption = 0.7;
  bank_equity_value = 1.7;
  leverage_multiplier = 0.08;
  divertible = divertible_mean;
  net_worth_share = divertible*(1-government_credit_share)/bank_equity_value;
  bank_leverage = bank_equity_value/divertible;
  tfp_growth = 0;
end;

steady(tolf=1e-13);
check;

shocks;
  var e_tfp; stderr 1;
  var e_divertible; stderr 1;
end;

stoch_simul(order=1, irf=20, nograph, noprint);
