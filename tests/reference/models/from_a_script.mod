var y p;
varexo u;
model;
  y = 0.5*y(-2) + u(-1);
  p = 0.5*p(+1) + u(+2) + y;
end;
initval_file(datafile='observations.m', first_simulation_period=4);
shocks; var u; periods 2; values -1; end;
simul(periods=4);
