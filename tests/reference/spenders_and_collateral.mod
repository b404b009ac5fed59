// Hand-to-mouth households and a collateral constraint, in other forms than the blocks use. Entrepreneurs pay out
// a fixed share of wealth, as log utility implies, so they have no Euler equation or multiplier. Savers' consumption
// comes from their own budget, so there is no goods market.
// Switches: COLLATERAL and BANK, each 0 or 1, and BANK needs COLLATERAL. The other capitals are values.
var output consumption saver_consumption spender_consumption investment capital hours wage inflation policy_rate
    tobin_q lams lamh mc rk a m g xi
@#if COLLATERAL
    loans loan_rate net_worth
@#endif
@#if BANK
    bank_net_worth bank_leverage
@#endif
;
varexo e_tfp e_monetary e_government e_capital_quality;
parameters bet h sig chi alp del kap eps adj pibar s tr ltv gam eaten lamb thb trb;
bet = 0.99; h = @{HABIT}; sig = @{AVERSION}; chi = 7.5; alp = 0.33; del = 0.025; kap = 4; eps = 10; adj = 120;
pibar = @{TARGET}; s = @{SHARE}; tr = @{TRANSFER}; ltv = @{LTV}; gam = @{PATIENCE}; eaten = @{EATEN};
lamb = 0.381; thb = 0.972; trb = 0.002;

model;
# ke = exp(xi)*capital(-1);
# gi = investment/investment(-1);
# gi1 = investment(+1)/investment;
# p = inflation/pibar;
# p1 = inflation(+1)/pibar;
# sdf = bet*lams(+1)/lams;
# profits = output*(1 - mc - adj/2*(p-1)^2) + tobin_q*(capital - (1-del)*ke) - investment;
# taxes = 0.2*exp(g)*output + s*tr;
# payoff = (rk + (1-del)*tobin_q)*ke;
lams = (saver_consumption - h*saver_consumption(-1))^(-sig) - bet*h*(saver_consumption(+1) - h*saver_consumption)^(-sig);
lamh = spender_consumption^(-sig);
spender_consumption = wage*hours + tr;
consumption = saver_consumption + s*(spender_consumption - saver_consumption);
chi*hours = wage*(lams + s*(lamh - lams));
1 = sdf*policy_rate/inflation(+1);
output = exp(a)*ke^alp*hours^(1-alp);
wage*hours = (1-alp)*mc*output;
rk*ke = alp*mc*output;
capital = (1-del)*ke + investment*(1 - kap/2*(gi-1)^2);
1 = tobin_q*(1 - kap/2*(gi-1)^2 - kap*gi*(gi-1)) + sdf*tobin_q(+1)*kap*gi1^2*(gi1-1);
adj*p*(p-1) = 1 - eps + eps*mc + adj*sdf*p1*(p1-1)*output(+1)/output;
log(bet*policy_rate/pibar) = 0.8*log(bet*policy_rate(-1)/pibar)
    + 0.2*(1.5*log(p) + 0.125*log(output/STEADY_STATE(output))) + m;
a = 0.95*a(-1) + 0.0045*e_tfp;
m = 0.15*m(-1) + 0.0025*e_monetary;
g = 0.97*g(-1) + 0.0053*e_government;
xi = 0.66*xi(-1) + 0.0025*e_capital_quality;
@#if COLLATERAL
# repaid = loan_rate(-1)*loans(-1)/inflation;
net_worth = gam*(payoff - repaid);
tobin_q*capital = net_worth + loans;
loans = ltv*capital*exp(xi(+1))*tobin_q(+1)*inflation(+1)/loan_rate;
# from_assets = repaid - loans + (1 - eaten)*(1 - gam)*(payoff - repaid);
@#if BANK
loans = bank_leverage*bank_net_worth;
lamb*bank_leverage = sdf*(1 - thb + thb*lamb*bank_leverage(+1))
    *((loan_rate - policy_rate)*bank_leverage + policy_rate)/inflation(+1);
bank_net_worth = thb*(repaid - policy_rate(-1)/inflation*(loans(-1) - bank_net_worth(-1))) + trb*loans(-1);
@#else
loan_rate = policy_rate;
@#endif
@#else
tobin_q = sdf*exp(xi(+1))*(rk(+1) + (1-del)*tobin_q(+1));
# from_assets = payoff - tobin_q*capital;
@#endif
(1-s)*saver_consumption = (1-s)*wage*hours + profits - taxes + from_assets;
end;

initval;
inflation = pibar; tobin_q = 1; mc = 0.9; policy_rate = pibar/bet; hours = 0.37;
rk = 1/bet - 1 + del + @{COLLATERAL}*(1 - ltv)*(1/gam - 1/bet);
capital = hours*(alp*mc/rk)^(1/(1-alp));
output = capital^alp*hours^(1-alp);
investment = del*capital;
wage = (1-alp)*mc*output/hours;
consumption = 0.8*output - investment; saver_consumption = consumption; spender_consumption = consumption;
lams = (1 - bet*h)*((1-h)*consumption)^(-sig); lamh = lams;
@#if COLLATERAL
loan_rate = policy_rate + 0.0025*@{BANK}; loans = ltv*bet*capital; net_worth = capital - loans;
@#endif
@#if BANK
bank_leverage = 4.1; bank_net_worth = loans/bank_leverage;
@#endif
end;
steady(tolf=1e-13, maxit=1000);
shocks;
var e_tfp = 1; var e_monetary = 1; var e_government = 1; var e_capital_quality = 1;
end;
stoch_simul(order=1, irf=0, nomoments, noprint);
