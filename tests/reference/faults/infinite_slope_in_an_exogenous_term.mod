var w angle;
varexo u;
model;
  w = 0.6*w(-1) + 0.2*w(+1) + u;
  angle = asin(u);
end;
shocks; var u; periods 1 2; values 0.3 1; end;
perfect_foresight_setup(periods=30);
perfect_foresight_solver;
