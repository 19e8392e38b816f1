"""What an explorer does as its notebook lives on: it takes up its cell's last settings, and watches its session."""

from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import ipywidgets as widgets
from IPython.core.getipython import get_ipython

from dynnb.display import svg
from dynnb.errors import DynnbError
from dynnb.language.printer import to_text
from dynnb.notebook.explorer.lasting_picture import Picture
from dynnb.program.replay import Execution
from dynnb.program.steps import Program, statements
from dynnb.session import Session

if TYPE_CHECKING:
    from dynnb.notebook.explorer.explorer import Explorer

_EARLIER = " (earlier model)"


class Lasting:
    """The part of an explorer that knows the notebook. Outside IPython it does nothing.

    Attributes
    ----------
    notice
        A line that says that the session has changed. It takes no room until then.
    """

    def __init__(self, explorer: "Explorer", session: Execution) -> None:
        self._explorer, self._program = explorer, session.program
        self._picture = Picture(explorer)
        # The name that the session has in the notebook, and the last of its programs that was compared.
        self._name: str | None = None
        self._compared = session.program
        self.notice = widgets.HTML(layout={"display": "none"})

    def resume(self) -> None:
        """Take up the settings and pins of the explorer that the running cell made last time."""
        shell = get_ipython()
        if shell is None:
            return
        if shell not in _NOTEBOOKS:
            _NOTEBOOKS[shell] = _Notebook(shell)
        earlier = _NOTEBOOKS[shell].replace(self)
        if earlier is not None:
            earlier._picture.release()
            if type(earlier._explorer._view) is type(self._explorer._view):
                self._take_over(earlier)

    def _take_over(self, earlier: "Lasting") -> None:
        old, new = earlier._explorer, self._explorer
        if set(old._view.variables).isdisjoint(new._view.variables):
            return
        with new._paused():
            new._parameters.restore(old._parameters.settings())
            new._view.restore(old._view.settings())
            new._chart_controls.restore(old._chart_controls.settings())
        if new._view.baseline.periods == old._view.baseline.periods:
            new._zoom = old._zoom
        # A pin is a solved path. It stays what it was, so it must say if the model has moved on.
        if set(new._view.variables) <= set(old._view.variables):
            suffix = "" if _meaning(earlier._program) == _meaning(self._program) else _EARLIER
            new._pins = [
                pin if pin.label.endswith(_EARLIER) else pin._replace(label=pin.label + suffix) for pin in old._pins
            ]
        new._setting_changed()
        try:
            new._refresh()
        except DynnbError:
            # An old pin that cannot be drawn beside the new model must not fail the cell.
            new._pins = []
            new._setting_changed()

    def display(self) -> None:
        """Show the explorer, with the picture that stands in for it once the kernel is gone."""
        self._picture.display()

    def drawn(self) -> None:
        """Note that the chart has changed."""
        self._picture.update_soon()

    def watch(self, namespace: dict[str, Any]) -> None:
        """Say so if the session no longer holds the program that the explorer was opened on."""
        if self._name is None:
            # Names such as _ and _3 are IPython's own.
            sessions = {
                name: each for name, each in list(namespace.items()) if type(each) is Session and name[0] != "_"
            }
            self._name = next((name for name, each in sessions.items() if each._execution.program is self._program), "")
        session = namespace.get(self._name)
        if not isinstance(session, Session) or session._execution.program is self._compared:
            return
        self._compared = session._execution.program
        if _meaning(self._compared) == _meaning(self._program):
            self.notice.value, self.notice.layout.display = "", "none"
            return
        words = f"The session '{self._name}' has changed. This explorer shows it as it was, until its cell runs again."
        self.notice.value = f'<div style="line-height:1.4;color:var(--jp-warn-color0, #b45f06)">{svg.text(words)}</div>'
        self.notice.layout.display = None


def _meaning(program: Program) -> str:
    """The text of a program, without the commands that only show a result."""
    return to_text(statements([step for step in program if not step.only_looks]))


class _Notebook:
    """The explorers of one shell, by the cell that made them."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._explorers: dict[tuple[object, int], Lasting] = {}
        self._made_by_this_cell = 0
        shell.events.register("post_run_cell", self._after_cell)

    def replace(self, new: Lasting) -> Lasting | None:
        """Record an explorer of the running cell. Return the one that it takes the place of."""
        info = getattr(self._shell.displayhook.exec_result, "info", None)
        if info is None:
            return None
        # A front end that gives its cells no identity leaves only their text to know them by.
        key = info.cell_id or info.raw_cell, self._made_by_this_cell
        self._made_by_this_cell += 1
        old, self._explorers[key] = self._explorers.get(key), new
        return old

    def _after_cell(self, _result: object) -> None:
        self._made_by_this_cell = 0
        for each in self._explorers.values():
            each.watch(self._shell.user_ns)


_NOTEBOOKS: WeakKeyDictionary[Any, _Notebook] = WeakKeyDictionary()
