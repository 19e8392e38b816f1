var k y;
varexo s;
model;
  y = k(-1)^0.4;
  log(k) = log(0.9*k(-1) + s*y);
end;
initval; k = 0.01; s = 0.2; end;
shocks; var s; periods 10:20; values 0.35; end;
simul(periods=30);
