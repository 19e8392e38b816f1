"""Cells in, one program out.

A session is always a single list of statements that means in order what it would mean in Dynare. `reading`
turns text and Python inputs into a cell, `composition` merges a cell into the program by the cell rules,
`assignments` keeps derived values after what they derive from, and `overrides` edits the program for a rerun.
"""
