"""Controlled paths: holding a target y at given values, and solving for an exogenous instrument x.

The instrument becomes endogenous, with one more equation, whose switch is 1 in the controlled periods and 0 in others:

    switch * (y - given y) + (1 - switch) * (x - given x) = 0

The ordinary solver does the rest.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError, SolveError, listing
from dynnb.methods.perfect_foresight.failures import CONTROL
from dynnb.methods.perfect_foresight.plans import solve_plan
from dynnb.methods.perfect_foresight.problem import PlanProblem
from dynnb.methods.perfect_foresight.records import ControlledPath, Plan, WarmStart, simulated_columns
from dynnb.methods.steady_state.records import Guess
from dynnb.model.model import Model
from dynnb.model.symbols import Symbols

# For the rows of a target and its instrument, the target's values by period.
Schedule: TypeAlias = dict[tuple[int, int], dict[int, float]]


def solve_under_controls(problem: PlanProblem, warm_start: WarmStart | None = None) -> Plan:
    """Solve a plan under the controls that are known when it is made, if there are any."""
    controlled, symbols = problem.boundaries.controlled, problem.model.symbols
    if controlled is None or not (schedule := _schedule(symbols, controlled.controls, problem.first)):
        return solve_plan(problem, warm_start)
    if problem.model.planner:
        hint = "write the planner's first-order conditions as equations of the model"
        raise ModelError("controlled paths do not go with a planner", controlled.controls[0].span, hint)
    extended = controlled.extended_model(_control_equations(symbols, list(schedule)))
    plan = solve_plan(_extended_problem(problem, extended, schedule))
    values = plan.boundaries.values[[extended.symbols.variables.index(name) for name in symbols.variables]]
    _require_targets(problem, values, schedule)
    return replace(plan, boundaries=replace(problem.boundaries, values=values), is_warm_start=False)


def _schedule(symbols: Symbols, controls: Sequence[ControlledPath], first: int) -> Schedule:
    """The controls that are known in period `first`, from then on. One that is learnt later replaces an earlier."""
    by_period: dict[int, dict[ControlledPath, float]] = {}
    known = (each for each in controls if each.learnt_in <= first)
    for control in sorted(known, key=lambda each: each.learnt_in):
        values = np.broadcast_to(control.values, control.last - control.first + 1)
        for period, value in enumerate(values, control.first):
            held = by_period.setdefault(period, {})
            for rival in list(held):
                if rival.target != control.target and rival.instrument != control.instrument:
                    continue
                if rival.learnt_in == control.learnt_in:
                    raise _already_taken(symbols, control, rival, period)
                del held[rival]
            held[control] = value
    schedule: Schedule = {}
    for period, held in by_period.items():
        if period >= first:
            for control, value in held.items():
                schedule.setdefault((control.target, control.instrument), {})[period] = value
    return schedule


def _already_taken(symbols: Symbols, control: ControlledPath, rival: ControlledPath, period: int) -> ModelError:
    target, instrument = symbols.variables[rival.target], symbols.variables[rival.instrument]
    message = f"in period {period}, this target or its instrument is already taken"
    hint = "in one period, each target needs an instrument of its own"
    return ModelError(f"{message}: '{instrument}' controls '{target}'", control.span, hint)


def _control_equations(symbols: Symbols, pairs: Sequence[tuple[int, int]]) -> str:
    """The equation of each instrument, as text. Pair k has the switch `_on{k}` and the values `_target{k}`."""
    names, lines = symbols.variables, []
    for instrument in sorted({instrument for _, instrument in pairs}):
        name = names[instrument]
        targets = {k: names[target] for k, (target, each) in enumerate(pairs) if each == instrument}
        terms = ""
        for k, target in targets.items():
            # In an equation, a predetermined variable is written a period later than the path shows it.
            dated = f"{target}(+1)" if symbols.by_name[target].is_predetermined else target
            terms += f"_on{k}*({dated} - _target{k}) + "
        lines += [
            f"change_type(var) {name}; varexo _given{instrument} {' '.join(f'_on{k} _target{k}' for k in targets)};",
            f"model; [name='{CONTROL} {listing(targets.values())} by {name}']",
            f"{terms}(1{''.join(f' - _on{k}' for k in targets)})*({name} - _given{instrument}); end;",
        ]
    return "\n".join(lines)


def _extended_problem(problem: PlanProblem, model: Model, schedule: Schedule) -> PlanProblem:
    """The same problem in the variables of the extended model."""
    old, row_of = problem.boundaries, model.symbols.variables.index
    # Each new row starts as a copy of an old one, but a switch at 0.
    copied = {name: row for row, name in enumerate(problem.model.symbols.variables)}
    for k, (target, instrument) in enumerate(schedule):
        copied |= {f"_given{instrument}": instrument, f"_on{k}": target, f"_target{k}": target}
    rows = [copied[name] for name in model.symbols.variables]
    switches = [row_of(f"_on{k}") for k in range(len(schedule))]

    def extended(values: Array) -> Array:
        values = values[rows]
        values[switches] = 0.0
        return values

    values = extended(old.values)
    for k, targets in enumerate(schedule.values()):
        columns = np.array(list(targets)) - problem.first + model.lags
        values[switches[k], columns] = 1.0
        values[row_of(f"_target{k}"), columns] = list(targets.values())
    boundaries = replace(
        old,
        values=values,
        last=Guess(extended(old.last.values), old.last.is_unset[rows], old.last.is_written[rows]),
        reference=extended(old.reference),
        initial=None if old.initial is None else extended(old.initial),
        terminal=None if old.terminal is None else extended(old.terminal),
    )
    return replace(problem, model=model, boundaries=boundaries, switches=[row - model.n_endogenous for row in switches])


def _require_targets(problem: PlanProblem, values: Array, schedule: Schedule) -> None:
    """Check, in the user's variables, that each controlled one has the value that it was given."""
    for (row, _), targets in schedule.items():
        path = values[row, simulated_columns(problem.model, values)]
        for period, target in targets.items():
            name, value = problem.model.symbols.variables[row], path[period - problem.first]
            if not abs(value - target) <= 1e-7 * max(np.abs(path).max(), 1e-3):
                message = f"the path misses its control: {name} is {value:.6g} in period {period}, not {target:.6g}"
                raise SolveError(message, problem.span, "solve without a linearization fallback")
