"""The economics, as functions.

A model, a calibration and options go in as arguments, and a solution comes out as a value, with its notes and
warnings. Nothing here knows the context, the order of statements, or pandas.
"""
