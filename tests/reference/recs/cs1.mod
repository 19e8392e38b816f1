// Saving with a borrowing limit (Deaton 1991). X is cash on hand.
var X C; varexo Y;
parameters r delta rho; r = 0.05; delta = 0.1; rho = 2;
model;
  (1 + r)/(1 + delta)*C(+1)^-rho - C^-rho ⟂ C < X;
  X = (1 + r)*(X(-1) - C(-1)) + Y;
end;
initval; Y = 100; X = 100; C = 100; end;
shocks; var Y; stderr 10; end;
state_space; X, 50, 200, 20*@{FINER}; end;
