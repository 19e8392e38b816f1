@#include "policy.inc"
shocks; var e; stderr 0.02; end;
histval; u(0) = 0.03; end;
stoch_simul(order=2, irf=0) infl y u;
evaluate_planner_objective;
