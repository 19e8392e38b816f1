"""Warnings as notes and progress as a bar, in a notebook. Left to stderr, both would look like errors there."""

import html
import warnings
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import DisplayHandle, display

from dynnb import progress
from dynnb.errors import DynnbWarning

# The tint is translucent and the text has the theme's colour, so that a note suits a light and a dark page.
_NOTE_STYLE = "margin:.3em 0;padding:.4em .8em;border-left:3px solid #d9a62b;background:rgba(217,166,43,.1)"
_QUOTE_STYLE = "margin:.3em 0;padding:0;background:none;white-space:pre;overflow-x:auto"
_show_other_warning = warnings.showwarning


def install() -> None:
    """Show dynnb's warnings and progress in the cell's output, if this is a notebook's kernel."""
    if getattr(get_ipython(), "kernel", None) is None:
        return
    progress.new_bar = _NotebookBar
    # Python calls this only for a warning that the filters let through and that nothing records.
    # Whoever has replaced it already, as logging.captureWarnings does, wants all warnings.
    if getattr(warnings.showwarning, "__module__", None) in ("warnings", "_py_warnings"):
        warnings.showwarning = _show_warning


def _show_warning(message: Warning | str, category: type[Warning], *others: Any, **named: Any) -> None:
    if issubclass(category, DynnbWarning):
        display({"text/html": note_html(str(message)), "text/plain": f"DynnbWarning: {message}"}, raw=True)
    else:
        _show_other_warning(message, category, *others, **named)


def note_html(text: str) -> str:
    """A warning's text as a note: what it says, the line that it quotes, and its hint."""
    body, _, hint = text.partition("\n  hint: ")
    message, _, quote = body.partition("\n")
    parts = [f"<div><b>Warning:</b> {_escape(message)}</div>"]
    if quote:
        parts.append(f'<pre style="{_QUOTE_STYLE}">{_escape(quote)}</pre>')
    if hint:
        parts.append(f'<div style="white-space:pre-wrap"><b>Hint:</b> {_escape(hint)}</div>')
    return f'<div class="dynnb-warning" role="note" style="{_NOTE_STYLE}">{"".join(parts)}</div>'


def _escape(text: str) -> str:
    # A notebook would take the text between two dollar signs for a formula.
    return html.escape(text).replace("$", "<span>$</span>")


class _NotebookBar:
    """A bar in plain HTML. A widget would leave a dead output in the saved notebook."""

    def __init__(self) -> None:
        self._output: DisplayHandle | None = None

    def show(self, label: str, percent: int, seconds: float) -> None:
        bar = f'<progress max="100" value="{percent}" style="vertical-align:middle"></progress>'
        text = f"{percent}%, {seconds:.0f} s {label}"
        self._draw({"text/html": f"{bar} {_escape(text)}", "text/plain": text})

    def close(self) -> None:
        self._draw({"text/plain": ""})

    def _draw(self, content: dict[str, str]) -> None:
        if self._output is None:
            self._output = display(content, raw=True, display_id=True)
        else:
            self._output.update(content, raw=True)
