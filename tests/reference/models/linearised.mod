@#include "fiscal.inc"
initval; y = 0.4; c = 0.25; k = 1; n = 0.3; r = 0.05; g = 0.05; tau = 0.1; end;
steady;
shocks; var tau; periods 3:4; values 0.4; var g; periods 1; values 0.1; end;
perfect_foresight_setup(periods=40);
perfect_foresight_solver(linear_approximation);
