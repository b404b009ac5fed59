// A small New Keynesian model with correlated shocks and a measurement error; TREND adds a random walk.
@#ifndef TREND
@#define TREND = 0
@#endif
var y pi r d u level y_obs pi_obs r_obs;
varexo e_d e_u e_r e_l;
parameters kappa phi rho_d mean_pi;
kappa = 0.1; phi = 1.6; rho_d = 0.8; mean_pi = 0.5;
model;
y = 0.6*y(+1) + 0.4*y(-1) - 0.5*(r - pi(+1)) + d;
pi = 0.99*pi(+1) + kappa*y + u;
r = 0.7*r(-1) + 0.3*(phi*pi + 0.25*y) + e_r;
d = rho_d*d(-1) + e_d;
u = 0.5*u(-1) + e_u;
level = @{0.4 + 0.6*TREND}*level(-1) + e_l;
y_obs = 3 + y + 2*level;
pi_obs = mean_pi + pi;
r_obs = 1 + mean_pi + r;
end;
steady_state_model;
y = 0; pi = 0; r = 0; d = 0; u = 0; level = 0; y_obs = 3; pi_obs = mean_pi; r_obs = 1 + mean_pi;
end;
shocks;
var e_d; stderr 0.3; var e_u; stderr 0.1; var e_r; stderr 0.15; var e_l; stderr 0.2; corr e_d, e_u = 0.3;
var pi_obs; stderr 0.05;
end;
varobs y_obs pi_obs r_obs;
