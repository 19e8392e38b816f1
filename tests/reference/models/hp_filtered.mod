@#include "cycle.inc"
stoch_simul(order=1, irf=0, hp_filter=100);
