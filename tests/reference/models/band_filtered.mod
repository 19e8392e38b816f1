@#include "cycle.inc"
stoch_simul(order=1, irf=0, bandpass_filter=[4 20]);
