"""Arrays in, arrays out: no names, and no pandas.

`newton` is the one Newton method. `path` solves all periods at once with it, on the linear solvers of
`stacked` and the preconditioner of `riccati`. `steady` solves a static system, in the hard cases block by
block with a `trust_region`. `stability` gives the eigenvalues of a linearised model.
"""
