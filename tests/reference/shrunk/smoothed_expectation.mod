// smoother2histval hands on what was expected, as well as what happened.
var y; varexo e;
model; y = 1 + 0.3*y(-1) + 0.2*EXPECTATION(-1)(y(+1)) + 0.1*EXPECTATION(-2)(y) + e; end;
shocks; var e; stderr 0.1; end;
varobs y;
steady;
calib_smoother(datafile='observed.m');
smoother2histval(period=9);
forecast(periods=4);
