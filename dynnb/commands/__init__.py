"""Statements in, results out: what each statement does.

The `interpreter` runs a program in order on a `state`, much as Dynare runs a file on its globals. `table`
lists every command and option. Each folder holds the commands of one subject; the other modules serve them all.
"""
