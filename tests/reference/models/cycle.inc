// A business-cycle model with a long lead, a long lag and a lagged shock.
var y c k a g p;
varexo ea eg;
parameters alpha beta delta;
alpha = 0.35; beta = 0.97; delta = 0.08;
model;
  y = a*k(-1)^alpha;
  k = y - c - 0.2*g + (1 - delta)*k(-1);
  c^-2 = beta*c(+1)^-2*(1 + alpha*y(+1)/k - delta);
  log(a) = 0.7*log(a(-1)) + 0.1*log(a(-2)) + ea;
  log(g) = 0.6*log(g(-1)) + eg + 0.3*eg(-1);
  p = beta^2*(c/c(+2))^2*exp(ea(+1));
end;
initval; y = 1.8; c = 1.2; k = 5; a = 1; g = 1; p = 1; end;
steady;
shocks; var ea; stderr 0.02; var eg = 0.05^2; corr ea, eg = 0.3; end;
