"""Running scenarios on a session's compiled model."""

from dataclasses import dataclass
from typing import NamedTuple

from dynnb.commands.context import Replay
from dynnb.program.replay import Execution
from dynnb.program.scenario.edits import Edits, edits_for
from dynnb.program.scenario.record import Scenario
from dynnb.program.steps import Program

# A slider, or a sweep that crosses a region with no steady state, cannot search long for one at each point.
SHORT_SEARCH_SECONDS = 1.0


class Variant(NamedTuple):
    """A scenario that has run: its edits, and the execution of the edited program."""

    edits: Edits
    execution: Execution


@dataclass(frozen=True, eq=False)
class Runner:
    """Runs variants of a program. It emits no warnings: they are in the executions that it returns.

    Attributes
    ----------
    session
        Gives the compiled model, the solves that can be reused, and the first warm starts.
    program
        What the scenarios change: the session's program, or a selection from it.
    label
        Where an error says that a scenario's text comes from.
    last_run_only
        Whether a scenario leaves the earlier simulations of the program without its blocks and its horizon.
    search_seconds
        How long a steady state may be searched for, away from the session's own.
    """

    session: Execution
    program: Program
    label: str = "rerun"
    last_run_only: bool = False
    search_seconds: float = Replay.search_seconds

    def edits(self, scenario: Scenario) -> Edits:
        """A scenario as edits of the program."""
        definitions = self.session.context.definitions
        return edits_for(scenario, self.program, definitions, self.label, last_run_only=self.last_run_only)

    def run(self, scenario: Scenario, near: Execution | None = None) -> Variant:
        """The program under a scenario, run to its end. The paths of `near` serve as warm starts."""
        edits = self.edits(scenario)
        # The session's own steady state may have taken a long search, and must be found again.
        seconds = self.search_seconds if near or scenario.params else Replay.search_seconds
        execution = (near or self.session).variant(edits.apply(self.program), search_seconds=seconds)
        return Variant(edits, execution.completed())
