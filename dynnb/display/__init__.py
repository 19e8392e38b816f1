"""What people see: reports, one description of a chart with its two renderers, and LaTeX."""
