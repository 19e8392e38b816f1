"""Arrays in, arrays out: no names, and no pandas.

`newton` is the one Newton method. `path` solves all periods at once with it, on the linear solvers of `stacked`:
`band`, or `krylov` with the preconditioner of `riccati`. `collocation` does the same in continuous time. `steady`
solves a static system, in the hard cases block by block. `stability` and `perturbation` work on the linearised
model, and `time_iteration` on a grid of states.
"""
