@#include "fiscal.inc"
initval; y = 0.4; c = 0.25; k = 1; n = 0.3; r = 0.05; g = 0.05; tau = 0.1; end;
steady;
shocks; var tau; periods 1:9; values 0.5; end;
ramp = 0.05 + cumsum(ones(4, 1))/200;
shocks(overwrite); var g; periods 1:4, 6 8; values (ramp), 0.04 (0.03*2); end;
mshocks; var g; periods 4:7; values 1.1; var tau; periods 2; values 0.5; end;
simul(periods=50);
