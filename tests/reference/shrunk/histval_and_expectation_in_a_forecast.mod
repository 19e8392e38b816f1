// A forecast starts expectation() as a path does.
var y; varexo e;
model; y = 1 + 0.3*y(-2) + 0.2*EXPECTATION(-1)(y) + 0.1*EXPECTATION(-2)(y(-1)) + e; end;
shocks; var e; stderr 0.1; end;
histval; y(-1) = 1; y(0) = 2; end;
stoch_simul(order=1, irf=3);
forecast(periods=4);
