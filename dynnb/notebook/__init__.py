"""Cell magics in, displays out: the only code that imports IPython."""
