"""The choice of a textbook diagram, and its panel for a scenario."""

from collections.abc import Sequence
from typing import Any, TypeGuard
from weakref import WeakKeyDictionary

import ipywidgets as widgets

from dynnb.commands.parts import PARAMETERS
from dynnb.display.chart import Panel
from dynnb.errors import DynnbError, headline
from dynnb.methods.diagrams.axes import textbook_axes
from dynnb.methods.trajectory import Units
from dynnb.model.base import BaseModel
from dynnb.notebook.explorer.parameter_sliders import slider_ends
from dynnb.notebook.explorer.response_view import SolvedResponses
from dynnb.notebook.explorer.sliders import LABEL, Notify, watched, wide
from dynnb.notebook.explorer.view import SolvedScenario
from dynnb.program.diagrams import Diagram, comparative_statics_panel, phase_panel, steady_states_panel
from dynnb.program.replay import Execution

NONE, LAW_OF_MOTION, PHASE = "none", "law of motion", "phase diagram"
STEADY_STATES, COMPARATIVE_STATICS = "all steady states", "steady state by parameter"


class DiagramControls:
    """Which diagram stands beside the paths, and of which variables. `choices` has its controls by name."""

    def __init__(self, model: BaseModel, names: Sequence[str], notify: Notify) -> None:
        symbols, self._notify = model.symbols, notify
        kinds = [NONE, LAW_OF_MOTION, PHASE, STEADY_STATES, COMPARATIVE_STATICS]
        parameters = [symbols.parameters[position] for position in sorted(model.used_parameters)]
        if len(names) < 2:
            kinds.remove(PHASE)
        if not parameters:
            kinds.remove(COMPARATIVE_STATICS)
        is_plane = symbols.is_continuous and sum(model.max_lag) + sum(model.max_lead) == 2
        across, up = _first_axes(model, names)
        self._kind = _dropdown("diagram", kinds, PHASE if is_plane and PHASE in kinds else NONE)
        self._variable, self._up = _dropdown("of", names, across), _dropdown("and", names, up)
        self._parameter = _dropdown("against", parameters, next(iter(parameters), None))
        self._is_alone = widgets.Checkbox(description="the diagram alone, in full size", indent=False, layout=wide())
        self.choices = {"diagram": self._kind, "across": self._variable, "up": self._up, "against": self._parameter}
        self.choices["alone"] = self._is_alone
        for control in self.choices.values():
            watched(control, self._changed)
        self.widgets = list(self.choices.values())
        # The last diagram of each scenario that is still in use, with the choices that it was for.
        self._drawn: WeakKeyDictionary[Execution, tuple[Any, Diagram]] = WeakKeyDictionary()
        self._ranges: dict[str, tuple[float, float]] = {}
        self._enable()

    @property
    def hides_paths(self) -> bool:
        return bool(self._is_alone.value) and self._kind.value != NONE

    def _enable(self) -> None:
        kind = self._kind.value
        self._variable.disabled = self._is_alone.disabled = kind == NONE
        self._up.disabled = kind != PHASE
        self._parameter.disabled = kind != COMPARATIVE_STATICS

    def _changed(self) -> None:
        self._ranges.clear()
        self._enable()
        self._notify()

    def diagram(self, solved: SolvedScenario, units: Units) -> Diagram | None:
        """The chosen diagram; or else the plain path, with the reason why the model has no such diagram."""
        if self._kind.value == NONE:
            return None
        choices = [control.value for control in (self._kind, self._variable, self._up, self._parameter)]
        old_choices, diagram = self._drawn.get(solved.execution, (None, None))
        if diagram is None or choices != old_choices:
            try:
                diagram = self._drawn_anew(solved.execution)
            except DynnbError as error:
                diagram = Diagram(
                    Panel(self._kind.value, [], remark="there is none"), f"No diagram: {headline(error)}."
                )
            self._drawn[solved.execution] = choices, diagram
        if diagram.reason and self.follows_units(solved):
            return Diagram(solved.phase(self._variable.value, self._up.value, units), diagram.reason)
        return diagram

    def follows_units(self, solved: SolvedScenario) -> TypeGuard[SolvedResponses]:
        """Whether the plain path is one response against another, in the units of the other panels."""
        return self._kind.value == PHASE and isinstance(solved, SolvedResponses)

    def _drawn_anew(self, execution: Execution) -> Diagram:
        kind, name = self._kind.value, self._variable.value
        if kind == STEADY_STATES:
            return Diagram(steady_states_panel(execution, name), "")
        if kind == COMPARATIVE_STATICS:
            parameter = self._parameter.value
            return Diagram(comparative_statics_panel(execution, parameter, name, *self._range(execution)), "")
        return phase_panel(execution, name, self._up.value if kind == PHASE else None)

    def _range(self, execution: Execution) -> tuple[float, float]:
        """The range of the parameter. It stays put while the parameter's slider moves within it."""
        name, context = self._parameter.value, execution.context
        value = float(context[PARAMETERS][context.symbols.by_name[name].position])
        # Towards the ends of a slider, a steady state may grow so fast that all the rest would look flat.
        low, high = ((value + end) / 2 for end in slider_ends(name, value))
        low, high = self._ranges.setdefault(name, (low, high))
        return min(low, value), max(high, value)


def _dropdown(label: str, options: Sequence[str], value: str | None) -> Any:
    return widgets.Dropdown(options=options, value=value, description=label, style=LABEL, layout=wide())


def _first_axes(model: BaseModel, names: Sequence[str]) -> tuple[str, str]:
    """The variables of the model's own diagram; or else a state across and a forward-looking variable up."""
    own = [model.symbols.variables[row] for row in textbook_axes(model) or ()]
    own = [name for name in own if name in names]
    lagged = [name for name, lag in zip(model.symbols.shown, model.max_lag) if lag]
    forward = [name for name, lead in zip(model.symbols.shown, model.max_lead) if lead]
    across = next(iter([*own, *(name for name in lagged if name not in forward), *names]))
    up = next((name for name in [*own, *forward, *lagged, *names] if name != across), across)
    return across, up
