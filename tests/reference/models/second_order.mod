@#include "cycle.inc"
stoch_simul(irf=0);
