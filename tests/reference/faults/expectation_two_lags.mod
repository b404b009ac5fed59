var infl gap z; varexo u;
model;
z = infl+0.1*(gap-gap(-1));
infl = 0.04*gap+0.3*EXPECTATION(-1)(z)+0.21*EXPECTATION(-2)(z);
gap = gap(+1)-(1.5*infl-infl(+1))+u;
end;
shocks; var u; periods 3; values 0.1; end;
perfect_foresight_setup(periods=50);
perfect_foresight_solver;
