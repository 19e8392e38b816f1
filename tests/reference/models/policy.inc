// A planner trades inflation off against output, under a nonlinear Phillips curve.
var infl y u;
varexo e;
parameters beta;
beta = 0.95;
model;
  infl = beta*infl(+1) + 0.2*log(y) + u;
  u = 0.5*u(-1) + e;
end;
planner_objective log(y) - 0.45*y^2 - 2*infl^2;
ramsey_model(planner_discount=beta, instruments=(y));
initval; y = 1; end;
steady;
