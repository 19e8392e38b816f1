@#include "policy.inc"
shocks; var e; stderr 0.02; end;
histval; u(0) = 0.03; end;
stoch_simul(order=1, irf=6, nograph) infl y u;
evaluate_planner_objective;
