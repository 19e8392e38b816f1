"""Steady states: finding the one that is meant, and saying why there is none."""
