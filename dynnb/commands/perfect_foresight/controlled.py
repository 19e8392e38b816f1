"""`perfect_foresight_controlled_paths`: holding a variable at given values, and solving for an instrument.

The instrument becomes endogenous, with one more equation: in each period, a switch makes it say either that
the target has its value or that the instrument has its own. The ordinary solver does the rest.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import old_options
from dynnb.commands.conditions.boundary_conditions import BoundaryConditions
from dynnb.commands.conditions.parts import CONTROLS, SHOCK_FORMULAS, SHOCKS, UNUSED_BLOCK
from dynnb.commands.conditions.records import ShockValues
from dynnb.commands.conditions.shocks import timed_values
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import PARAMETERS
from dynnb.commands.perfect_foresight.parts import ACTIVE_CONTROLS
from dynnb.commands.perfect_foresight.path_solving import Plan, PlanSolver
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.syntax import Shock, ShocksBlock
from dynnb.methods.perfect_foresight.failures import CONTROL
from dynnb.methods.provenance import Levels
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind
from dynnb.model.symbols import Symbols


@command(
    "perfect_foresight_controlled_paths",
    Role.BLOCK,
    honoured="learnt_in=",
    uses={PARAMETERS},
    produces={CONTROLS},
    updates={UNUSED_BLOCK},
)
def controlled_paths(context: Context, block: ShocksBlock) -> None:
    symbols, learnt_in = context.symbols, old_options.learnt_in(context, block)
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
        context[CONTROLS] += tuple(
            each._replace(instrument=instrument) for each in timed_values(context, entry, row, "values", learnt_in)
        )
    context[UNUSED_BLOCK] = block.span


def require_free_instrument(context: Context, control: ShockValues, draft: BoundaryConditions) -> None:
    """The solver chooses the instrument, so a shock to it in a controlled period would be lost."""
    names, row = context.symbols.variables, control.instrument
    for shock in context[SHOCKS]:
        period = max(shock.first, control.first)
        if shock.row == row and period <= min(shock.last, control.last):
            message = (
                f"in period {period}, '{names[row]}' has a shock ({shock.span.where()}), "
                f"and is also solved for to control '{names[control.row]}'"
            )
            raise ModelError(message, control.span, "take that period out of one of the two, or endogenize another")
    # A formula covers all periods. Only where it leaves the levels at its two ends is it a shock.
    if any(formula.target.name == names[row] for formula in context[SHOCK_FORMULAS]):
        values = draft.inside[row, control.first - 1 : control.last]
        is_shock = ~np.isclose(values, draft.initial.values[row]) & ~np.isclose(values, draft.terminal.values[row])
        if is_shock.any():
            period = control.first + int(is_shock.argmax())
            message = f"the path of '{names[row]}' has no effect in period {period}, where it is solved for"
            context.warn(f"{message} to control '{names[control.row]}'", control.span)


def _schedule(context: Context, first: int) -> dict[tuple[int, int], dict[int, float]]:
    """For each target and instrument, the target's values by period. Later news replaces earlier."""
    held: dict[int, list[tuple[ShockValues, float]]] = {}
    for control in sorted(
        (each for each in context[ACTIVE_CONTROLS] if each.learnt_in <= first), key=lambda each: each.learnt_in
    ):
        for period, value in enumerate(
            np.broadcast_to(control.values, control.last - control.first + 1), control.first
        ):
            rivals = [
                each
                for each, _ in held.get(period, [])
                if each.row == control.row or each.instrument == control.instrument
            ]
            if rival := next((each for each in rivals if each.learnt_in == control.learnt_in), None):
                target, instrument = (context.symbols.variables[row] for row in (rival.row, rival.instrument))
                message = f"in period {period}, this target or its instrument is already taken"
                hint = "in one period, each target needs an instrument of its own"
                raise ModelError(f"{message}: '{instrument}' controls '{target}'", control.span, hint)
            held[period] = [pair for pair in held.get(period, []) if all(pair[0] is not r for r in rivals)] + [
                (control, value)
            ]
    schedule: dict[tuple[int, int], dict[int, float]] = {}
    for period, pairs in held.items():
        for control, value in pairs if period >= first else ():
            schedule.setdefault((control.row, control.instrument), {})[period] = value
    return schedule


def _switches(symbols: Symbols, pairs: Sequence[tuple[int, int]]) -> str:
    names, lines = symbols.variables, []
    for instrument in sorted({instrument for _, instrument in pairs}):
        own, name = (
            [(k, names[target]) for k, (target, each) in enumerate(pairs) if each == instrument],
            names[instrument],
        )
        # In an equation, a predetermined variable is written a period later than the path shows it.
        dated = [(k, f"{target}(+1)" if symbols.by_name[target].is_predetermined else target) for k, target in own]
        terms = "".join(f"_on{k}*({target} - _target{k}) + " for k, target in dated)
        lines += [
            f"change_type(var) {name}; varexo _given{instrument} {' '.join(f'_on{k} _target{k}' for k, _ in own)};",
            f"model; [name='{CONTROL} {listing(target for _, target in own)} by {name}']",
            f"{terms}(1{''.join(f' - _on{k}' for k, _ in own)})*({name} - _given{instrument}); end;",
        ]
    return "\n".join(lines)


def solve_plan(context: Context, trajectory: Trajectory, first: int) -> Plan:
    """Solve the trajectory, which starts in period `first`, under the controls that are known by then."""
    schedule = _schedule(context, first)
    if not schedule:
        return PlanSolver(context, trajectory, first).solve()
    if trajectory.model.planner:
        hint = "write the planner's first-order conditions as equations of the model"
        raise ModelError("controlled paths do not go with a planner", context[ACTIVE_CONTROLS][0].span, hint)
    names, pairs = context.symbols.variables, list(schedule)
    model = context.definitions.extended(_switches(context.symbols, pairs), "the controlled paths").model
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
    plan = PlanSolver(context, wide, first, [row - model.n_endogenous for row in switches]).solve()
    solved = replace(trajectory, values=plan.trajectory.values[list(map(new_row, names))])
    _require_targets(solved, schedule, first)
    return replace(plan, trajectory=solved)


def _require_targets(solved: Trajectory, schedule: dict[tuple[int, int], dict[int, float]], first: int) -> None:
    """The path's own check, in the user's variables: each controlled one has the value that it was given."""
    for (row, _), targets in schedule.items():
        path = solved.values[row, solved.inside]
        for period, target in targets.items():
            if not abs(path[period - first] - target) <= 1e-7 * max(np.abs(path).max(), 1e-3):
                name, value = solved.model.symbols.variables[row], path[period - first]
                message = f"the path misses its control: {name} is {value:.6g} in period {period}, not {target:.6g}"
                raise SolveError(message, solved.span, "solve without a linearization fallback")
