"""Optimal policy without commitment to a plan: discretion, and optimal simple rules."""
