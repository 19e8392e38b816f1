// A stoch_simul without order= solves to order 2, whatever the one before it did.
var y; varexo e;
model; y = 0.5*y(-1) + 0.1*exp(y(+1)) + e; end;
shocks; var e; stderr 0.5; end;
stoch_simul(order=1, irf=3);
stoch_simul(irf=0);
