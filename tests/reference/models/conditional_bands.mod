@#include "cycle.inc"
shocks; corr ea, eg = 0; end;
stoch_simul(order=1, irf=0);
conditional_forecast_paths; var y; periods 1:2 3; values 1.9 1.8; end;
conditional_forecast(parameter_set=calibration, controlled_varexo=(ea), periods=6, replic=20000);
