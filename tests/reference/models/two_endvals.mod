@#include "fiscal.inc"
initval; y = 0.4; c = 0.25; k = 1; n = 0.3; r = 0.05; g = 0.05; tau = 0.1; end;
steady;
endval; g = 0.06; end;
steady;
beta = 0.95;
endval; tau = 0.05; end;
steady;
simul(periods=50);
