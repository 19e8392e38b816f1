"""Cells in, one program out; and running that program.

A session is always a single list of statements that means in order what it would mean in Dynare. `reading` turns
text and Python inputs into a cell, `cells` keeps the cells that count, and `merge` adds one to the program by the
cell rules, which know a command only by its declaration. `replay` runs the program as far as it is needed.
"""
