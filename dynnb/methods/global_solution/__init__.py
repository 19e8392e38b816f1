"""Global solutions: each variable as a function of the states on a box, with the bounds in force.

A `GlobalProblem` gets a `first_guess`, from which `solve_globally` finds a `GlobalPolicy` by time iteration.
"""
