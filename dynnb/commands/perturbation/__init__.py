"""`stoch_simul`, and the commands that build on its solution."""
