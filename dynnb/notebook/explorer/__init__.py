"""A session in, live widgets out.

`shell` is the explorer itself: parameters, charts, pins and the event handling. What it explores is a `subject`,
which brings its own controls and turns them into a solved program and a picture; `paths` is that for perfect
foresight. `dials` and `calibration` are the sliders.
"""

from dynnb.notebook.explorer.explorer import Explorer

__all__ = ["Explorer"]
