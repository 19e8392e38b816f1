"""The chart of a perfect-foresight path."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.display.chart import INITIAL, MUTED, TERMINAL, Chart, Panel, Trace, label_name
from dynnb.errors import ModelError
from dynnb.methods.trajectory import Baseline, BaseTrajectory, Trajectory, Units
from dynnb.model.symbols import Symbols

MOST_BY_DEFAULT = 12


def chosen_variables(symbols: Symbols, names: Sequence[str]) -> list[str]:
    """The names that a user asked for, checked against the model. A list among them stands for its items."""
    chosen = [name for each in names for name in ([each] if isinstance(each, str) else each)]
    for name in chosen:
        if name not in symbols.variables:
            raise ModelError(f"{name!r} is no variable of the model", hint=symbols.suggestion(str(name)))
    return chosen


def path_chart(
    trajectory: Trajectory,
    names: Sequence[str],
    view: Units,
    baseline: Baseline,
    last: int | None,
    *,
    solved: bool = True,
) -> Chart:
    """A panel for each name, up to period `last`."""
    model, values = trajectory.model, trajectory.seen_as(view, baseline, trajectory.values)[0]
    plans = [(period, trajectory.seen_as(view, baseline, plan)[0]) for period, plan in trajectory.plans[:-1]]

    def traces(row: int, others: list[Trace]) -> Iterator[Trace]:
        dotted = []
        for period, plan in plans:
            ahead = plan[row, model.lags + period - 1 : plan.shape[1] - model.leads]
            ahead = ahead[: None if last is None else max(last - period + 1, 0)]
            periods = period + np.arange(len(ahead), dtype=float)
            dotted.append(Trace("dotted", periods, ahead, MUTED, "plan before a surprise"))
        yield from dotted
        yield from _variable(trajectory, row, values[row], last, others + dotted)

    chart = panels_in_view(trajectory, names, view, baseline, traces)
    panels = [replace(panel, is_stepped=label_name(panel.title) in model.symbols.exogenous) for panel in chart.panels]
    return Chart(panels, chart.caption + ("" if solved else " (NOT SOLVED: this is the first guess)"))


def panels_in_view(
    trajectory: BaseTrajectory,
    names: Sequence[str],
    view: Units,
    baseline: Baseline,
    traces: Callable[[int, list[Trace]], Iterator[Trace]],
) -> Chart:
    """A chart with a panel for each name: its steady states, and what `traces` gives for its row and those lines."""
    symbols = trajectory.model.symbols
    shown = chosen_variables(symbols, names) or list(symbols.shown[:MOST_BY_DEFAULT])
    values, caption = trajectory.seen_as(view, baseline, trajectory.values)
    if not names and len(shown) < len(symbols.shown):
        caption += f"; the first {len(shown)} of {len(symbols.shown)} variables"
    steady_states = [
        (trajectory.seen_as(view, baseline, steady[:, None])[0], hue, label)
        for steady, hue, label in steady_lines(trajectory)
    ]
    panels = []
    for name in shown:
        row = symbols.variables.index(name)
        if np.isnan(values[row]).all():
            panels.append(Panel(symbols.by_name[name], [], remark="the baseline is 0: use differences"))
        else:
            levels = [
                Trace("level", np.zeros(1), steady[row], colour, label) for steady, colour, label in steady_states
            ]
            panels.append(Panel(symbols.by_name[name], [*levels, *traces(row, levels)]))
    return Chart(panels, caption.capitalize())


def steady_lines(trajectory: BaseTrajectory) -> list[tuple[Array, str, str]]:
    """The known steady states, each with its colour and its label. Two that are the same count as one."""
    initial, terminal = trajectory.initial, trajectory.terminal
    if initial is not None and terminal is not None:
        is_same = np.abs(initial - terminal).max() <= 1e-9 * np.abs(initial).max()
        if is_same:
            return [(initial, MUTED, "steady state")]
    ends = (initial, INITIAL, "initial steady state"), (terminal, TERMINAL, "terminal steady state")
    return [(values, colour, label) for values, colour, label in ends if values is not None]


def _variable(
    trajectory: Trajectory, row: int, values: Array, last: int | None, others: list[Trace]
) -> Iterator[Trace]:
    """The traces of one variable.

    The line joins only what the equations read. Other boundary values stand apart, so as not to look like jumps.
    """
    model, horizon = trajectory.model, trajectory.periods
    periods = np.arange(1.0 - model.lags, horizon + model.leads + 1)
    is_read = np.concatenate([model.boundary_mask[0][row], np.ones(horizon, bool), model.boundary_mask[1][row]])
    is_shown = periods <= (periods[-1] if last is None else max(last, 1))
    line = is_read & is_shown
    seen = np.concatenate([values[line], *(trace.y for trace in others)])
    yield Trace("line", periods[line], values[line])
    if horizon == 1:
        yield Trace("dots", periods[line], values[line])
    for side, label, colour in (
        (periods < 1, "initial condition", INITIAL),
        (periods > horizon, "terminal condition", TERMINAL),
    ):
        if (side & is_shown).any():
            yield Trace("band", periods[side][[0, -1]] + [-0.5, 0.5], np.zeros(2), colour)
        if (side & line).any():
            yield Trace("dots", periods[side & line], values[side & line], colour, label)
    # A stray 0 that nothing reads must not squash the chart.
    margin = np.ptp(seen) + 1e-9 * np.abs(seen).max()
    apart = ~is_read & is_shown & (values >= seen.min() - margin) & (values <= seen.max() + margin)
    if apart.any():
        yield Trace("rings", periods[apart], values[apart], MUTED, "given, but not used by the model")
