"""The public records of results.

Each wraps the arrays that a method gave, names them as DataFrames, and hands them to `display` for a chart.
"""
