"""Live widgets for a session's experiment.

`explorer` lays out the controls and the chart, and handles events and pins. Each kind of result has a `view`, which
brings its own controls and turns them into a scenario: `path_view` for perfect foresight in discrete and continuous
time, and `response_view` for impulse responses. `parameter_sliders` and `chart_controls` serve every view.

Python draws the chart. `chart_widget` runs `chart.js` on that drawing, and `pointer` carries out what it asks for.
"""

from dynnb.notebook.explorer.explorer import Explorer

__all__ = ["Explorer"]
