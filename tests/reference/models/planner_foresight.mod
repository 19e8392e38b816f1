@#include "policy.inc"
shocks; var e; periods 2; values 0.05; end;
simul(periods=40);
evaluate_planner_objective;
