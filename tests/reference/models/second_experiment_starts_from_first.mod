@#include "fiscal.inc"
initval; y = 0.4; c = 0.25; k = 1; n = 0.3; r = 0.05; g = 0.05; tau = 0.1; end;
steady;
shocks; var g; periods 1:5; values 0.08; end;
simul(periods=50);
k5 = oo_.endo_simul(3, 6);
histval; k(0) = k5; end;
shocks(overwrite); var tau; periods 2; values 0.15; end;
simul(periods=50);
