"""The panels of the textbook's diagrams: the law of motion, the phase plane, and the steady states."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.display.chart import INITIAL, MUTED, PATH, PINNED, TERMINAL, Label, Panel, Style, Trace
from dynnb.methods.diagrams.branches import Branch
from dynnb.methods.diagrams.diagram import Curves, PhaseDiagram
from dynnb.methods.diagrams.reduction import period_shown
from dynnb.methods.diagrams.stability import ATTRACTING, INDETERMINATE, UNSTABLE
from dynnb.methods.diagrams.steady_states import FoundSteadyState
from dynnb.model.base import BaseModel
from dynnb.model.symbols import Symbol

_LOCI, _SADDLE_PATH, _LAW = (PINNED[3], PINNED[0]), TERMINAL, PINNED[0]
_ATTRACTING_COLOUR, _RING_COLOURS = PINNED[1], {UNSTABLE: PINNED[4], INDETERMINATE: PINNED[2]}


def plane_panel(model: BaseModel, rows: tuple[int, int], diagram: PhaseDiagram) -> Panel:
    """Loci, arrows, saddle paths, steady states and the path. What held before a shock is dashed."""
    traces = [_arrows(diagram)]
    for curves, style, when in _regimes(diagram):
        for row, locus, colour in zip(rows, curves.loci, _LOCI):
            name = model.symbols.variables[row]
            change = f"diff({name})" if model.symbols.is_continuous else f"\u0394{name}"
            traces += _lines(style, locus, colour, f"{change} = 0{when}")
        traces += _lines(style, curves.saddle_paths, _SADDLE_PATH, f"saddle path{when}")
    traces += [*_path(model, diagram.path), *_steady_states(diagram)]
    across, up = _axes(model, rows)
    return Panel(up, traces, across=across, limits=_limits(diagram))


def law_panel(model: BaseModel, row: int, diagram: PhaseDiagram) -> Panel:
    """The law of motion with the 45-degree line and the cobweb; in continuous time, with the line of no change."""
    ends = diagram.box[:, 0]
    if model.symbols.is_continuous:
        traces = [Trace("thin", ends, np.zeros(2), MUTED, "no change"), _arrows(diagram)]
    else:
        traces = [Trace("thin", ends, ends, MUTED, "45-degree line"), _arrows(diagram)]
    label = "law of motion on the saddle path" if diagram.is_on_saddle_path else "law of motion"
    for curves, style, when in _regimes(diagram):
        traces += _lines(style, curves.law, _LAW, label + when)
    if model.symbols.is_continuous:
        traces += _path(model, diagram.path)
    elif diagram.path.size:
        x, y = diagram.path
        # From the 45-degree line to the law of motion, and across to the line again.
        traces.append(Trace("thin", np.append(x.repeat(2), y[-1]), np.append(x[0], y.repeat(2)), PATH, "cobweb"))
        traces.append(Trace("dots", x[:1], y[:1], INITIAL, "period 1"))
    across, up = _law_axes(model, row)
    return Panel(up, [*traces, *_steady_states(diagram)], across=across, limits=_limits(diagram))


def plain_panel(model: BaseModel, rows: tuple[int, ...], path: Array) -> Panel:
    """The path alone, on the axes of the diagram that the model does not have."""
    across, up = _axes(model, rows) if len(rows) == 2 else _law_axes(model, rows[0])
    if not path.size:
        return Panel(up, [], remark="no path has been computed")
    return Panel(up, list(_path(model, path)), across=across)


def steady_states_panel(symbol: Symbol, row: int, steady_states: Sequence[FoundSteadyState]) -> Panel:
    """The level of a variable in each steady state, in their order."""
    if not steady_states:
        return Panel(symbol, [], remark="no steady state was found")
    points = [(np.array([number, each.values[row]]), each.stability) for number, each in enumerate(steady_states, 1)]
    return Panel(symbol, list(_markers(points)), across="steady state")


def branches_panel(
    parameter: Label, symbol: Symbol, row: int, branches: Sequence[Branch], current: Sequence[tuple[Array, str]]
) -> Panel:
    """A variable's steady states against a parameter. `current` has the points at the parameter's own value."""
    traces = []
    for stability, values, levels in branches:
        x, y = np.array(values), np.array(levels)[:, row]
        style: Style = "line" if stability in ATTRACTING else "dashed"
        if np.isfinite(y).any():
            traces.append(Trace(style if len(x) > 1 else "rings", x, y, PATH, stability))
    if not traces:
        return Panel(symbol, [], remark="no steady state was found")
    return Panel(symbol, [*traces, *_markers(current)], across=parameter)


def _regimes(diagram: PhaseDiagram) -> list[tuple[Curves, Style, str]]:
    """Each regime, with the style of its lines and the end of their labels."""
    *earlier, last = diagram.regimes
    before: list[tuple[Curves, Style, str]] = [(curves, "dashed", ", before") for curves in earlier]
    return [*before, (last, "thin", "")]


def _lines(style: Style, curves: Iterable[Array], colour: str, label: str) -> list[Trace]:
    return [Trace(style, x, y, colour, label) for x, y in curves]


def _arrows(diagram: PhaseDiagram) -> Trace:
    x, y = np.stack(diagram.arrows, axis=2).reshape(2, -1)
    return Trace("arrows", x, y, MUTED)


def _path(model: BaseModel, path: Array) -> Iterator[Trace]:
    if path.size:
        x, y = path
        yield Trace("line", x, y, PATH, "path")
        yield Trace("dots", x[:1], y[:1], INITIAL, "t = 0" if model.symbols.is_continuous else "period 1")


def _steady_states(diagram: PhaseDiagram) -> Iterator[Trace]:
    *earlier, last = diagram.regimes
    for curves in earlier:
        if curves.steady_states:
            x, y = np.array([point for point, _ in curves.steady_states]).T
            yield Trace("rings", x, y, MUTED, "steady state, before")
    yield from _markers(last.steady_states)


def _markers(steady_states: Sequence[tuple[Array, str]]) -> Iterator[Trace]:
    """A dot for each steady state that the economy goes to, and a ring for each other."""
    for stability in dict.fromkeys(words for _, words in steady_states):
        x, y = np.array([point for point, words in steady_states if words == stability]).T
        label = f"steady state: {stability}"
        if stability in ATTRACTING:
            yield Trace("dots", x, y, _ATTRACTING_COLOUR, label)
        else:
            yield Trace("rings", x, y, _RING_COLOURS.get(stability, MUTED), label)


def _limits(diagram: PhaseDiagram) -> tuple[float, float, float, float]:
    left, right, bottom, top = diagram.box.T.ravel().tolist()
    return left, right, bottom, top


def _dated(model: BaseModel, row: int, period: int) -> Symbol:
    """A variable in a period, as the model's text would write it."""
    symbol = model.symbols.by_name[model.symbols.variables[row]]
    shift = period + symbol.is_predetermined
    return replace(symbol, name=f"{symbol.name}({shift:+d})", tex=None) if shift else symbol


def _axes(model: BaseModel, rows: tuple[int, ...]) -> list[Symbol]:
    return [_dated(model, row, period_shown(model, rows, row)) for row in rows]


def _law_axes(model: BaseModel, row: int) -> list[Symbol]:
    period = period_shown(model, (row,), row)
    across = _dated(model, row, period)
    if model.symbols.is_continuous:
        return [across, replace(across, name=f"diff({across.name})", tex=None, long_name="rate of change")]
    return [across, _dated(model, row, period + 1)]
