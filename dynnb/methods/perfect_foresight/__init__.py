"""Perfect foresight: a path between boundary conditions, and the checks on it."""
