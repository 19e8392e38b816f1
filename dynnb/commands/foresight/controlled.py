"""`perfect_foresight_controlled_paths`: holding a variable at given values, and solving for an instrument.

The instrument becomes endogenous, with one more equation: in each period, a switch makes it say either that
the target has its value or that the instrument has its own. The ordinary solver does the rest.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import options
from dynnb.commands.conditions.shocks import timed_values
from dynnb.commands.foresight.path_solving import Plan, PlanSolver
from dynnb.commands.state import ShockValues, State
from dynnb.errors import ModelError, listing
from dynnb.language.syntax import Shock, ShocksBlock
from dynnb.model.graph import Kind
from dynnb.results.provenance import Levels
from dynnb.results.trajectory import Trajectory


def controlled_paths(state: State, block: ShocksBlock) -> None:
    symbols, learnt_in = state.symbols, options.learnt_in(state, block)
    for entry in block.entries:
        if (
            not isinstance(entry, Shock)
            or entry.instrument is None
            or entry.op != "values"
            or min(entry.periods)[0] < 1
        ):
            raise ModelError(
                "an entry of this block reads: exogenize y; periods 1:4; values 1; endogenize g;", entry.span
            )
        row = symbols.expect(entry.target, Kind.ENDOGENOUS).position
        instrument = symbols.row(symbols.expect(entry.instrument, Kind.EXOGENOUS))
        state.controls += tuple(
            each._replace(instrument=instrument) for each in timed_values(state, entry, row, "values", learnt_in)
        )
    state.unused_block = block.span


def _schedule(state: State, first: int) -> dict[tuple[int, int], dict[int, float]]:
    """For each target and instrument, the target's values by period. Later news replaces earlier."""
    held: dict[int, list[tuple[ShockValues, float]]] = {}
    for control in sorted(
        (each for each in state.active_controls if each.learnt_in <= first), key=lambda each: each.learnt_in
    ):
        for period, value in enumerate(
            np.broadcast_to(control.values, control.last - control.first + 1), control.first
        ):
            rivals = [
                each
                for each, _ in held.get(period, [])
                if each.row == control.row or each.instrument == control.instrument
            ]
            if any(rival.learnt_in == control.learnt_in for rival in rivals):
                raise ModelError(f"in period {period}, this target or its instrument is already taken", control.span)
            held[period] = [pair for pair in held.get(period, []) if all(pair[0] is not r for r in rivals)] + [
                (control, value)
            ]
    schedule: dict[tuple[int, int], dict[int, float]] = {}
    for period, pairs in held.items():
        for control, value in pairs if period >= first else ():
            schedule.setdefault((control.row, control.instrument), {})[period] = value
    return schedule


def _switches(names: Sequence[str], pairs: Sequence[tuple[int, int]]) -> str:
    lines = []
    for instrument in sorted({instrument for _, instrument in pairs}):
        own, name = (
            [(k, names[target]) for k, (target, each) in enumerate(pairs) if each == instrument],
            names[instrument],
        )
        terms = "".join(f"_on{k}*({target} - _target{k}) + " for k, target in own)
        lines += [
            f"change_type(var) {name}; varexo _given{instrument} {' '.join(f'_on{k} _target{k}' for k, _ in own)};",
            f"model; [name='the control of {listing(target for _, target in own)} by {name}']",
            f"{terms}(1{''.join(f' - _on{k}' for k, _ in own)})*({name} - _given{instrument}); end;",
        ]
    return "\n".join(lines)


def solve_plan(state: State, trajectory: Trajectory, first: int) -> Plan:
    """Solve the trajectory, which starts in period `first`, under the controls that are known by then."""
    schedule = _schedule(state, first)
    if not schedule:
        return PlanSolver(state, trajectory, first).solve()
    names, pairs = state.symbols.variables, list(schedule)
    model = state.definitions.extended(_switches(names, pairs), "the controlled paths").model
    assert model
    # Each new row starts as a copy of an old one; a switch starts at 0.
    copied = {f"_given{instrument}": instrument for _, instrument in pairs} | {
        name: row for row, name in enumerate(names)
    }
    copied |= {f"_{kind}{k}": target for k, (target, _) in enumerate(pairs) for kind in ("on", "target")}
    rows, new_row = [copied[name] for name in model.symbols.variables], model.symbols.variables.index
    switches = [new_row(f"_on{k}") for k in range(len(pairs))]

    def widened(values: Array) -> Array:
        values = values[rows]
        values[switches] = 0.0
        return values

    values = widened(trajectory.values)
    for k, pair in enumerate(pairs):
        columns = np.array(list(schedule[pair])) - first + model.lags
        values[new_row(f"_on{k}"), columns], values[new_row(f"_target{k}"), columns] = (
            1.0,
            list(schedule[pair].values()),
        )
    initial, terminal, reference = (
        None if each is None else widened(each)
        for each in (trajectory.initial, trajectory.terminal, trajectory.reference)
    )
    middle, *sources = (tuple(each[row] for row in rows) for each in (trajectory.middle, *trajectory.sources))
    last = Levels(widened(trajectory.last.values), middle)
    wide = Trajectory(
        model,
        values,
        tuple(sources),
        middle,
        last,
        last,
        trajectory.expected,
        trajectory.span,
        initial,
        terminal,
        reference,
    )
    plan = PlanSolver(state, wide, first, [row - model.declared for row in switches]).solve()
    return replace(plan, trajectory=replace(trajectory, values=plan.trajectory.values[list(map(new_row, names))]))
