// A growth model with elastic labour and a government.
var y $Y$ (long_name='output') c k n r;
varexo g tau;
parameters alpha beta delta chi;
alpha = 1/3; beta = 0.96; delta = 0.1; chi = 2;
model;
  # wage = (1 - alpha)*y/n;
  [name='production'] y = k(-1)^alpha*n^(1 - alpha);
  r = alpha*y/k(-1) - delta;
  chi*c/(1 - n) = (1 - tau)*wage;
  [name='Euler'] c(+1)/c = beta*(1 + (1 - tau(+1))*r(+1));
  k = y - c - g + (1 - delta)*k(-1);
end;
