"""The widget that makes the explorer's chart answer the pointer.

The chart itself is a core HTML widget. This one runs `chart.js`, which adds behaviour to that drawing, so a front end
without anywidget loses the behaviour and nothing else.
"""

from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any, NamedTuple

import anywidget

SCRIPT = files(__package__).joinpath("chart.js").read_text(encoding="utf-8")
STYLE = files(__package__).joinpath("chart.css").read_text(encoding="utf-8")


class Download(NamedTuple):
    """A file for the browser to save."""

    name: str
    media_type: str
    content: bytes


class ChartWidget(anywidget.AnyWidget):
    """The row of hints and buttons under the chart. It passes each request of the script to `answer`."""

    _esm = SCRIPT
    _css = STYLE

    def __init__(self, answer: Callable[[Mapping[str, Any]], Download | None]) -> None:
        super().__init__()
        self._answer = answer
        self.on_msg(self._receive)

    def _receive(self, _widget: object, request: Mapping[str, Any], _buffers: object) -> None:
        reply, buffers = {"view": request.get("view")}, []
        try:
            if download := self._answer(request):
                reply |= {"file": download.name, "type": download.media_type}
                buffers.append(download.content)
        finally:
            # The script holds back its next request until it has this reply, so frames never queue up.
            self.send(reply, buffers)
