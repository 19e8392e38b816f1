// The second smoother also starts at observation 2.
var y c; varexo e u;
model; y = 1 + 0.3*y(-1) + 0.1*c(+1) + e; c = 0.5*c(-1) + u; end;
shocks; var e; stderr 0.1; var u; stderr 0.2; end;
varobs y;
calib_smoother(datafile='observed.m', first_obs=2);
calib_smoother(datafile='observed.m');
