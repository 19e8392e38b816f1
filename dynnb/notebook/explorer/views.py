"""Choosing the view for a session, and the panels that it opens with."""

from collections.abc import Sequence

from dynnb.commands.global_solution.parts import GLOBAL_SOLUTION
from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.display.path_charts import chosen_variables
from dynnb.errors import ModelError, listing
from dynnb.notebook.explorer.path_view import PathView
from dynnb.notebook.explorer.policy_view import PolicyView
from dynnb.notebook.explorer.response_view import ResponseView
from dynnb.notebook.explorer.sliders import Notify
from dynnb.notebook.explorer.view import View
from dynnb.program.replay import Execution
from dynnb.program.scenario.runs import sets_up_path
from dynnb.program.scenario.selecting import charted_variables

_PANELS, _MOST_NAMED_PANELS = 6, 12


def view_for(session: Execution, notify: Notify) -> View:
    """The view of the result that a cell asked for last. One that was only carried along is older."""
    as_run = sorted(session.program, key=lambda step: step.cell.number)
    for step in reversed(as_run):
        if sets_up_path(step):
            break
        if PERTURBATION in step.produces:
            return ResponseView(session, notify)
        if GLOBAL_SOLUTION in step.produces:
            return PolicyView(session, notify)
    return PathView(session, notify)


def first_panels(session: Execution, view: View, asked: Sequence[str] | None) -> list[str]:
    """The variables that are asked for; or else those that the program draws; or else the first of the model.

    Unless variables are asked for, room that is left goes to the shock, so that its path can be drawn.
    """
    symbols = session.context.symbols
    if chosen := chosen_variables(symbols, [asked] if isinstance(asked, str) else asked or ()):
        for name in chosen:
            if name not in view.variables:
                raise ModelError(f"'{name}' has no chart here", hint=f"choose from {listing(view.variables)}")
        return chosen
    if isinstance(view, PolicyView):
        return view.responses[:_PANELS]
    charted = [name for name in charted_variables(session.program) if name in view.variables][:_MOST_NAMED_PANELS]
    names = charted or [name for name in view.variables if name not in symbols.exogenous][:_PANELS]
    if len(names) < _PANELS and view.drawable_paths and set(names).isdisjoint(view.drawable_paths):
        table = view.baseline.table()
        names.append(next((name for name in view.drawable_paths if table[name].nunique() > 1), view.drawable_paths[0]))
    return names
