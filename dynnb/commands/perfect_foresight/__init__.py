"""Perfect foresight: the set-up, the solvers, and the checks on what they find."""
