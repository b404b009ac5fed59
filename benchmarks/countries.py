"""A .mod file of any size: real business cycles in countries that trade one good and one bond."""

_TEXT = """
@#for i in 1:N
var c@{i} lambda@{i} h@{i} w@{i} y@{i} k@{i} inv@{i} q@{i} b@{i} a@{i};
varexo e@{i};
@#endfor
var r;
parameters beta habit alpha delta phi rho spillover debt_cost;
beta = 0.99; habit = 0.6; alpha = 0.33; delta = 0.025; phi = 4; rho = 0.85; spillover = 0.08; debt_cost = 0.01;

model;
@#for i in 1:N
  // Countries differ in their labour supply and adjustment costs. Technology spreads round a ring.
  # rate@{i} = inv@{i}/k@{i}(-1) - delta;
  # next_rate@{i} = inv@{i}(+1)/k@{i} - delta;
  # cost@{i} = phi*(1 + @{i}/@{N});
  lambda@{i} = 1/(c@{i} - habit*c@{i}(-1));
  w@{i}*lambda@{i} = h@{i}^(1 + @{i}/@{N});
  w@{i} = (1 - alpha)*y@{i}/h@{i};
  y@{i} = exp(a@{i})*k@{i}(-1)^alpha*h@{i}^(1 - alpha);
  k@{i} = (1 - delta)*k@{i}(-1) + inv@{i};
  q@{i} = 1 + cost@{i}*rate@{i};
  q@{i} = beta*lambda@{i}(+1)/lambda@{i}*(alpha*y@{i}(+1)/k@{i} + (1 - delta)*q@{i}(+1)
    + cost@{i}*next_rate@{i}*(delta + next_rate@{i}/2));
  1 + debt_cost*b@{i} = beta*r*lambda@{i}(+1)/lambda@{i};
  b@{i} = r(-1)*b@{i}(-1) + y@{i} - c@{i} - inv@{i} - cost@{i}/2*rate@{i}^2*k@{i}(-1);
  @#if i < N
  a@{i} = rho*a@{i}(-1) + spillover*a@{i + 1}(-1) + 0.01*e@{i};
  @#else
  a@{i} = rho*a@{i}(-1) + spillover*a1(-1) + 0.01*e@{i};
  @#endif
@#endfor
  0 = 0
@#for i in 1:N
    + b@{i}
@#endfor
  ;
end;

steady_state_model;
  r = 1/beta;
  intensity = (alpha/(r - 1 + delta))^(1/(1 - alpha));
  consumed = intensity^alpha - delta*intensity;
@#for i in 1:N
  w@{i} = (1 - alpha)*intensity^alpha;
  h@{i} = (w@{i}/((1 - habit)*consumed))^(1/(2 + @{i}/@{N}));
  k@{i} = intensity*h@{i}; y@{i} = intensity^alpha*h@{i}; c@{i} = consumed*h@{i}; inv@{i} = delta*k@{i};
  lambda@{i} = 1/((1 - habit)*c@{i}); q@{i} = 1; b@{i} = 0; a@{i} = 0;
@#endfor
end;

shocks;
@#for i in 1:N
  var e@{i} = 1;
@#endfor
end;
stoch_simul(order=1, irf=0, nomoments, noprint);
"""

CENTRE = {"habit": 0.6, "alpha": 0.33, "phi": 4.0, "rho": 0.85}


def mod_text(countries: int) -> str:
    """Each country has ten variables, four of them states, and one shock; the world has one interest rate."""
    return f"@#define N = {countries}{_TEXT}"
