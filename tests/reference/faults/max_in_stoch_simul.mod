var gap infl rate; varexo u;
model;
gap = gap(+1)-(rate-infl(+1))-u;
infl = 0.99*infl(+1)+0.2*gap;
rate = max(-0.01,1.6*infl);
end;
shocks; var u; stderr 0.2; end;
stoch_simul(order=1,irf=4,nomoments);
