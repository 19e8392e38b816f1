@#include "fiscal.inc"
initval; y = 0.4; c = 0.25; k = 1; n = 0.3; r = 0.05; g = 0.05; tau = 0.1; end;
rates = linspace(0.08, 0.12, 3);
for j = 1:numel(rates)
  if rates(j) > 0.11
    set_param_value('chi', 1.8);
  end
  set_param_value('delta', rates(j));
  steady;
end
kbar = oo_.steady_state(strmatch('k', M_.endo_names, 'exact'));
histval; k(0) = 0.8*kbar; end;
options_.periods = 50;
perfect_foresight_setup;
oo_.exo_simul(3:5, 1) = 0.05*cumprod([1.1; 1.1 ; 0.9]);
perfect_foresight_solver;
