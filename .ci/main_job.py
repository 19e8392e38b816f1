"""A `%%dynare` cell gives a path and a chart, with dynnb installed and no checkout in reach."""

import math
from importlib.resources import files
from pathlib import Path

from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

assert "site-packages" in str(files("dynnb"))
assert (files("dynnb") / "py.typed").is_file()

shell = InteractiveShell.instance()
shell.run_line_magic("load_ext", "dynnb")
with capture_output() as captured:
    shell.run_cell_magic("dynare", "-o path", Path("growth.mod").read_text() + "rplot c k;")

assert any("image/png" in output.data for output in captured.outputs)
# In a steady state, the marginal product of capital, 0.25 x / sqrt(k), is 0.07.
assert math.isclose(shell.user_ns["path"].loc[201, "k"], (0.25 * 1.1 / 0.07) ** 2, rel_tol=1e-12)
print("The installed package runs the main job.")
