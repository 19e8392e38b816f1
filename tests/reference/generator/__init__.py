"""Small random files, run in both dynnb and real Dynare. See `__main__.py` for how to use it."""
