@#include "cycle.inc"
histval; k(0) = 5; a(0) = 1.1; a(-1) = 0.9; g(0) = 1; eg(0) = 0.1; end;
stoch_simul(order=1, irf=8, nograph, loglinear, relative_irf);
