// A growth model with two correlated shocks, written in many of the ways that people write.
@#ifndef PATIENCE
  @#define PATIENCE = 0.99
@#endif
Var c ${C}$ (long_name='consumption; 100% of it'), k $\kappa$ y
    a b;
varexo e, u;
predetermined_variables k;
parameters alpha beta delta lambda rho target;

share = 1/3;   % a native scalar
alpha = share;
beta = @{PATIENCE};
lambda = 2d0;
rho = .9;
target = 10;

model;
# gross = alpha*y(1)/k(1) + 1 - delta;
[name='Euler', author='me']
c^-lambda = beta*exp(b)*c(+1)^-lambda*gross;
[name='production']
y = exp(a)*k^alpha;
k (+1) = (1-delta)*k + y - c;  /* resources */
[name='tfp']
a = rho*a(-1) + e;
b - 0.5*b(-1) - u;
end;

steady_state_model;
delta = alpha/target - 1/beta + 1;
k = target^(1/(1-alpha));
output = k^alpha;
y = output;
c = y - delta*k;
end;

shocks;
var e; stderr 0.02;
var u = 0.004^2;
corr e, u = -0.4;
end;
steady;
