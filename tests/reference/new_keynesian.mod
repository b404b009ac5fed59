// The raced economies, written by hand and in other forms than the blocks use: the bank has one marginal value
// instead of two, the contract is nominal with the threshold's multiplier substituted out, and the Calvo sums are
// in units of utility. Switches: BGG and BANK, each 0 or 1; HABIT and MONITORING.
var output consumption investment capital hours wage inflation policy_rate tobin_q credit_spread
    lam mc rk ret claims claim_ret x1 x2 disp a m g xi
@#if BGG
    net_worth leverage default_threshold
@#endif
@#if BANK
    bank_net_worth bank_leverage omega
@#endif
;
varexo e_tfp e_monetary e_government e_capital_quality;
parameters bet h chi alp del kap eps th mu sig gam tre lamb thb trb;
bet = 0.99; h = @{HABIT}; chi = 7.5; alp = 0.33; del = 0.025; kap = 4; eps = 10; th = 0.765;
mu = @{MONITORING}; sig = 0.26; gam = 0.97; tre = 0.005; lamb = 0.381; thb = 0.972; trb = 0.002;

model;
# ke = exp(xi)*capital(-1);
# yw = exp(a)*ke^alp*hours^(1-alp);
# gi = investment/investment(-1);
# gi1 = investment(+1)/investment;
lam = 1/(consumption - h*consumption(-1)) - bet*h/(consumption(+1) - h*consumption);
chi*hours = lam*wage;
lam = bet*lam(+1)*policy_rate/inflation(+1);
yw = disp*output;
wage*hours = (1-alp)*mc*yw;
rk*ke = alp*mc*yw;
capital = (1-del)*ke + investment*(1 - kap/2*(gi-1)^2);
lam = lam*tobin_q*(1 - kap/2*(gi-1)^2 - kap*gi*(gi-1)) + bet*lam(+1)*tobin_q(+1)*kap*gi1^2*(gi1-1);
ret*tobin_q(-1) = exp(xi)*(rk + (1-del)*tobin_q);
x1 = lam*mc*output + bet*th*inflation(+1)^eps*x1(+1);
x2 = lam*output + bet*th*inflation(+1)^(eps-1)*x2(+1);
eps/(eps-1)*x1/x2 = ((1 - th*inflation^(eps-1))/(1-th))^(1/(1-eps));
disp = (1-th)*(eps/(eps-1)*x1/x2)^(-eps) + th*inflation^eps*disp(-1);
log(bet*policy_rate) = 0.8*log(bet*policy_rate(-1))
    + 0.2*(1.5*log(inflation) + 0.125*log(output/STEADY_STATE(output))) + m;
credit_spread = log(ret(+1)*inflation(+1)/policy_rate);
a = 0.95*a(-1) + 0.0045*e_tfp;
m = 0.15*m(-1) + 0.0025*e_monetary;
g = 0.97*g(-1) + 0.0053*e_government;
xi = 0.66*xi(-1) + 0.0025*e_capital_quality;
@#if BGG
// claim_ret is the nominal return promised to lenders for next period.
# z = (log(default_threshold) + sig^2/2)/sig;
# z1 = (log(default_threshold(+1)) + sig^2/2)/sig;
# Gam = default_threshold*(1 - normcdf(z)) + normcdf(z - sig);
# Gam1 = default_threshold(+1)*(1 - normcdf(z1)) + normcdf(z1 - sig);
# pay = ret*tobin_q(-1)*capital(-1);
# prem1 = ret(+1)*inflation(+1)/claim_ret;
# earned = claim_ret(-1)/inflation;
# earned1 = claim_ret/inflation(+1);
claims = tobin_q*capital - net_worth;
leverage*net_worth = tobin_q*capital;
(Gam - mu*normcdf(z - sig))*pay = earned*claims(-1);
(1 - Gam1)*prem1 = (1 - normcdf(z1))/(1 - normcdf(z1) - mu*normpdf(z1)/sig)*(1 - prem1*(Gam1 - mu*normcdf(z1 - sig)));
net_worth = gam*(pay*(1 - mu*normcdf(z - sig)) - earned*claims(-1)) + tre;
output*(1 - 0.2*exp(g)) = consumption + investment + mu*normcdf(z - sig)*pay;
# old_claims = claims(-1);
@#else
# earned = ret;
# earned1 = ret(+1);
claims = tobin_q*capital;
claim_ret = ret;
output*(1 - 0.2*exp(g)) = consumption + investment;
# old_claims = tobin_q*capital(-1);
@#endif
@#if BANK
omega = 1 - thb + thb*lamb*bank_leverage;
lamb*bank_leverage = bet*lam(+1)/lam*omega(+1)
    *((earned1 - policy_rate/inflation(+1))*bank_leverage + policy_rate/inflation(+1));
claims = bank_leverage*bank_net_worth;
bank_net_worth = thb*(earned*claims(-1) - policy_rate(-1)/inflation*(claims(-1) - bank_net_worth(-1))) + trb*old_claims;
@#else
lam = bet*lam(+1)*earned1;
@#endif
end;

initval;
inflation = 1; tobin_q = 1; disp = 1; mc = 0.9; policy_rate = 1/bet; hours = 0.37;
claim_ret = policy_rate + 0.0025*@{BANK};
ret = claim_ret + 0.009*@{BGG};
rk = ret - 1 + del;
capital = hours*(alp*mc/rk)^(1/(1-alp));
output = capital^alp*hours^(1-alp);
investment = del*capital;
consumption = 0.8*output - investment;
wage = (1-alp)*mc*output/hours;
lam = (1 - bet*h)/((1-h)*consumption);
x2 = lam*output/(1 - bet*th); x1 = mc*x2;
claims = capital;
@#if BGG
default_threshold = 0.54; leverage = 2.2; net_worth = capital/leverage; claims = capital - net_worth;
@#endif
@#if BANK
bank_leverage = 4.1; bank_net_worth = claims/bank_leverage; omega = 1 - thb + thb*lamb*bank_leverage;
@#endif
end;
steady(tolf=1e-13, maxit=1000);
shocks;
var e_tfp = 1; var e_monetary = 1; var e_government = 1; var e_capital_quality = 1;
end;
