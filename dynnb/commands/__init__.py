"""Statements in, results out: what each statement does.

A command is a function with a `declaration`. It reads the `parts` that it uses from the `context`, calls a method,
and stores what it produces. The `interpreter` runs a program's statements in order, much as Dynare runs a file on
its globals. Each folder holds the commands of one subject; the other modules serve them all.
"""
