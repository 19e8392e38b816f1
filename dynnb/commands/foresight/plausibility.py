"""Checks on an experiment: it may be solvable, and still not be the one that was meant."""

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import stocks
from dynnb.commands.state import State
from dynnb.commands.steady_states.solving import imbalance, is_at_rest
from dynnb.errors import ModelError, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Equation
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.results.provenance import DEFAULT
from dynnb.results.trajectory import Trajectory

# The distance from its terminal value that a variable may have left in period T, as a share of the largest one.
_UNFINISHED = 0.1


def before_solving(state: State, trajectory: Trajectory, span: Span) -> None:
    model = trajectory.model
    if model.option("linear"):
        require_linear(model)
    if model.symbols.trends:
        require_balanced_growth(state, model, trajectory.last.values)
    if state.unused_block:
        hint = "run perfect_foresight_setup again after it"
        state.warn("this block comes after the set-up, so the solver does not see it", state.unused_block, hint)
    is_random = any(state.covariances.values()) and not (state.news or state.active_controls)
    if is_random and trajectory.terminal is not None and (trajectory.values == trajectory.values[:, :1]).all():
        hint = "write: var e; periods 1; values 0.01;"
        state.warn("nothing happens: a stderr or a variance has no effect under perfect foresight", span, hint)
    for equation in () if state.options.get("lmmcp") else model.bounds:
        hint = "write perfect_foresight_solver(lmmcp);"
        if equation.condition:
            raise ModelError("a ⟂ condition needs the solver option lmmcp", equation.span, hint)
        state.warn("without the option lmmcp, this equation's bound is not imposed", equation.span, hint)
    if trajectory.reference is None and state.file_paths:
        steady = model.graph.leaves_below(model.dynamic.equations, Kind.STEADY)
        if unset := [model.leaf_name(x) for x in steady if state.current.sources[x.position] is DEFAULT]:
            state.warn(f"{listing(unset)} is 0 by default: initval_file does not set it", span, "add 'steady;'")


def require_linear(model: Model) -> None:
    """Dynare would linearise such a model without a word."""
    graph, variables = model.graph, Kind.ENDOGENOUS | Kind.EXOGENOUS
    for row, equation in enumerate(model.dynamic.equations[: len(model.equations)]):
        for node in graph.below([equation], variables):
            op, varying = (graph.ops[node], [bool(graph.uses[each] & variables) for each in graph.operands[node]])
            if not (
                op in ("leaf", "+", "-", "neg") or (op == "*" and not all(varying)) or (op == "/" and not varying[1])
            ):
                name, span = model.equation(model.dynamic, row)
                raise ModelError(
                    f"the model is declared linear, but {name} is not", span, "write 'model;' without (linear)"
                )


def require_balanced_growth(state: State, model: Model, values: Array) -> None:
    """A trend drops out of an equation only if its level scales the residual alike at any two points."""
    rest = model.resting_inputs(values, state.parameters)
    random = np.random.default_rng(0)
    trend = np.repeat(random.uniform(1.1, 1.5, (len(model.symbols.trends), 2)), 2, axis=1)
    inputs = {**rest, (Kind.TREND, 0): trend}
    for shift in range(-model.lags - 1, model.leads + 2):
        for kind in (Kind.ENDOGENOUS, Kind.EXOGENOUS):
            base = rest[kind, 0][:, None]
            inputs[kind, shift] = base + 0.01 * (np.abs(base) + 0.01) * np.tile(random.random((len(base), 2)), 2)
    a, b, c, d = model.trending(inputs, (4,)).T
    for row in np.flatnonzero(np.abs(a * d - b * c) > 1e-6 * np.abs(a * d) + 1e-14):
        name, span = model.equation(model.dynamic, int(row))
        raise ModelError(
            f"the trends do not drop out of {name}: there is no balanced growth path", span, "check the deflators"
        )


def _defaulted(state: State, trajectory: Trajectory) -> list[str]:
    """Binding values that are 0 because nothing set them, where 0 does not look meant."""
    model, found = trajectory.model, []
    if not state.conditions and not any(DEFAULT in sources for sources in trajectory.sources):
        return []
    names, (history, future) = model.symbols.variables, model.binding
    usual = trajectory.last.values if trajectory.initial is None else trajectory.initial
    # Blocks with one purpose each leave more unset, and in them a value anywhere else shows that 0 is unusual.
    ends = np.maximum(np.abs(trajectory.values[:, 0] * bool(model.lags)), np.abs(trajectory.last.values))
    for row, column in np.argwhere(history):
        is_odd = abs(usual[row]) > 1e-10 or (state.conditions and trajectory.initial is None and ends[row] > 1e-10)
        if trajectory.sources[column][row] is DEFAULT and is_odd:
            found.append(f"{names[row]}({column + 1 - model.lags})")
    for row in range(model.declared, len(names)) if state.conditions else ():
        zeros = np.flatnonzero(trajectory.values[row, trajectory.inside] == 0) + 1
        is_set = [any(s.row == row and s.first <= period <= s.last for s in state.shocks) for period in zeros]
        if (
            trajectory.middle[row] is DEFAULT
            and not all(is_set)
            and abs(usual[row]) + abs(trajectory.last.values[row]) > 0
        ):
            found.append(f"{names[row]} in period {zeros[is_set.index(False)]}")
    unset = [row for row in np.flatnonzero(future[:, :1].any(axis=1)) if trajectory.sources[-1][row] is DEFAULT]
    if unset and trajectory.terminal is None:
        suspects = _off_balance(state, trajectory)
        found += [f"{names[row]}({trajectory.periods + 1})" for row in unset if row in suspects]
    # A planner who starts afresh has made no promises, so 0 is right for a multiplier.
    return [each for each in found if each.partition("(")[0] not in model.symbols.hidden]


def _off_balance(state: State, trajectory: Trajectory) -> set[int]:
    """The rows of the variables in those static equations that the terminal values miss."""
    model, variables = trajectory.model, Kind.ENDOGENOUS | Kind.EXOGENOUS
    missed = np.flatnonzero(imbalance(model, trajectory.last.values, state.parameters) > 1e-4)
    leaves = model.graph.leaves_below([model.static.equations[row] for row in missed], variables)
    return {leaf.position + (model.declared if leaf.kind == Kind.EXOGENOUS else 0) for leaf in leaves}


def _restless(state: State, trajectory: Trajectory) -> list[str]:
    """The forward-looking variables, if the terminal values are no steady state."""
    model = trajectory.model
    jumps = np.flatnonzero(model.binding[1][: model.declared].any(axis=1))
    # Parameters may have changed since the set-up.
    if not jumps.size or is_at_rest(state, trajectory.last):
        return []
    return [model.symbols.endogenous[row] for row in jumps]


def _unfinished(trajectory: Trajectory) -> list[str]:
    model, values = trajectory.model, trajectory.values[: trajectory.model.declared]
    history, future = (each[: model.declared].any(axis=1) for each in model.binding)
    if not future.any() or trajectory.periods < 2:
        return []
    terminal, last = values[:, -1], trajectory.inside.stop - 1
    gaps = np.abs(values[:, trajectory.inside] - terminal[:, None])
    moves = gaps / np.where(np.abs(terminal) > 1e-8, np.abs(terminal), 1.0)[:, None]
    # A variable that hardly moves beside the others does not count, however slowly it returns.
    is_far = moves[:, -1] > max(_UNFINISHED * moves[history | future].max(), 1e-5)
    if not is_far.any():
        return []
    # A state with a unit root, such as a price level, comes to rest wherever the shocks leave it.
    has_settled = ~future & (np.abs(values[:, last] - values[:, last - 1]) < 1e-3 * gaps[:, -1])
    return [model.symbols.endogenous[row] for row in np.flatnonzero(is_far & (history | future) & ~has_settled)]


def _misdated(state: State, trajectory: Trajectory) -> tuple[Equation, str] | None:
    rest = trajectory.initial if trajectory.terminal is None else trajectory.terminal
    return stocks.misdated(trajectory.model, trajectory.last.values if rest is None else rest, state.parameters)


def after_solving(state: State, trajectory: Trajectory, span: Span) -> None:
    if found := _misdated(state, trajectory):
        message = f"'{found[1]}' has a lead and no lag, so it jumps in period 1, and many paths are stable"
        state.warn(message, found[0].span, stocks.mend(found[1]))
    if defaulted := _defaulted(state, trajectory):
        hint = "histval sets to 0 all that it omits" if state.history else "give a value in initval or endval"
        hint = "each block sets its own periods only; permanent_shock sets 1 to T" if state.conditions else hint
        state.warn(f"the path depends on {listing(defaulted)}, which got no value and so 0 by default", span, hint)
    if restless := _restless(state, trajectory):
        hint = "put 'steady;' after the last initval or endval, and after any change of a parameter"
        hint = "write terminal_conditions(steady_state);" if state.conditions else hint
        hint = "the last observations of the file are the terminal values" if state.file_paths else hint
        state.warn(
            f"the terminal values of {listing(restless)} are no steady state, which bends the end of the path",
            span,
            hint,
        )
    elif unfinished := _unfinished(trajectory):
        message = f"by period {trajectory.periods}, {listing(unfinished)} did not come near the terminal values"
        state.warn(
            f"{message}: the horizon may be too short", span, "simulate more periods, and see whether the path changes"
        )


def likely_cause(state: State, trajectory: Trajectory) -> str | None:
    """A hint for a solve that failed."""
    if found := _misdated(state, trajectory):
        return stocks.mend(found[1])
    if defaulted := _defaulted(state, trajectory):
        return f"{listing(defaulted)} got no value, and so 0 by default"
    if _restless(state, trajectory):
        return "the terminal values are no steady state: put 'steady;' after the last initval or endval"
    return None
