"""The text of Show cell: a cell that solves the scenario on screen, and draws its chart."""

from collections.abc import Sequence
from dataclasses import replace

from dynnb.display.chart import Chart
from dynnb.language.printer import to_text
from dynnb.language.syntax import Command, Name, Statement
from dynnb.methods.trajectory import Units
from dynnb.model.symbols import Symbol
from dynnb.notebook.explorer.path_view import SolvedPath
from dynnb.notebook.explorer.response_view import SolvedResponses
from dynnb.notebook.explorer.view import SolvedScenario
from dynnb.program.dropping import without_unread_helpers
from dynnb.program.editing import with_options
from dynnb.program.steps import statements

_NO_CHARTS = ("nograph", "nodisplay")


def cell_text(solved: SolvedScenario, chart: Chart, units: Units) -> str:
    """The cell for a scenario, with a panel for each variable that `chart` shows against time."""
    program = without_unread_helpers(statements(solved.execution.program))
    names = [each.title.name for each in chart.panels if each.across is None and isinstance(each.title, Symbol)]
    drawing = ""
    if names and isinstance(solved, SolvedResponses):
        program = [*program[:-1], _drawing_responses(program[-1], solved.shock, names)]
    elif names and isinstance(solved, SolvedPath):
        drawing = f"rplot {' '.join(names)};\n"
        if units != "levels":
            arguments = ", ".join(f'"{name}"' for name in names)
            drawing += f'// rplot draws levels. In Python: scenario.simulation.plot({arguments}, view="{units}")\n'
    return f"%%dynare scenario\n{to_text(program).rstrip()}\n{drawing}"


def _drawing_responses(command: Statement, shock: str, names: Sequence[str]) -> Statement:
    """The command that computes impulse responses, made to draw those of these variables to this shock."""
    assert isinstance(command, Command)
    options = tuple(option for option in command.options if option.name not in _NO_CHARTS)
    listed = tuple(Name(command.span, name) for name in names)
    # By default, a variable that does not respond gets no panel.
    return with_options(replace(command, options=options, names=listed), f"irf_shocks=({shock}), irf_plot_threshold=0")
