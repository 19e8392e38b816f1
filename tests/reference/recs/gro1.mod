// Stochastic growth.
var C K Z; varexo e;
parameters tau delta beta rho alpha a;
tau = 2; delta = 0.0196; beta = 0.95; rho = 0.9; alpha = 0.33; a = (1/beta - 1 + delta)/alpha;
model;
  C^-tau = beta*C(+1)^-tau*(1 - delta + a*alpha*exp(Z(+1))*K(+1)^(alpha - 1));
  K = a*exp(Z(-1))*K(-1)^alpha + (1 - delta)*K(-1) - C(-1);
  Z = rho*Z(-1) + e;
end;
initval; K = 1; C = 0.2; end;
shocks; var e; stderr 0.007; end;
state_space; K, 0.85, 1.15, 10*@{FINER}; Z, -0.07999516, 0.07999516, 10*@{FINER}; end;
