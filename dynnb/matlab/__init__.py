"""A bounded interpreter for the MATLAB lines of a model file.

`interpreter` runs the control flow and `lines` the single statements, on a `workspace`. They know the rest of dynnb
only through the protocol in `host`. Dynare hands its own expressions outside the model block to MATLAB too, so one
`evaluator` serves both, on the `values` and `functions` that model files use. `effects` tells what a statement reads,
writes and could change, and so which lines are safe to skip.

Nothing here can reach Python's `eval`, a file or the system.
"""
