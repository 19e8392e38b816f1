// Competitive storage with a supply response (after Wright and Williams 1982).
var A S H P; varexo e;
parameters k delta r h mu alpha;
k = 0.06; delta = 0.02; r = 0.03; h = 1/(1 + r); mu = 5; alpha = -0.2;
model;
  P + k - (1 - delta)/(1 + r)*P(+1) ⟂ S > 0;
  P(+1)*e(+1)/(1 + r) = h*H^mu;
  A = P^alpha + S;
  A = (1 - delta)*S(-1) + H(-1)*e;
end;
initval; e = 1; A = 1; H = 1; P = 1; end;
shocks; var e; stderr 0.05; end;
state_space; A, 0.7, 1.5, 40*@{FINER}; end;
