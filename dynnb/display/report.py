"""What is shown under a cell, or printed by the command line."""

import html
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.display import events
from dynnb.display.events import ChartShown, Event
from dynnb.errors import counted, listing
from dynnb.model.model import Model
from dynnb.model.symbols import Symbols
from dynnb.results.simulation import Simulation

_MOST_OPEN_ROWS, _MOST_ROWS, _MOST_SOLVES = 12, 400, 6


@dataclass(frozen=True)
class ReportLine:
    text: str
    is_aside: bool = False

    def html(self) -> str:
        return (
            f'<div style="margin:.3em 0;white-space:pre-wrap{";opacity:.7" * self.is_aside}">{_escape(self.text)}</div>'
        )

    def plain(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class ReportTable:
    title: str
    frame: pd.DataFrame
    is_folded: bool = False

    def html(self) -> str:
        is_open = not self.is_folded and len(self.frame) <= _MOST_OPEN_ROWS
        body = self.frame.to_html(float_format=_number, border=0, max_rows=_MOST_ROWS).replace("$", "<span>$</span>")
        return f"<details{' open' * is_open}><summary>{_escape(self.title)}</summary>{body}</details>"

    def plain(self) -> str:
        return f"{self.title}\n{self.frame.to_string(float_format=_number)}\n"


Item: TypeAlias = ReportLine | ReportTable | ChartShown


def _escape(text: str) -> str:
    # A notebook would take the text between two dollar signs for a formula.
    return html.escape(text).replace("$", "<span>$</span>")


def _number(value: float) -> str:
    return f"{value:.6g}"


@dataclass(frozen=True, eq=False)
class Report:
    """`model` is given if the cell wrote it. Each event comes with whether this cell caused it."""

    symbols: Symbols
    model: Model | None
    events: Sequence[tuple[Event, bool]]
    notes: Sequence[str]
    borrowed: dict[str, list[str]]

    def model_summary(self) -> str:
        sizes = self.symbols.shown, self.symbols.shown_exogenous, self.symbols.parameters
        nouns = (
            "endogenous variable" if self.model and self.model.planner else "equation",
            "exogenous variable",
            "parameter",
        )
        return f"Model{' in continuous time' * self.symbols.is_continuous}: " + ", ".join(
            counted(len(names), noun) for names, noun in zip(sizes, nouns)
        )

    def items(self) -> Iterator[Item]:
        """Everything but the equations, in the order of display."""
        own = [event for event, is_own in self.events if is_own]
        simulations = [event.simulation for event in own if isinstance(event, events.Simulated)]
        computes = any(not isinstance(event, events.Skipped | events.Note) for event in own)
        yield from (ReportLine(note) for note in self.notes)
        if self.borrowed and computes:
            taken = "; ".join(f"{listing(words)} from {label}" for label, words in self.borrowed.items())
            yield ReportLine(f"Uses {taken}.", is_aside=True)
        elif self.borrowed and not own and self.model is None:
            yield ReportLine("Kept for the next computation.", is_aside=True)
        if computes:
            said = {event.text for event in own if isinstance(event, events.Note)}
            earlier = (event.text for event, _ in self.events if isinstance(event, events.SteadyStateNote))
            yield from (ReportLine(text) for text in dict.fromkeys(earlier) if text not in said)
        # A simulation rests on the steady states of earlier cells too, which were computed afresh for it.
        yield from self._steady_states([event for event, _ in self.events] if simulations else own)
        for event in own:
            yield from _describe(event)
        yield from _solves(simulations)
        if skipped := {event.span.where(): event.span for event in own if isinstance(event, events.Skipped)}:
            examples = listing((span.brief(24) for span in skipped.values()), 3)
            yield ReportLine(
                f"Skipped {counted(len(skipped), 'line')} that no result depends on: {examples}.", is_aside=True
            )
        yield from (event for event in own if isinstance(event, ChartShown))

    def _steady_states(self, happened: Sequence[Event]) -> Iterator[ReportTable]:
        last = {event.is_terminal: event.values for event in happened if isinstance(event, events.SteadyStateFound)}
        if not last:
            return
        columns = {
            "terminal" if is_terminal else "initial": _cleaned(values) for is_terminal, values in sorted(last.items())
        }
        frame = pd.DataFrame(columns, index=list(self.symbols.variables))
        if len(last) == 2:
            size = frame["initial"].abs()
            change = 100 * (frame["terminal"] - frame["initial"]) / size.where(size > 0)
            frame["change"] = [f"{round(value, 9) + 0:+.4g}%" if np.isfinite(value) else "" for value in change]
        elif False in last:
            frame.columns = pd.Index(["value"])
        long_names = [self.symbols.by_name[name].long_name or "" for name in self.symbols.variables]
        if any(long_names):
            frame[""] = long_names
        yield ReportTable("Steady states" if len(last) == 2 else "Steady state", frame.drop(self.symbols.hidden))

    def plain(self) -> str:
        parts = [self.model_summary()] if self.model else []
        return "\n".join(parts + [item.plain() for item in self.items() if not isinstance(item, ChartShown)])


def _cleaned(values: Array) -> Array:
    """Rounding noise is shown as 0."""
    return np.where(np.abs(values) < 1e-13, 0.0, values)


def _describe(event: Event) -> Iterator[Item]:
    match event:
        case events.Note():
            yield ReportLine(event.text)
        case events.TableShown():
            frame = event.frame()
            if frame.size:
                yield ReportTable(event.title, frame.mask(frame.abs() < 1e-12, 0.0), event.is_folded)
        case events.Saved():
            yield ReportLine(f"Wrote {event.path.name}.", is_aside=True)
        case events.ResidualsShown(model=model):
            names = [model.equation(model.static, row)[0] for row in range(model.n_endogenous)]
            frame = pd.DataFrame({"residual": _cleaned(event.residuals)}, index=names)
            title = f"Residuals of the static equations (largest {np.abs(frame['residual'].to_numpy()).max():.3g})"
            yield ReportTable(title, frame[frame["residual"] != 0] if event.non_zero else frame)
        case events.StabilityChecked():
            roots = event.stability.eigenvalues
            columns = {"modulus": np.abs(roots), "real": roots.real, "imaginary": roots.imag}
            frame = pd.DataFrame(
                {name: _cleaned(part) for name, part in columns.items()}, pd.RangeIndex(1, len(roots) + 1)
            )
            yield ReportTable(f"Check: {event.verdict}", frame, is_folded=True)


def _solves(simulations: list[Simulation]) -> Iterator[Item]:
    solved = [simulation for simulation in simulations if simulation.solved]
    if len(solved) > _MOST_SOLVES:
        yield ReportLine(f"{len(solved)} simulations were solved; the last {_MOST_SOLVES} follow.", is_aside=True)
    for simulation in solved[-_MOST_SOLVES:]:
        trajectory = simulation._trajectory
        assert trajectory.statistics
        iterations, method, homotopy_steps, seconds = trajectory.statistics
        how = f"{counted(iterations, 'Newton step')} ({method})"
        if homotopy_steps:
            how += f", by a homotopy in {counted(homotopy_steps, 'stage')}"
        took = f"{seconds:.1f} s" if seconds >= 1 else f"{max(1000 * seconds, 1):.0f} ms"
        yield ReportLine(
            f"Solved {simulation._extent} in {took}: {how}; largest residual {simulation.max_residual:.1e}."
        )
    if simulations:
        last = simulations[-1]
        if not last.solved:
            yield ReportLine(f"Set up {counted(last._trajectory.periods, 'period')}; not solved yet.")
        boundary = last.boundary
        if last.solved:
            boundary = boundary[boundary["binding"]].drop(columns="binding")
        if len(boundary):
            title = "Boundary values that bind" if last.solved else "Boundary values"
            yield ReportTable(title, boundary.set_index(list(boundary.columns[:2])), is_folded=last.solved)
