var debt ldebt;
varexo u;
model;
  debt = 0.5*debt(-1) + u;
  debt/3 = exp(ldebt);
end;
initval; debt = 3; end;
shocks; var u; stderr 0.01; end;
stoch_simul(order=1, irf=2, nomoments);
