// An expectation of a value in the history is that value; one of a later value is 0.
var y k; varexo e;
model;
y = EXPECTATION(-1)(y(-3))/2 + 0.1*y(+1) + e;
k = 0.1*EXPECTATION(-2)(k(-1)^2) + 0.1*EXPECTATION(-1)(y(+1));
end;
histval; y(-2) = 3; y(-1) = 5; y(0) = 7; k(-1) = 2; k(0) = 4; end;
simul(periods=5);
