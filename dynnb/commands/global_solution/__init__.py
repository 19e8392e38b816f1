"""`state_space` and `global_solution`."""
