"""What a kind of result must offer to be explored."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import pandas as pd

from dynnb.display.chart import Chart
from dynnb.methods.trajectory import Units
from dynnb.program.replay import Execution
from dynnb.program.scenario.runner import SHORT_SEARCH_SECONDS, Runner
from dynnb.program.scenario.selecting import LABEL
from dynnb.program.steps import Program

# The state of some controls, as data that JSON can hold.
Settings: TypeAlias = dict[str, Any]


class SolvedScenario(Protocol):
    """One setting of the controls, solved."""

    @property
    def execution(self) -> Execution:
        """The run of the program that Show cell prints."""

    @property
    def periods(self) -> int:
        """The horizon; 0 if its charts are not against time."""

    @property
    def has_boundary(self) -> bool:
        """Whether `boundary` gives a table."""

    def table(self) -> pd.DataFrame:
        """What `Explorer.path` gives."""

    def chart(self, names: Sequence[str], units: Units, last: int | None) -> Chart:
        """A panel for each of these variables, up to period `last`."""

    def boundary(self) -> pd.DataFrame | None:
        """The table of boundary values, if this kind of result has one."""

    def remarks(self, baseline: "SolvedScenario") -> list[str]:
        """How it differs from `baseline` in ways that are easily missed in a chart."""


class View(Protocol):
    """The controls for one kind of result. It is made from the session, and a function to call when they change."""

    @property
    def tabs(self) -> Mapping[str, Any]:
        """Its widgets, by title."""

    @property
    def baseline(self) -> SolvedScenario:
        """The cell as it is written."""

    @property
    def variables(self) -> Sequence[str]:
        """Those that can have a panel."""

    @property
    def first_units(self) -> Units:
        """The units that the chart opens in."""

    @property
    def draggable_starts(self) -> Sequence[str]:
        """The states whose initial value the pointer can drag."""

    @property
    def drawable_paths(self) -> Sequence[str]:
        """The exogenous variables whose path the pointer can draw."""

    def set_start(self, name: str, value: float, units: Units, solved: SolvedScenario) -> None:
        """Start a state at a value, which is in the `units` of the chart of `solved`."""

    def set_path(self, name: str, values: Mapping[Any, float], units: Units, solved: SolvedScenario) -> None:
        """Give an exogenous variable these values, by date and in the same units.

        In continuous time, straight lines join them. At other dates it keeps its own values.
        """

    def solve(self, params: Mapping[str, float], previous: SolvedScenario) -> SolvedScenario:
        """The scenario that its controls describe, with these parameters."""

    def changes(self) -> list[str]:
        """How its controls differ from the cell, in a few words each."""

    def reset(self) -> None:
        """Put its controls back to the cell as it is written."""

    def settings(self) -> Settings:
        """The state of its controls."""

    def restore(self, settings: Settings) -> None:
        """Set its controls as `settings` says, except for names that the model no longer has."""


class WithoutDrags:
    """The part of a `View` whose charts have nothing to drag or to draw."""

    draggable_starts: Sequence[str] = ()
    drawable_paths: Sequence[str] = ()

    def set_start(self, name: str, value: float, units: Units, solved: SolvedScenario) -> None:
        pass

    def set_path(self, name: str, values: Mapping[Any, float], units: Units, solved: SolvedScenario) -> None:
        pass


def view_runner(session: Execution, program: Program) -> Runner:
    """A runner for the controls of a view. They act on the last result of `program`, and cannot wait long."""
    return Runner(session, program, LABEL, last_run_only=True, search_seconds=SHORT_SEARCH_SECONDS)
