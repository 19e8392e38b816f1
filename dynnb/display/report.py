"""The report of a cell: its events in the order in which a notebook shows them, or the command line prints them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from dynnb.display.events import (
    ChartShown,
    Event,
    Note,
    ReportedPath,
    Saved,
    Simulated,
    Skipped,
    SteadyStateFound,
    SteadyStateNote,
    TableEvent,
    without_noise,
)
from dynnb.display.items import ReportLine, ReportTable
from dynnb.errors import counted, listing
from dynnb.model.base import BaseModel
from dynnb.model.model import Model
from dynnb.model.symbols import Symbols

Item: TypeAlias = ReportLine | ReportTable | ChartShown

_MOST_SOLVES = 6


@dataclass(frozen=True, eq=False)
class Report:
    """All that there is to show of one cell.

    Attributes
    ----------
    model
        The model, if this cell wrote it.
    events
        Those of the whole program, each with whether this cell caused it.
    notes
        What became of earlier statements when the cell was merged.
    borrowed
        The keywords of the statements that the cell takes from earlier ones, by the label of their cell.
    """

    symbols: Symbols
    model: BaseModel | None
    events: Sequence[tuple[Event, bool]]
    notes: Sequence[str]
    borrowed: dict[str, list[str]]

    def model_summary(self) -> str:
        """The size of the model, in one line."""
        symbols = self.symbols
        kind = "Model in continuous time" if symbols.is_continuous else "Model"
        # A planner's model has fewer equations than variables.
        noun = "endogenous variable" if isinstance(self.model, Model) and self.model.planner else "equation"
        sizes = (
            counted(len(symbols.shown), noun),
            counted(len(symbols.shown_exogenous), "exogenous variable"),
            counted(len(symbols.parameters), "parameter"),
        )
        return f"{kind}: {', '.join(sizes)}"

    def items(self) -> Iterator[Item]:
        """Everything but the equations, in the order of display."""
        every = [event for event, _ in self.events]
        own = [event for event, is_own in self.events if is_own]
        simulations = [event.simulation for event in own if isinstance(event, Simulated)]

        yield from self._introduction(own, every)
        # A simulation rests on the steady states of earlier cells too.
        yield from _steady_states(self.symbols, every if simulations else own)
        yield from _notes_and_tables(own)
        if simulations:
            yield from _solves(simulations)
            yield from _boundary(simulations[-1])
        yield from _skipped_lines(own)
        yield from (event for event in own if isinstance(event, ChartShown))

    def plain(self) -> str:
        """The report as text, without its charts."""
        parts = [self.model_summary()] if self.model else []
        return "\n".join(parts + [item.plain() for item in self.items() if not isinstance(item, ChartShown)])

    def _introduction(self, own: Sequence[Event], every: Sequence[Event]) -> Iterator[ReportLine]:
        """How the cell builds on earlier ones."""
        for note in self.notes:
            yield ReportLine(note)
        computes = any(not isinstance(event, Skipped | Note) for event in own)
        if not computes:
            if self.borrowed and not own and self.model is None:
                yield ReportLine("Kept for the next computation.", is_aside=True)
            return
        if self.borrowed:
            taken = "; ".join(f"{listing(words)} from {label}" for label, words in self.borrowed.items())
            yield ReportLine(f"Uses {taken}.", is_aside=True)
        said = {event.text for event in own if isinstance(event, Note)}
        for text in dict.fromkeys(event.text for event in every if isinstance(event, SteadyStateNote)):
            if text not in said:
                yield ReportLine(text)


def _steady_states(symbols: Symbols, events: Sequence[Event]) -> Iterator[ReportTable]:
    """One table of the last initial and the last terminal steady state, if there is either."""
    last = {event.is_terminal: without_noise(event.values) for event in events if isinstance(event, SteadyStateFound)}
    if not last:
        return
    frame, title = pd.DataFrame(index=list(symbols.variables)), "Steady state"
    if len(last) == 2:
        frame["initial"], frame["terminal"], title = last[False], last[True], "Steady states"
        size = frame["initial"].abs()
        percentages = 100 * (frame["terminal"] - frame["initial"]) / size.where(size > 0)
        # Adding 0 turns -0 into 0.
        frame["change"] = [f"{round(each, 9) + 0:+.4g}%" if np.isfinite(each) else "" for each in percentages]
    elif True in last:
        frame["terminal"] = last[True]
    else:
        frame["value"] = last[False]
    long_names = [symbols.by_name[name].long_name or "" for name in symbols.variables]
    if any(long_names):
        frame[""] = long_names
    yield ReportTable(title, frame.drop(symbols.hidden))


def _notes_and_tables(events: Sequence[Event]) -> Iterator[ReportLine | ReportTable]:
    for event in events:
        if isinstance(event, Note):
            yield ReportLine(event.text)
        elif isinstance(event, Saved):
            yield ReportLine(f"Wrote {event.path.name}.", is_aside=True)
        elif isinstance(event, TableEvent) and (table := event.table()):
            yield table


def _solves(simulations: Sequence[ReportedPath]) -> Iterator[ReportLine]:
    """A line on how each of the last few solves went."""
    solved = [simulation for simulation in simulations if simulation.solved]
    if len(solved) > _MOST_SOLVES:
        yield ReportLine(f"{len(solved)} simulations were solved; the last {_MOST_SOLVES} follow.", is_aside=True)
    for simulation in solved[-_MOST_SOLVES:]:
        statistics = simulation._trajectory.statistics
        assert statistics
        iterations, method, homotopy_steps, seconds = statistics
        how = f"{counted(iterations, 'Newton step')} ({method})"
        if homotopy_steps:
            how += f", by a homotopy in {counted(homotopy_steps, 'stage')}"
        took = f"{seconds:.1f} s" if seconds >= 1 else f"{max(1000 * seconds, 1):.0f} ms"
        yield ReportLine(
            f"Solved {simulation._extent} in {took}: {how}; largest residual {simulation.max_residual:.1e}."
        )


def _boundary(simulation: ReportedPath) -> Iterator[ReportLine | ReportTable]:
    """The boundary values: all those of a set-up, and those of a solved path that an equation reads."""
    frame, title = simulation.boundary, "Boundary values"
    if simulation.solved:
        frame, title = frame[frame["binding"]].drop(columns="binding"), "Boundary values that bind"
    else:
        yield ReportLine(f"Set up {simulation._extent}; not solved yet.")
    if len(frame):
        yield ReportTable(title, frame.set_index(list(frame.columns[:2])), is_folded=simulation.solved)


def _skipped_lines(events: Sequence[Event]) -> Iterator[ReportLine]:
    # A line in a loop counts once.
    spans = {event.span.where(): event.span for event in events if isinstance(event, Skipped)}
    if spans:
        examples = listing((span.brief(24) for span in spans.values()), 3)
        yield ReportLine(f"Skipped {counted(len(spans), 'line')} that no result depends on: {examples}.", is_aside=True)
