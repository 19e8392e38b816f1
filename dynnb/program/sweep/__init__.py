"""A program and lists of values in, one long table out.

`points` orders the product of the values and cuts it into chunks. A `job` solves a chunk, here or on a worker,
`running` gathers what comes back, and `table` joins it.
"""
