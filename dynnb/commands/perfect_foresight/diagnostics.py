"""Checks on an experiment: it may be solvable, and still not be the one that was meant."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.commands.conditions.parts import (
    FILE_PATHS,
    HISTORY,
    INITIAL_LEVELS,
    ONE_PURPOSE_BLOCKS,
    SHOCKS,
    UNUSED_BLOCK,
)
from dynnb.commands.context import Context
from dynnb.commands.parts import LEVELS, PARAMETERS, VARIANCES
from dynnb.commands.perfect_foresight.parts import ACTIVE_CONTROLS, INFORMATION_SETS
from dynnb.commands.steady_state.solving import find_steady_state, imbalance, is_steady_state
from dynnb.display.events import Note
from dynnb.errors import DynnbError, ModelError, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Equation
from dynnb.methods import stocks
from dynnb.methods.perfect_foresight import terminal
from dynnb.methods.perfect_foresight.experiments import path_jacobian
from dynnb.methods.provenance import DEFAULT, Levels
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind
from dynnb.model.model import Model


def before_solving(context: Context, trajectory: Trajectory, span: Span) -> None:
    model = trajectory.model
    if model.option("linear"):
        require_linear(model)
    if model.symbols.trends:
        require_balanced_growth(context, model, trajectory.last.values)
    if context[UNUSED_BLOCK]:
        hint = "run perfect_foresight_setup again after it"
        context.warn("this block comes after the set-up, so the solver does not see it", context[UNUSED_BLOCK], hint)
    is_random = any(context[VARIANCES].values()) and not (context[INFORMATION_SETS] or context[ACTIVE_CONTROLS])
    if is_random and trajectory.terminal is not None and (trajectory.values == trajectory.values[:, :1]).all():
        hint = "write: var e; periods 1; values 0.01;"
        context.warn("nothing happens: a stderr or a variance has no effect under perfect foresight", span, hint)
    for equation in () if context.options.get("lmmcp") else model.bounds:
        hint = "write perfect_foresight_solver(lmmcp);"
        if equation.condition:
            raise ModelError("a ⟂ condition needs the solver option lmmcp", equation.span, hint)
        context.warn("without the option lmmcp, this equation's bound is not imposed", equation.span, hint)
    if trajectory.reference is None and context[FILE_PATHS]:
        steady = model.graph.leaves_below(model.dynamic.equations, Kind.STEADY)
        if unset := [model.leaf_name(x) for x in steady if context[LEVELS].sources[x.position] is DEFAULT]:
            context.warn(f"{listing(unset)} is 0 by default: initval_file does not set it", span, "add 'steady;'")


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


def require_balanced_growth(context: Context, model: Model, values: Array) -> None:
    """A trend drops out of an equation only if its level scales the residual alike at any two points."""
    rest = model.steady_state_inputs(values, context[PARAMETERS])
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


def _defaulted(context: Context, trajectory: Trajectory) -> list[str]:
    """Binding values that are 0 because nothing set them, where 0 does not look meant."""
    model, found = trajectory.model, []
    if not context[ONE_PURPOSE_BLOCKS] and not any(DEFAULT in sources for sources in trajectory.sources):
        return []
    names, (history, future) = model.symbols.variables, model.boundary_mask
    usual = trajectory.last.values if trajectory.initial is None else trajectory.initial
    # Blocks with one purpose each leave more unset, and in them a value anywhere else shows that 0 is unusual.
    ends = np.maximum(np.abs(trajectory.values[:, 0] * bool(model.lags)), np.abs(trajectory.last.values))
    for row, column in np.argwhere(history):
        is_odd = abs(usual[row]) > 1e-10 or (
            context[ONE_PURPOSE_BLOCKS] and trajectory.initial is None and ends[row] > 1e-10
        )
        if trajectory.sources[column][row] is DEFAULT and is_odd:
            found.append(f"{names[row]}({column + 1 - model.lags})")
    for row in range(model.n_endogenous, len(names)) if context[ONE_PURPOSE_BLOCKS] else ():
        zeros = np.flatnonzero(trajectory.values[row, trajectory.inside] == 0) + 1
        is_set = [any(s.row == row and s.first <= period <= s.last for s in context[SHOCKS]) for period in zeros]
        if (
            trajectory.middle[row] is DEFAULT
            and not all(is_set)
            and abs(usual[row]) + abs(trajectory.last.values[row]) > 0
        ):
            found.append(f"{names[row]} in period {zeros[is_set.index(False)]}")
    unset = [row for row in np.flatnonzero(future[:, :1].any(axis=1)) if trajectory.sources[-1][row] is DEFAULT]
    if unset and trajectory.terminal is None:
        suspects = _off_balance(context, trajectory)
        found += [f"{names[row]}({trajectory.periods + 1})" for row in unset if row in suspects]
    # A planner who starts afresh has made no promises, so 0 is right for a multiplier.
    return [each for each in found if each.partition("(")[0] not in model.symbols.hidden]


def _off_balance(context: Context, trajectory: Trajectory) -> set[int]:
    """The rows of the variables in those static equations that the terminal values miss."""
    model, variables = trajectory.model, Kind.ENDOGENOUS | Kind.EXOGENOUS
    missed = np.flatnonzero(imbalance(model, trajectory.last.values, context[PARAMETERS]) > 1e-4)
    leaves = model.graph.leaves_below([model.static.equations[row] for row in missed], variables)
    return {leaf.position + (model.n_endogenous if leaf.kind == Kind.EXOGENOUS else 0) for leaf in leaves}


def _has_lead(model: Model) -> Mask:
    return np.asarray(model.boundary_mask[1][: model.n_endogenous].any(axis=1))


def _nearby_steady_state(context: Context, levels: Levels, span: Span) -> Array | None:
    """The steady state that `levels` lead to without a search. Many models that can be simulated have none."""
    with suppress(DynnbError):
        return find_steady_state(context.fork(), levels, span, nearby=True).values
    return None


def _terminal_steady_state(context: Context, trajectory: Trajectory, is_forward: Mask, span: Span) -> Array | None:
    """Among the steady states near the end of the path, one that has the terminal values which bind, if any does."""
    last, declared = trajectory.last, trajectory.model.n_endogenous
    # With a unit root, the steady state that counts is the one that the path comes to.
    reached = last.values.copy()
    reached[:declared] = np.where(
        is_forward, reached[:declared], trajectory.values[:declared, trajectory.inside][:, -1]
    )
    found = None
    for start in (reached, last.values, terminal.binding_values(trajectory)):
        steady = _nearby_steady_state(context, Levels(start, last.sources), span)
        if not terminal.terminal_gaps(last.values, steady, is_forward).binding:
            return steady
        found = steady if found is None else found
    return found


def _steady_hint(context: Context, trajectory: Trajectory, row: int) -> str:
    """How to end at a steady state, and keep the start. `row` is a forward-looking variable."""
    model = trajectory.model
    if context[FILE_PATHS]:
        return "the last observations of the file are the terminal values"
    if context[ONE_PURPOSE_BLOCKS]:
        return "write terminal_conditions(steady_state);"
    if trajectory.terminal is not None:
        return "run the set-up again, after the change of a parameter and a 'steady;'"
    if context[INITIAL_LEVELS] is not None:
        return "put 'steady;' after the last initval or endval, and after any change of a parameter"
    has_own_history = context[HISTORY] is not None and not context[HISTORY].keeps_omitted
    if has_own_history or not model.boundary_mask[0][: model.n_endogenous].any():
        return "put 'steady;' after initval, and after any change of a parameter"
    # The block needs one line, which is only a guess; and 0 is a poor one.
    guess = f"{model.symbols.endogenous[row]} = {trajectory.last.values[row] or 1:.6g};"
    return (
        f"to keep the start and end at the steady state, put 'endval; {guess} end; steady;' just before the set-up; "
        "to start at the steady state too, put 'steady;' after initval and any change of a parameter"
    )


def _check_terminal_values(context: Context, trajectory: Trajectory, span: Span) -> None:
    model, last = trajectory.model, trajectory.last
    is_forward, names = _has_lead(model), model.symbols.endogenous
    if not is_forward.any():
        return
    end = trajectory.values[:, -1]
    # Parameters may have changed since the set-up.
    is_steady = is_steady_state(context, last)
    if is_steady and not terminal.unfinished(trajectory, end, is_forward):
        return
    is_forward = terminal.effective_leads(model, path_jacobian(trajectory, context[PARAMETERS]))
    if not is_forward.any():
        return
    if not is_steady:
        steady = _terminal_steady_state(context, trajectory, is_forward, span)
        gaps = terminal.terminal_gaps(last.values, steady, is_forward)
        if steady is None or gaps.binding:
            message = f"the terminal values of {listing(names[row] for row in gaps.binding)} are no steady state"
            context.warn(
                f"{message}, which bends the end of the path", span, _steady_hint(context, trajectory, gaps.binding[0])
            )
            return
        _report_idle_values(context, trajectory, gaps.idle, steady)
        end = steady
    if unfinished := terminal.unfinished(trajectory, end, is_forward):
        message = f"by period {trajectory.periods}, {listing(unfinished)} did not come near the terminal values"
        hint = "simulate more periods, and see whether the path changes"
        context.warn(f"{message}: the horizon may be too short", span, hint)


def _report_idle_values(context: Context, trajectory: Trajectory, rows: list[int], steady: Array) -> None:
    """Terminal values that no equation reads, and to which the path therefore seems to leap after period T."""
    names, sources = trajectory.model.symbols.endogenous, trajectory.last.sources
    if not rows:
        return
    written = [row for row in rows if sources[row].label in ("endval", "terminal_conditions")]
    shown = listing(names[row] for row in written or rows)
    text = f"no equation reads {shown} after period {trajectory.periods}, so the leap after it is only the boundary row"
    if not written:
        context.show(Note(f"{text[0].upper()}{text[1:]}."))
        return
    source, values = sources[written[0]], listing(f"{names[row]} = {steady[row]:.6g}" for row in written)
    hint = f"only a variable with a lead takes a terminal value; the steady state has {values}"
    context.warn(f"{shown} in {source.label} has no effect on the path: {text}", source.span, hint)


@lru_cache(maxsize=4)
def _steady_state_operands(model: Model) -> list[int]:
    """The variables of which an equation takes steady_state()."""
    return sorted({leaf.position for leaf in model.graph.leaves_below(model.dynamic.equations, Kind.STEADY)})


def _explain_steady_state_operator(context: Context, trajectory: Trajectory, span: Span) -> None:
    """Says which of an experiment's steady states `steady_state(y)` in an equation stands for."""
    model, reference = trajectory.model, trajectory.reference
    rows = _steady_state_operands(model)
    if not rows or reference is None:
        return
    names, levels = model.symbols.endogenous, Levels(reference, trajectory.last.sources)
    values = listing((f"steady_state({names[row]}) = {reference[row]:.6g}" for row in rows), 4)
    if not is_steady_state(context, levels):
        steady = _nearby_steady_state(context, levels, span)
        if steady is None or terminal.differs(reference, steady)[rows].any():
            # Where initval_file leaves it at 0, that has been said.
            if not context[FILE_PATHS]:
                message = f"in the equations, {values}, as given last, although that is no steady state"
                context.warn(message, span, _steady_hint(context, trajectory, rows[0]))
            return
    start = trajectory.first.values
    if context[INFORMATION_SETS]:
        text = f"the terminal steady state that is expected at the time; after the last surprise, {values}"
    elif terminal.differs(reference, trajectory.last.values)[rows].any():
        text = f"the steady state that was computed last, after the set-up: {values}"
    elif trajectory.initial is not None and terminal.differs(start, reference)[rows].any():
        text = f"the terminal steady state in all periods, not the initial one: {values}"
    else:
        text = f"the terminal steady state: {values}"
    context.show(Note(f"In the equations, steady_state() means {text}."))


def _misdated(context: Context, trajectory: Trajectory) -> tuple[Equation, str] | None:
    model, steady = trajectory.model, trajectory.initial if trajectory.terminal is None else trajectory.terminal
    if steady is not None:
        return stocks.misdated(model, steady, context[PARAMETERS])
    if not stocks.misdated(model, trajectory.last.values, context[PARAMETERS]):
        return None
    # Away from a steady state, the eigenvalues may mislead.
    steady = _terminal_steady_state(context, trajectory, _has_lead(model), trajectory.span)
    return stocks.misdated(model, trajectory.last.values if steady is None else steady, context[PARAMETERS])


def after_solving(context: Context, trajectory: Trajectory, span: Span) -> None:
    if found := _misdated(context, trajectory):
        message = f"'{found[1]}' has a lead and no lag, so it jumps in period 1, and many paths are stable"
        context.warn(message, found[0].span, stocks.mend(found[1]))
    if defaulted := _defaulted(context, trajectory):
        hint = "histval sets to 0 all that it omits" if context[HISTORY] else "give a value in initval or endval"
        hint = (
            "each block sets its own periods only; permanent_shock sets 1 to T" if context[ONE_PURPOSE_BLOCKS] else hint
        )
        context.warn(f"the path depends on {listing(defaulted)}, which got no value and so 0 by default", span, hint)
    _check_terminal_values(context, trajectory, span)
    _explain_steady_state_operator(context, trajectory, span)


def likely_cause(context: Context, trajectory: Trajectory) -> str | None:
    """A hint for a solve that failed."""
    if found := _misdated(context, trajectory):
        return stocks.mend(found[1])
    defaulted, forward = _defaulted(context, trajectory), np.flatnonzero(_has_lead(trajectory.model))
    cause = f"{listing(defaulted)} got no value, and so 0 by default" if defaulted else None
    if not forward.size or is_steady_state(context, trajectory.last):
        return cause
    cause, mend = f"{cause}; " if cause else "", _steady_hint(context, trajectory, int(forward[0]))
    return f"{cause}the terminal values are no steady state: {mend}"
