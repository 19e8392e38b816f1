@#include "cycle.inc"
varobs y c k;
shocks; var k; stderr 0.05; end;
calib_smoother(datafile=measured, first_obs=2);
smoother2histval(period=7);
stoch_simul(order=1, irf=0);
forecast(periods=4, nograph);
