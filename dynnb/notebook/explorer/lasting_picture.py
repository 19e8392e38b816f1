"""The picture that stands in for an explorer whose kernel is gone.

A front end prefers the widget to the PNG in the same output even when it cannot show the widget. So a second output
holds the chart as SVG. It is hidden, and its style sheet puts it in the widget's place when that is not live. Where
style sheets are stripped, as in an untrusted notebook, widgets are too, and the PNG shows.
"""

import asyncio
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from IPython.display import display

from dynnb.display import svg

if TYPE_CHECKING:
    from dynnb.notebook.explorer.explorer import Explorer

# The picture follows the controls once they have been left alone for this many seconds.
_DELAY = 0.5

# An output of JupyterLab, Notebook 7 or nbconvert's default template; then one of its classic template.
_OUTPUT = ":is(.jp-OutputArea-child, .output_area)"
_LIVE = ".dynnb-explorer:not(.jupyter-widgets-disconnected)"
# An output that is no live explorer. A PNG in its place is a picture already.
_DEAD = f"{_OUTPUT}:not(:has({_LIVE}, .jp-RenderedImage, .output_png))"
# The picture's own output, and not one further out: an Output widget holds outputs within an output.
_STILL = f"{_OUTPUT}:has(> * > .dynnb-still)"
_STYLE = f"""<style>
{_STILL} {{ display: none !important }}
{_DEAD} + {_STILL} {{ display: flex !important }}
{_DEAD} + {_OUTPUT} > * > .dynnb-still {{ display: block !important; max-width: 900px }}
{_DEAD}:has(+ {_OUTPUT} > * > .dynnb-still) {{ position: absolute; visibility: hidden; height: 0; overflow: hidden }}
</style>"""


class Picture:
    """Shows an explorer in a notebook, and keeps the picture behind it up to date."""

    def __init__(self, explorer: "Explorer") -> None:
        self._explorer = explorer
        self._handles: list[Any] = []
        self._timer: asyncio.TimerHandle | None = None

    def display(self) -> None:
        """Write the two outputs: the widget with its PNG, and the picture."""
        display(self._explorer._repr_mimebundle_(), raw=True)
        if handle := display(self._bundle(), raw=True, display_id=True):
            self._handles.append(handle)

    def update_soon(self) -> None:
        """Bring the picture up to date when the controls rest, so that a drag sends nothing more."""
        if not self._handles:
            return
        if self._timer:
            self._timer.cancel()
        # With no event loop there is no notebook to save.
        with suppress(RuntimeError):
            self._timer = asyncio.get_running_loop().call_later(_DELAY, self._update)

    def release(self) -> None:
        """Stop updating: the outputs have been replaced."""
        self._handles = []

    def _update(self) -> None:
        for handle in self._handles:
            handle.update(self._bundle(), raw=True)

    def _bundle(self) -> dict[str, str]:
        explorer = self._explorer
        chart = svg.render(explorer._chart(), svg.Scales(), is_old=bool(explorer._failure), zoom=explorer._zoom)
        words = "This is a picture. Run the cell for the explorer's controls."
        if (changes := explorer._changes()) and not explorer._failure:
            words = f"With {', '.join(changes)}. {words}"
        caption = f'<div style="opacity:.7">{svg.text(words)}</div>'
        html = f'{_STYLE}<div class="dynnb-still" hidden style="display:none">{chart}{caption}</div>'
        return {"text/html": html, "text/plain": ""}
