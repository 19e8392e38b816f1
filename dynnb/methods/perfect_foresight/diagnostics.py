"""Checks on an experiment: it may be solvable, and still not be the one that was meant."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.errors import listing
from dynnb.language.syntax import Equation
from dynnb.methods import stocks
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.perfect_foresight import terminal
from dynnb.methods.perfect_foresight.experiments import path_jacobian
from dynnb.methods.perfect_foresight.shocks import ShockValues
from dynnb.methods.provenance import DEFAULT, Levels
from dynnb.methods.steady_state.static import imbalance
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind
from dynnb.model.model import Model


class PathFacts(NamedTuple):
    """What the checks need besides the path. The flags tell how the experiment is written, so that a hint fits it.

    `nearby_steady_state` gives the steady state that some values lead to without a search, or None.
    `has_whole_history` if a `histval` sets all of the history, and not only the values that it names.
    """

    parameters: Array
    is_steady: Callable[[Levels], bool]
    nearby_steady_state: Callable[[Levels], Array | None]
    shocks: Sequence[ShockValues] = ()
    has_endval: bool = False
    has_histval: bool = False
    has_whole_history: bool = False
    has_data_file: bool = False
    has_one_purpose_blocks: bool = False
    has_surprises: bool = False


def _defaulted(facts: PathFacts, trajectory: Trajectory) -> list[str]:
    """Binding values that are 0 because nothing set them, where 0 does not look meant."""
    model, found = trajectory.model, []
    if not facts.has_one_purpose_blocks and not any(DEFAULT in sources for sources in trajectory.sources):
        return []
    names, (history, future) = model.symbols.variables, model.boundary_mask
    usual = trajectory.last.values if trajectory.initial is None else trajectory.initial
    # Blocks with one purpose each leave more unset, and in them a value anywhere else shows that 0 is unusual.
    ends = np.abs(trajectory.last.values)
    if model.lags:
        ends = np.maximum(ends, np.abs(trajectory.values[:, 0]))
    for row, column in np.argwhere(history):
        is_set_elsewhere = facts.has_one_purpose_blocks and trajectory.initial is None and ends[row] > 1e-10
        if trajectory.sources[column][row] is DEFAULT and (abs(usual[row]) > 1e-10 or is_set_elsewhere):
            found.append(f"{names[row]}({column + 1 - model.lags})")
    if facts.has_one_purpose_blocks:
        for row in range(model.n_endogenous, len(names)):
            is_usually_zero = not abs(usual[row]) + abs(trajectory.last.values[row]) > 0
            if trajectory.middle[row] is DEFAULT and not is_usually_zero:
                zeros = np.flatnonzero(trajectory.values[row, trajectory.inside] == 0) + 1
                shocks = [shock for shock in facts.shocks if shock.row == row]
                if omitted := [t for t in zeros if not any(shock.first <= t <= shock.last for shock in shocks)]:
                    found.append(f"{names[row]} in period {omitted[0]}")
    unset = [row for row in np.flatnonzero(future[:, :1].any(axis=1)) if trajectory.sources[-1][row] is DEFAULT]
    if unset and trajectory.terminal is None:
        suspects = _off_balance(facts, trajectory)
        found += [f"{names[row]}({trajectory.periods + 1})" for row in unset if row in suspects]
    # A planner who starts afresh has made no promises, so 0 is right for a multiplier.
    return [each for each in found if each.partition("(")[0] not in model.symbols.hidden]


def _off_balance(facts: PathFacts, trajectory: Trajectory) -> set[int]:
    """The rows of the variables in those static equations that the terminal values miss."""
    model, variables = trajectory.model, Kind.ENDOGENOUS | Kind.EXOGENOUS
    missed = np.flatnonzero(imbalance(model, trajectory.last.values, facts.parameters) > 1e-4)
    leaves = model.graph.leaves_below([model.static.equations[row] for row in missed], variables)
    return {leaf.position + (model.n_endogenous if leaf.kind == Kind.EXOGENOUS else 0) for leaf in leaves}


def _has_lead(model: Model) -> Mask:
    return np.asarray(model.boundary_mask[1][: model.n_endogenous].any(axis=1))


def _terminal_steady_state(facts: PathFacts, trajectory: Trajectory, is_forward: Mask) -> Array | None:
    """Among the steady states near the end of the path, one that has the terminal values which bind, if any does."""
    last, declared = trajectory.last, trajectory.model.n_endogenous
    # With a unit root, the steady state that counts is the one that the path comes to.
    reached = last.values.copy()
    reached[:declared] = np.where(
        is_forward, reached[:declared], trajectory.values[:declared, trajectory.inside][:, -1]
    )
    found = None
    for start in (reached, last.values, terminal.binding_values(trajectory.model, trajectory.values, last.values)):
        steady = facts.nearby_steady_state(Levels(start, last.sources))
        if not terminal.terminal_gaps(last.values, steady, is_forward).binding:
            return steady
        found = steady if found is None else found
    return found


def _steady_hint(facts: PathFacts, trajectory: Trajectory, row: int) -> str:
    """How to end at a steady state, and keep the start. `row` is a forward-looking variable."""
    model = trajectory.model
    if facts.has_data_file:
        return "the last observations of the file are the terminal values"
    if facts.has_one_purpose_blocks:
        return "write terminal_conditions(steady_state);"
    if trajectory.terminal is not None:
        return "run the set-up again, after the change of a parameter and a 'steady;'"
    if facts.has_endval:
        return "put 'steady;' after the last initval or endval, and after any change of a parameter"
    if facts.has_whole_history or not model.boundary_mask[0][: model.n_endogenous].any():
        return "put 'steady;' after initval, and after any change of a parameter"
    # The block needs one line, which is only a guess; and 0 is a poor one.
    guess = f"{model.symbols.endogenous[row]} = {trajectory.last.values[row] or 1:.6g};"
    return (
        f"to keep the start and end at the steady state, put 'endval; {guess} end; steady;' just before the set-up; "
        "to start at the steady state too, put 'steady;' after initval and any change of a parameter"
    )


def _terminal_diagnostics(facts: PathFacts, trajectory: Trajectory) -> list[Diagnostic]:
    """Whether the terminal values are a steady state, and whether the path has come near them by period T."""
    model, last = trajectory.model, trajectory.last
    is_forward, names = _has_lead(model), model.symbols.endogenous
    if not is_forward.any():
        return []
    end = trajectory.values[:, -1]
    # Parameters may have changed since the set-up.
    is_steady = facts.is_steady(last)
    if is_steady and not terminal.unfinished(trajectory, end, is_forward):
        return []
    is_forward = terminal.effective_leads(model, path_jacobian(trajectory, facts.parameters))
    if not is_forward.any():
        return []
    found = []
    if not is_steady:
        steady = _terminal_steady_state(facts, trajectory, is_forward)
        gaps = terminal.terminal_gaps(last.values, steady, is_forward)
        if steady is None or gaps.binding:
            message = f"the terminal values of {listing(names[row] for row in gaps.binding)} are no steady state"
            hint = _steady_hint(facts, trajectory, gaps.binding[0])
            return [Diagnostic(f"{message}, which bends the end of the path", hint=hint)]
        if gaps.idle:
            found.append(_idle_values(trajectory, gaps.idle, steady))
        end = steady
    if unfinished := terminal.unfinished(trajectory, end, is_forward):
        message = f"by period {trajectory.periods}, {listing(unfinished)} did not come near the terminal values"
        hint = "simulate more periods, and see whether the path changes"
        found.append(Diagnostic(f"{message}: the horizon may be too short", hint=hint))
    return found


def _idle_values(trajectory: Trajectory, rows: list[int], steady: Array) -> Diagnostic:
    """Terminal values that no equation reads, and to which the path therefore seems to leap after period T."""
    names, sources = trajectory.model.symbols.endogenous, trajectory.last.sources
    written = [row for row in rows if sources[row].label in ("endval", "terminal_conditions")]
    shown = listing(names[row] for row in written or rows)
    text = f"no equation reads {shown} after period {trajectory.periods}, so the leap after it is only the boundary row"
    if not written:
        return Diagnostic(f"{text[0].upper()}{text[1:]}.", is_warning=False)
    source, values = sources[written[0]], listing(f"{names[row]} = {steady[row]:.6g}" for row in written)
    hint = f"only a variable with a lead takes a terminal value; the steady state has {values}"
    return Diagnostic(f"{shown} in {source.label} has no effect on the path: {text}", source.span, hint)


@lru_cache(maxsize=4)
def _steady_state_operands(model: Model) -> list[int]:
    """The variables of which an equation takes steady_state()."""
    return sorted({leaf.position for leaf in model.graph.leaves_below(model.dynamic.equations, Kind.STEADY)})


def _steady_state_operator(facts: PathFacts, trajectory: Trajectory) -> list[Diagnostic]:
    """Says which of an experiment's steady states `steady_state(y)` in an equation stands for."""
    model, reference = trajectory.model, trajectory.reference
    rows = _steady_state_operands(model)
    if not rows or reference is None:
        return []
    names, levels = model.symbols.endogenous, Levels(reference, trajectory.last.sources)
    values = listing((f"steady_state({names[row]}) = {reference[row]:.6g}" for row in rows), 4)
    if not facts.is_steady(levels):
        steady = facts.nearby_steady_state(levels)
        if steady is None or terminal.differs(reference, steady)[rows].any():
            # Where initval_file leaves it at 0, that has been said.
            if facts.has_data_file:
                return []
            message = f"in the equations, {values}, as given last, although that is no steady state"
            return [Diagnostic(message, hint=_steady_hint(facts, trajectory, rows[0]))]
    start = trajectory.first.values
    if facts.has_surprises:
        text = f"the terminal steady state that is expected at the time; after the last surprise, {values}"
    elif terminal.differs(reference, trajectory.last.values)[rows].any():
        text = f"the steady state that was computed last, after the set-up: {values}"
    elif trajectory.initial is not None and terminal.differs(start, reference)[rows].any():
        text = f"the terminal steady state in all periods, not the initial one: {values}"
    else:
        text = f"the terminal steady state: {values}"
    return [Diagnostic(f"In the equations, steady_state() means {text}.", is_warning=False)]


def _misdated(facts: PathFacts, trajectory: Trajectory) -> tuple[Equation, str] | None:
    """The equation and the name of a stock that is written with a lead, if the eigenvalues show one."""
    model, steady = trajectory.model, trajectory.initial if trajectory.terminal is None else trajectory.terminal
    if steady is not None:
        return stocks.misdated(model, steady, facts.parameters)
    if not stocks.misdated(model, trajectory.last.values, facts.parameters):
        return None
    # Away from a steady state, the eigenvalues may mislead.
    steady = _terminal_steady_state(facts, trajectory, _has_lead(model))
    return stocks.misdated(model, trajectory.last.values if steady is None else steady, facts.parameters)


def path_diagnostics(facts: PathFacts, trajectory: Trajectory) -> list[Diagnostic]:
    """The warnings and notes on a solved path."""
    found = []
    if misdated := _misdated(facts, trajectory):
        equation, name = misdated
        message = f"'{name}' has a lead and no lag, so it jumps in period 1, and many paths are stable"
        found.append(Diagnostic(message, equation.span, stocks.mend(name)))
    if defaulted := _defaulted(facts, trajectory):
        if facts.has_one_purpose_blocks:
            hint = "each block sets its own periods only; permanent_shock sets 1 to T"
        elif facts.has_histval:
            hint = "histval sets to 0 all that it omits"
        else:
            hint = "give a value in initval or endval"
        message = f"the path depends on {listing(defaulted)}, which got no value and so 0 by default"
        found.append(Diagnostic(message, hint=hint))
    return found + _terminal_diagnostics(facts, trajectory) + _steady_state_operator(facts, trajectory)


def likely_cause(facts: PathFacts, trajectory: Trajectory) -> str | None:
    """A hint for a solve that failed."""
    if found := _misdated(facts, trajectory):
        return stocks.mend(found[1])
    defaulted, forward = _defaulted(facts, trajectory), np.flatnonzero(_has_lead(trajectory.model))
    cause = f"{listing(defaulted)} got no value, and so 0 by default" if defaulted else None
    if not forward.size or facts.is_steady(trajectory.last):
        return cause
    cause, mend = f"{cause}; " if cause else "", _steady_hint(facts, trajectory, int(forward[0]))
    return f"{cause}the terminal values are no steady state: {mend}"
