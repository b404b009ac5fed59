// Two countries, in other forms than the blocks use: the terms of trade are the one international price, the Calvo
// sums are in units of utility, the bank has one marginal value, and the balance of payments is the foreign country's.
// Switches: FRICTIONS (0 or 1) puts banks at home and entrepreneurs abroad; OTHER (0 or 1) picks the second values.
@#define countries = ["home", "foreign"]
var terms_of_trade real_exchange_rate international_rate home_bond_position home_trade_balance output consumption
@#for c in countries
    @{c}_output @{c}_consumption @{c}_investment @{c}_capital @{c}_hours @{c}_wage @{c}_inflation @{c}_policy_rate
    @{c}_tobin_q @{c}_credit_spread @{c}_relative_price @{c}_producer_inflation @{c}_imports @{c}_spending
    lam_@{c} mc_@{c} rk_@{c} ret_@{c} x1_@{c} x2_@{c} disp_@{c} a_@{c} m_@{c} g_@{c} xi_@{c}
@#endfor
@#if FRICTIONS
    home_bank_net_worth home_bank_leverage omega foreign_net_worth foreign_leverage foreign_default_threshold promised
@#endif
;
@#for c in countries
varexo @{c}_e_tfp @{c}_e_monetary @{c}_e_government @{c}_e_capital_quality;
parameters bet_@{c} h_@{c} alp_@{c} th_@{c} o_@{c} eta_@{c} tax_@{c} phi_@{c};
@#endfor
parameters n psi bbar chi del kap eps mu sig gam tre lamb thb trb;
chi = 7.5; del = 0.025; kap = 4; eps = 10; sig = 0.26; gam = 0.97; tre = 0.005; thb = 0.972; trb = 0.002;
@#if OTHER
n = 1.4; psi = 0.004; bbar = -0.6; mu = 0.16; lamb = 0.33;
bet_home = 0.991; h_home = 0.4; alp_home = 0.3; th_home = 0.6; o_home = 0.22; eta_home = 2.1; tax_home = 0.2;
bet_foreign = 0.99; h_foreign = 0.75; alp_foreign = 0.35; th_foreign = 0.8; o_foreign = 0.12; eta_foreign = 0.9;
tax_foreign = 0; phi_home = 1.5; phi_foreign = 1.9;
@#else
n = 2; psi = 0.01; bbar = 0; mu = 0.12; lamb = 0.381;
bet_home = 0.99; h_home = 0.7; alp_home = 0.33; th_home = 0.765; o_home = 0.3; eta_home = 1.4; tax_home = 0;
bet_foreign = 0.99; h_foreign = 0.6; alp_foreign = 0.33; th_foreign = 0.7; o_foreign = 0.15; eta_foreign = 1.4;
tax_foreign = 0; phi_home = 1.5; phi_foreign = 1.5;
@#endif

model;
@#for c in countries
# ke_@{c} = exp(xi_@{c})*@{c}_capital(-1);
# yw_@{c} = exp(a_@{c})*ke_@{c}^alp_@{c}*@{c}_hours^(1-alp_@{c});
# gi_@{c} = @{c}_investment/@{c}_investment(-1);
# gi1_@{c} = @{c}_investment(+1)/@{c}_investment;
# reset_@{c} = eps/(eps-1)*x1_@{c}/x2_@{c};
# uses_@{c} = @{c}_consumption + @{c}_investment + 0.2*exp(g_@{c})*@{c}_output;
lam_@{c} = 1/(@{c}_consumption - h_@{c}*@{c}_consumption(-1))
    - bet_@{c}*h_@{c}/(@{c}_consumption(+1) - h_@{c}*@{c}_consumption);
chi*@{c}_hours = lam_@{c}*(1 - tax_@{c})*@{c}_wage;
lam_@{c} = bet_@{c}*lam_@{c}(+1)*@{c}_policy_rate/@{c}_inflation(+1);
yw_@{c} = disp_@{c}*@{c}_output;
// mc is in consumption goods.
@{c}_wage*@{c}_hours = (1-alp_@{c})*mc_@{c}*yw_@{c};
rk_@{c}*ke_@{c} = alp_@{c}*mc_@{c}*yw_@{c};
@{c}_capital = (1-del)*ke_@{c} + @{c}_investment*(1 - kap/2*(gi_@{c}-1)^2);
lam_@{c} = lam_@{c}*@{c}_tobin_q*(1 - kap/2*(gi_@{c}-1)^2 - kap*gi_@{c}*(gi_@{c}-1))
    + bet_@{c}*lam_@{c}(+1)*@{c}_tobin_q(+1)*kap*gi1_@{c}^2*(gi1_@{c}-1);
ret_@{c}*@{c}_tobin_q(-1) = exp(xi_@{c})*(rk_@{c} + (1-del)*@{c}_tobin_q);
x1_@{c} = lam_@{c}*mc_@{c}*@{c}_output + bet_@{c}*th_@{c}*@{c}_producer_inflation(+1)^eps*x1_@{c}(+1);
x2_@{c} = lam_@{c}*@{c}_relative_price*@{c}_output + bet_@{c}*th_@{c}*@{c}_producer_inflation(+1)^(eps-1)*x2_@{c}(+1);
reset_@{c} = ((1 - th_@{c}*@{c}_producer_inflation^(eps-1))/(1-th_@{c}))^(1/(1-eps));
disp_@{c} = (1-th_@{c})*reset_@{c}^(-eps) + th_@{c}*@{c}_producer_inflation^eps*disp_@{c}(-1);
@{c}_inflation = @{c}_producer_inflation*@{c}_relative_price(-1)/@{c}_relative_price;
log(bet_@{c}*@{c}_policy_rate) = 0.8*log(bet_@{c}*@{c}_policy_rate(-1))
    + 0.2*(phi_@{c}*log(@{c}_inflation) + 0.125*log(@{c}_output/STEADY_STATE(@{c}_output))) + m_@{c};
@{c}_credit_spread = log(ret_@{c}(+1)*@{c}_inflation(+1)/@{c}_policy_rate);
a_@{c} = 0.95*a_@{c}(-1) + 0.0045*@{c}_e_tfp;
m_@{c} = 0.15*m_@{c}(-1) + 0.0025*@{c}_e_monetary;
g_@{c} = 0.97*g_@{c}(-1) + 0.0053*@{c}_e_government;
xi_@{c} = 0.66*xi_@{c}(-1) + 0.0025*@{c}_e_capital_quality;
@#endfor

home_relative_price^(eta_home-1) = 1 - o_home + o_home*terms_of_trade^(1-eta_home);
foreign_relative_price^(eta_foreign-1) = 1 - o_foreign + o_foreign*terms_of_trade^(eta_foreign-1);
real_exchange_rate = terms_of_trade*home_relative_price/foreign_relative_price;
home_imports = o_home*(terms_of_trade*home_relative_price)^(-eta_home)*home_spending;
foreign_imports = o_foreign*(foreign_relative_price/terms_of_trade)^(-eta_foreign)*foreign_spending;
home_output = (1-o_home)*home_relative_price^(-eta_home)*home_spending + n*foreign_imports;
n*foreign_output = n*(1-o_foreign)*foreign_relative_price^(-eta_foreign)*foreign_spending + home_imports;
home_trade_balance = home_relative_price*home_output - home_spending;
lam_home*exp(psi*(home_bond_position - bbar)) = bet_home*lam_home(+1)*international_rate;
lam_foreign/real_exchange_rate = bet_foreign*lam_foreign(+1)/real_exchange_rate(+1)*international_rate;
foreign_spending - foreign_relative_price*foreign_output
    = (home_bond_position - international_rate(-1)*home_bond_position(-1))/(n*real_exchange_rate);
(1+n)*output = STEADY_STATE(home_relative_price)*(home_output + n*STEADY_STATE(terms_of_trade)*foreign_output);
(1+n)*consumption = home_consumption + n*STEADY_STATE(real_exchange_rate)*foreign_consumption;
home_spending = uses_home;

@#if FRICTIONS
# funding = home_policy_rate(-1)/home_inflation;
# funding1 = home_policy_rate/home_inflation(+1);
# old_claims = home_tobin_q(-1)*home_capital(-1);
omega = 1 - thb + thb*lamb*home_bank_leverage;
lamb*home_bank_leverage = bet_home*lam_home(+1)/lam_home*omega(+1)*((ret_home(+1) - funding1)*home_bank_leverage + funding1);
home_tobin_q*home_capital = home_bank_leverage*home_bank_net_worth;
home_bank_net_worth = thb*(ret_home*old_claims - funding*(old_claims - home_bank_net_worth(-1)))
    + trb*home_tobin_q*home_capital(-1);

# z = (log(foreign_default_threshold) + sig^2/2)/sig;
# z1 = (log(foreign_default_threshold(+1)) + sig^2/2)/sig;
# Gam = foreign_default_threshold*(1 - normcdf(z)) + normcdf(z - sig);
# Gam1 = foreign_default_threshold(+1)*(1 - normcdf(z1)) + normcdf(z1 - sig);
# pay = ret_foreign*foreign_tobin_q(-1)*foreign_capital(-1);
# owed = promised(-1)/foreign_inflation*(foreign_tobin_q(-1)*foreign_capital(-1) - foreign_net_worth(-1));
# prem1 = ret_foreign(+1)*foreign_inflation(+1)/promised;
promised = foreign_policy_rate;
foreign_leverage*foreign_net_worth = foreign_tobin_q*foreign_capital;
(Gam - mu*normcdf(z - sig))*pay = owed;
(1 - Gam1)*prem1 = (1 - normcdf(z1))/(1 - normcdf(z1) - mu*normpdf(z1)/sig)*(1 - prem1*(Gam1 - mu*normcdf(z1 - sig)));
foreign_net_worth = gam*(pay*(1 - mu*normcdf(z - sig)) - owed) + tre;
foreign_spending = uses_foreign + mu*normcdf(z - sig)*pay;
@#else
lam_home = bet_home*lam_home(+1)*ret_home(+1);
lam_foreign = bet_foreign*lam_foreign(+1)*ret_foreign(+1);
foreign_spending = uses_foreign;
@#endif
end;

initval;
terms_of_trade = 1; real_exchange_rate = 1; international_rate = 1/bet_foreign; output = 1; consumption = 0.6;
home_bond_position = bbar + log(bet_home/bet_foreign)/psi;
ret_home = 1/bet_home + 0.0025*@{FRICTIONS};
ret_foreign = 1/bet_foreign + 0.009*@{FRICTIONS};
@#for c in countries
@{c}_inflation = 1; @{c}_producer_inflation = 1; @{c}_relative_price = 1; @{c}_tobin_q = 1;
disp_@{c} = 1; mc_@{c} = 0.9; @{c}_policy_rate = 1/bet_@{c}; @{c}_hours = 0.37*sqrt(1 - tax_@{c});
rk_@{c} = ret_@{c} - 1 + del;
@{c}_capital = @{c}_hours*(alp_@{c}*mc_@{c}/rk_@{c})^(1/(1-alp_@{c}));
@{c}_output = @{c}_capital^alp_@{c}*@{c}_hours^(1-alp_@{c});
@{c}_spending = @{c}_output;
@{c}_imports = o_@{c}*@{c}_output;
@{c}_investment = del*@{c}_capital;
@{c}_consumption = 0.8*@{c}_output - @{c}_investment;
@{c}_wage = (1-alp_@{c})*mc_@{c}*@{c}_output/@{c}_hours;
lam_@{c} = (1 - bet_@{c}*h_@{c})/((1-h_@{c})*@{c}_consumption);
x2_@{c} = lam_@{c}*@{c}_output/(1 - bet_@{c}*th_@{c}); x1_@{c} = mc_@{c}*x2_@{c};
@#endfor
@#if FRICTIONS
home_bank_leverage = 4.3; home_bank_net_worth = home_capital/home_bank_leverage;
omega = 1 - thb + thb*lamb*home_bank_leverage;
foreign_default_threshold = 0.53; foreign_leverage = 2.15; foreign_net_worth = foreign_capital/foreign_leverage;
promised = foreign_policy_rate;
@#endif
end;
steady(tolf=1e-13, maxit=1000);
shocks;
@#for c in countries
var @{c}_e_tfp = 1; var @{c}_e_monetary = 1; var @{c}_e_government = 1; var @{c}_e_capital_quality = 1;
@#endfor
end;
