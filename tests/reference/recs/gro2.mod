// Growth with irreversible investment (Christiano and Fisher 2000). mu is minus the value of installed capital.
var C I mu K Z; varexo e;
parameters tau delta beta rho alpha a;
tau = 1; delta = 0.0196; beta = 0.95; rho = 0.9; alpha = 0.3; a = (1/beta - 1 + delta)/alpha;
model;
  C + I = a*exp(Z)*K^alpha;
  C^-tau + mu ⟂ I > 0;
  mu + beta*(a*alpha*exp(Z(+1))*K(+1)^(alpha - 1)*C(+1)^-tau - (1 - delta)*mu(+1));
  K = (1 - delta)*K(-1) + I(-1);
  Z = rho*Z(-1) + e;
end;
initval; K = 1; I = delta; C = a - delta; mu = -C^-tau; end;
shocks; var e; stderr 0.04; end;
state_space; K, 0.47, 1.72, 24*@{FINER}; Z, -0.52506156, 0.52506156, 24*@{FINER}; end;
