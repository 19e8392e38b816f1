// What was expected before period 1 is what the file goes on to show.
var y c; varexo e;
model; y = 1 + 0.3*y(-2) + 0.2*EXPECTATION(-1)(c(+1)) + e; c = 1 + 0.2*c(+1) + 0.1*EXPECTATION(-2)(y); end;
steady;
histval_file(datafile='observed.m', first_obs=3, nobs=2);
shocks; var e; stderr 0.1; end;
stoch_simul(order=1, irf=3);
forecast(periods=4);
