var p;
varexo d;
model;
  p^2 = 0.8*p(+1)^2 + d;
end;
initval; p = -2; d = 1; end;
steady;
shocks; var d; periods 3:6; values 4; end;
simul(periods=12);
