"""Steady states in continuous time, the motion around them, and the commands `steady` and `check`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands import options
from dynnb.commands.calibration import require_parameters
from dynnb.commands.conditions import anchors
from dynnb.commands.continuous.exogenous import Beliefs
from dynnb.commands.diagnosis import ranked_residuals, steady_failure
from dynnb.commands.linearised import dynamics
from dynnb.commands.state import State
from dynnb.commands.steady_states.closed_form import evaluate_closed_form
from dynnb.commands.steady_states.edges import Edges
from dynnb.commands.steady_states.solving import guesses, imbalance, note_interior, preferred, steady_levels
from dynnb.commands.steady_states.static import static_problem
from dynnb.errors import ModelError, SolveError, counted, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Name, ValuesBlock, walk
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import Kind
from dynnb.results.events import Noted, SteadyStateFound, Tabled
from dynnb.results.provenance import STEADY, Levels
from dynnb.solvers.domains import Domains
from dynnb.solvers.dynamics import count_unstable
from dynnb.solvers.newton import Limits, Outcome
from dynnb.solvers.search import search_steady
from dynnb.solvers.steady import solve_steady

_SOLVERS = ("auto", "newton", "hybr", "lm", "kinsol", "homotopy", "broyden", "krylov", "df-sane", "anderson")


def model_of(state: State, span: Span) -> ContinuousModel:
    model = state.model(span)
    assert isinstance(model, ContinuousModel)
    require_parameters(state, model)
    return model


def guessed(state: State, model: ContinuousModel, levels: Levels) -> Levels:
    """`levels` with the values of `initial_guess`, and elsewhere a point inside each domain."""
    if not (state.definitions.guesses or model.has_domains):
        return levels
    lower, upper = model.domains(levels.values[model.declared :], state.parameters)
    changes = [(row, *guess) for row, guess in guesses(state, levels).items()]
    for row, value, source in changes:
        if not lower[row] < value < upper[row]:
            where = f"outside its domain, ({lower[row]:g}, {upper[row]:g})"
            raise ModelError(f"the guess for '{model.symbols.endogenous[row]}' is {value:g}, {where}", source.span)
    if (bounded := np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))).size:
        middle = Domains(lower, upper).levels(np.zeros(model.declared))[0]
        changes = [*((row, middle[row], levels.sources[row]) for row in bounded.tolist()), *changes]
    return levels.changed(changes)


class Rests:
    """The steady states that a command needs, each computed once."""

    def __init__(self, state: State, model: ContinuousModel) -> None:
        self._state, self._model = state, model
        self.known: dict[bytes, Levels] = {}

    def __call__(self, levels: Levels, span: Span) -> Levels:
        model = self._model
        key = levels.values[model.declared : None if model.is_timed else -1].tobytes()
        if key not in self.known:
            block, guess = self._state.definitions.closed_form, guessed(self._state, model, levels)
            values = self._closed_form(block, guess) if block else self._numerical(guess, span)
            self.known[key] = Levels(values, (STEADY,) * model.declared + levels.sources[model.declared :], True)
        return self.known[key]

    def _closed_form(self, block: ValuesBlock, guess: Levels) -> Array:
        state, model = self._state, self._model
        values, _, _, fault = evaluate_closed_form(state, block, guess.values)
        if not np.isfinite(values).all():
            raise SolveError(f"steady_state_model gives no steady state: {fault or 'a value is infinite'}", block.span)
        if imbalance(model, values, state.parameters).max() > 1e-8:
            text, place = ranked_residuals(model, model.static.residuals(model.static_inputs(values, state.parameters)))
            given = listing(f"{n} = {x:g}" for n, x in zip(model.symbols.exogenous[:-1], values[model.declared :]))
            message = f"the values of steady_state_model are no steady state{f' for {given}' * bool(given)}"
            state.warn(f"{message}, and are used all the same\n{text}", place, "mend the block, or remove it")
        return values

    def _numerical(self, guess: Levels, span: Span) -> Array:
        state, model = self._state, self._model
        is_off = any(command.option("nodomain") for command in state.commands)
        if is_off or not model.has_domains:
            return steady_levels(state, guess, span).values
        lower, upper = model.domains(guess.values[model.declared :], state.parameters)
        free = np.full(len(model.symbols.exogenous), np.inf)
        domains, unknowns = Domains(np.r_[lower, -free], np.r_[upper, free]), np.arange(model.declared)
        problem, start = (
            domains.restate(static_problem(model, model.static, state.parameters)),
            domains.unbounded(guess.values),
        )

        edges, names = Edges(model, state.parameters, guess.values), model.symbols.endogenous

        def reached(unbounded: Array) -> list[str]:
            """What lies on a declared bound, or on the edge of the equations' own domain."""
            values = domains.levels(unbounded)[0]
            found = []
            for name, value, low, high in zip(names, values.tolist(), lower.tolist(), upper.tolist()):
                if not value - low > 1e-13:
                    found.append(f"{name} - {low:g}" if low else name)
                elif not high - value > 1e-13:
                    found.append(f"{high:g} - {name}")
            return found or edges.reached(values)

        def is_inside(unbounded: Array) -> bool:
            return not reached(unbounded)

        first = solve_steady(problem, start, unknowns, Limits())
        if first.converged and is_inside(first.x):
            return domains.levels(first.x)[0]
        if found := search_steady(problem, start, unknowns, Limits(), state.search_seconds, is_inside):
            if on_edge := reached(first.x):
                note_interior(state, on_edge)
            roots = [replace(outcome, x=domains.levels(outcome.x)[0]) for outcome in found]
            return preferred(state, model, roots, span).x
        best = Outcome(first.stop, domains.levels(first.x)[0], first.residual)
        raise steady_failure(state, model, guess, best, span, " inside the declared domains")


def check_closed_form(state: State, block: ValuesBlock) -> None:
    """The block sets each variable once, from those above it."""
    unset = dict.fromkeys(state.symbols.endogenous)
    for entry in block.entries:
        for node in (node for node in walk(entry.value) if isinstance(node, Name) and node.name in unset):
            raise ModelError(f"'{node.name}' is used before it is set", node.span, "move its line up")
        for target in entry.targets:
            if state.symbols.expect(target, Kind.ENDOGENOUS).name not in unset:
                raise ModelError(f"steady_state_model sets '{target.name}' twice", target.span)
            del unset[target.name]
    if unset:
        raise ModelError(f"steady_state_model does not set {listing(unset)}", block.span, "it must set every variable")


def stability(state: State, model: ContinuousModel, rest: Levels) -> tuple[Array, str | None]:
    """The roots, and what is wrong with their count, if anything."""
    roots = dynamics(model, state.parameters).roots(model.all_levels(rest.values), rest.values[model.declared :])
    if roots is None:
        return np.zeros(0), "the equations do not determine all the slopes and algebraic variables"
    (unstable, neutral), jumps = count_unstable(roots), len(model.jumps)
    if unstable <= jumps <= unstable + neutral:
        return roots, None
    shown = listing(f"{root.real if not root.imag else root:.4g}" for root in roots[::-1])
    outcome = "no path converges" if unstable > jumps else "many paths converge"
    return roots, f"there are {counted(unstable, 'unstable root')} for {counted(jumps, 'jump')} ({shown}): {outcome}"


def _horizon(state: State) -> float | None:
    options_ = [option for each in state.commands if each.keyword == "simulate" and (option := each.option("t"))]
    return options.number(state, options_[-1]) if options_ else None


def _asked_for(state: State, command: Command) -> Levels:
    """The steady state at the date `t`: by default the horizon, or with no `simulate` the start."""
    horizon, option = _horizon(state), command.option("t")
    date = options.number(state, option) if option else horizon or 0.0
    if option and horizon is not None and date > horizon:
        raise ModelError(f"t = {date:g} lies after the horizon, T = {horizon:g}", option.span)
    levels = Beliefs(state, date).levels(date).changed(anchors.overrides(state, command.option("e")))
    return Rests(state, model_of(state, command.span))(levels, command.span)


def steady(state: State, command: Command) -> None:
    if options.choice(command, "solver", _SOLVERS) is None and (option := command.option("options")):
        raise ModelError("options belong to a solver", option.span, "name one with solver=")
    state.steady_state = _asked_for(state, command).values
    state.events.append(SteadyStateFound(state.steady_state, False))


def check(state: State, command: Command) -> None:
    model = model_of(state, command.span)
    roots, problem = stability(state, model, _asked_for(state, command))
    if problem and model.jumps.size:
        state.warn(f"at the steady state, {problem}", command.span)
    frame: Callable[[], pd.DataFrame] = partial(pd.DataFrame, {"real": roots.real, "imaginary": roots.imag})
    verdict = problem or f"the unstable roots match the {counted(len(model.jumps), 'jump')}"
    state.events += [Noted(f"Check: {verdict}."), Tabled("Roots at the steady state", frame, is_folded=True)]
