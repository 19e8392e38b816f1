"""Continuous time: a path as a boundary value problem, solved again after each surprise."""
