// The history reaches back as far as the longest lag, here 1, so the expectation of period -1 is 0.
var k; varexo e;
model; k = 1 + 0.3*k(-1) + 0.1*k(+1) + 0.1*EXPECTATION(-2)(k(-1)) + e; end;
histval; k(0) = 4; end;
simul(periods=4);
