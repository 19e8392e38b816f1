// The model that the first notebook opens on: productivity rises by 10% for good.
var c (long_name='consumption') k (long_name='capital') y (long_name='output');
varexo z (long_name='productivity');
parameters alpha (long_name='capital share') beta (long_name='discount factor')
  delta (long_name='depreciation') sigma (long_name='risk aversion');

alpha = 0.33;
beta = 0.96;
delta = 0.08;
sigma = 2;

model;
  [name='production'] y = z*k(-1)^alpha;
  [name='resources']  k = y - c + (1 - delta)*k(-1);
  [name='Euler']      (c(+1)/c)^sigma = beta*(alpha*y(+1)/k + 1 - delta);
end;

initval; z = 1; k = 4; y = 1.6; c = 1.2; end;
steady;
endval; z = 1.1; end;
steady;

perfect_foresight_setup(periods=80);
perfect_foresight_solver;
rplot z c k y;
