@#include "cycle.inc"
stoch_simul(order=1, irf=8, nograph, conditional_variance_decomposition=[1 8]);
