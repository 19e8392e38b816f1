"""Expressions outside the model block in, numbers out.

Dynare hands these to MATLAB, so one `evaluator` serves both, on the `values` and `functions` that model files
use. `effects` tells what a statement reads, writes and could change, and so which lines are safe to skip.
Nothing here can reach Python's `eval`, a file or the system.
"""
