"""Perturbation: a decision rule around the steady state, and what follows from it."""
