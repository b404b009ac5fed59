// A real business cycle economy with public purchases, for lesson 11. A period is a quarter.

var y    (long_name='output')
    c    (long_name='consumption')
    i    (long_name='investment')
    h    (long_name='hours')
    k    (long_name='capital')
    g    (long_name='public purchases')
    tax  (long_name='income tax rate');
varexo e_purchases;
parameters alpha beta delta chi rho g_share g_bar;

alpha = 0.33;
beta = 0.99;
delta = 0.025;
rho = 0.9;
g_share = 0.2;

model;
  [name='saving']
  1/c = beta/c(+1) * ((1 - tax(+1))*alpha*y(+1)/k + 1 - delta);
  [name='labour']
  chi*h*c = (1 - tax)*(1 - alpha)*y/h;
  [name='production']
  y = k(-1)^alpha * h^(1 - alpha);
  [name='capital']
  k = (1 - delta)*k(-1) + i;
  [name='goods']
  y = c + i + g;
  [name='purchases']
  log(g/g_bar) = rho*log(g(-1)/g_bar) + e_purchases;
  // Lump-sum taxes pay for everything.
  [name='financing']
  tax = 0;
end;

// chi and g_bar are set so that hours are one third and purchases are g_share of output.
steady_state_model;
  tax = 0;
  h = 1/3;
  k = h * (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
  y = k^alpha * h^(1 - alpha);
  i = delta*k;
  g_bar = g_share*y;
  g = g_bar;
  c = y - i - g;
  chi = (1 - alpha)*y/(c*h^2);
end;

shocks;
  var e_purchases; stderr 0.01;
end;

steady;
check;
stoch_simul(order=1, irf=20, nograph) y c i h;
