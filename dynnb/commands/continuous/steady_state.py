"""Steady states in continuous time, the motion around them, and the commands `steady` and `check`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands import old_options
from dynnb.commands.calibration import require_parameters
from dynnb.commands.conditions import anchors
from dynnb.commands.context import Context
from dynnb.commands.continuous.exogenous import Beliefs
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import PARAMETERS, PATH, STEADY_STATE, STEADY_STATE_MODEL
from dynnb.commands.steady_state.closed_form import evaluate_closed_form
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import find_steady_state, guesses, imbalance, note_interior, preferred
from dynnb.display.events import Note, SteadyStateFound, TableShown
from dynnb.errors import ModelError, SolveError, counted, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Name, ValuesBlock, flatten, walk
from dynnb.methods.linearised import dynamics
from dynnb.methods.provenance import STEADY, Levels
from dynnb.methods.steady_state.edges import Edges
from dynnb.methods.steady_state.failures import ranked_residuals, steady_failure
from dynnb.methods.steady_state.static import static_problem
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import Kind
from dynnb.solvers.domains import Domains
from dynnb.solvers.dynamics import count_unstable
from dynnb.solvers.newton import NewtonOptions, RootResult
from dynnb.solvers.search import search_steady
from dynnb.solvers.steady import solve_steady

_SOLVERS = ("auto", "newton", "hybr", "lm", "kinsol", "homotopy", "broyden", "krylov", "df-sane", "anderson")


def _commands(context: Context) -> list[Command]:
    """In continuous time, commands hold for the whole program: `steady` needs the horizon, `simulate` its options."""
    return [each for each in flatten(context.replay.statements) if isinstance(each, Command)]


def model_of(context: Context, span: Span) -> ContinuousModel:
    model = context.model(span)
    assert isinstance(model, ContinuousModel)
    require_parameters(context, model)
    return model


def guessed(context: Context, model: ContinuousModel, levels: Levels) -> Levels:
    """`levels` with the values of `initial_guess`, and elsewhere a point inside each domain."""
    if not (context.definitions.guesses or model.has_domains):
        return levels
    lower, upper = model.domains(levels.values[model.n_endogenous :], context[PARAMETERS])
    changes = [(row, *guess) for row, guess in guesses(context, levels).items()]
    for row, value, source in changes:
        if not lower[row] < value < upper[row]:
            where = f"outside its domain, ({lower[row]:g}, {upper[row]:g})"
            raise ModelError(f"the guess for '{model.symbols.endogenous[row]}' is {value:g}, {where}", source.span)
    if (bounded := np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))).size:
        middle = Domains(lower, upper).levels(np.zeros(model.n_endogenous))[0]
        changes = [*((row, middle[row], levels.sources[row]) for row in bounded.tolist()), *changes]
    return levels.changed(changes)


class SteadyStates:
    """The steady states that a command needs, each computed once."""

    def __init__(self, context: Context, model: ContinuousModel) -> None:
        self._context, self._model = context, model
        self.known: dict[bytes, Levels] = {}

    def __call__(self, levels: Levels, span: Span) -> Levels:
        model = self._model
        key = levels.values[model.n_endogenous : None if model.is_timed else -1].tobytes()
        if key not in self.known:
            block, guess = self._context.definitions.closed_form, guessed(self._context, model, levels)
            values = self._closed_form(block, guess) if block else self._numerical(guess, span)
            self.known[key] = Levels(
                values, (STEADY,) * model.n_endogenous + levels.sources[model.n_endogenous :], True
            )
        return self.known[key]

    def _closed_form(self, block: ValuesBlock, guess: Levels) -> Array:
        context, model = self._context, self._model
        values, _, _, fault = evaluate_closed_form(context, block, guess.values)
        if not np.isfinite(values).all():
            raise SolveError(f"steady_state_model gives no steady state: {fault or 'a value is infinite'}", block.span)
        if imbalance(model, values, context[PARAMETERS]).max() > 1e-8:
            text, place = ranked_residuals(
                model, model.static.residuals(model.static_inputs(values, context[PARAMETERS]))
            )
            given = listing(f"{n} = {x:g}" for n, x in zip(model.symbols.exogenous[:-1], values[model.n_endogenous :]))
            message = f"the values of steady_state_model are no steady state{f' for {given}' * bool(given)}"
            context.warn(f"{message}, and are used all the same\n{text}", place, "mend the block, or remove it")
        return values

    def _numerical(self, guess: Levels, span: Span) -> Array:
        context, model = self._context, self._model
        is_off = any(statement.option("nodomain") for statement in _commands(context))
        if is_off or not model.has_domains:
            return find_steady_state(context, guess, span).values
        lower, upper = model.domains(guess.values[model.n_endogenous :], context[PARAMETERS])
        free = np.full(len(model.symbols.exogenous), np.inf)
        domains, unknowns = Domains(np.r_[lower, -free], np.r_[upper, free]), np.arange(model.n_endogenous)
        problem, start = (
            domains.restate(static_problem(model, model.static, context[PARAMETERS])),
            domains.unbounded(guess.values),
        )

        edges, names = Edges(model, context[PARAMETERS], guess.values), model.symbols.endogenous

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

        first = solve_steady(problem, start, unknowns, NewtonOptions())
        if first.converged and is_inside(first.x):
            return domains.levels(first.x)[0]
        if found := search_steady(problem, start, unknowns, NewtonOptions(), context.replay.search_seconds, is_inside):
            if on_edge := reached(first.x):
                note_interior(context, on_edge)
            roots = [replace(outcome, x=domains.levels(outcome.x)[0]) for outcome in found]
            return preferred(context, model, roots, span).x
        best = RootResult(first.status, domains.levels(first.x)[0], first.residual)
        raise steady_failure(context, model, guess, best, span, " inside the declared domains")


@command("steady_state_model", Role.DEFINITION, time=Time.CONTINUOUS, produces={STEADY_STATE_MODEL})
def check_closed_form(context: Context, block: ValuesBlock) -> None:
    """The block sets each variable once, from those above it."""
    unset = dict.fromkeys(context.symbols.endogenous)
    for entry in block.entries:
        for node in (node for node in walk(entry.value) if isinstance(node, Name) and node.name in unset):
            raise ModelError(f"'{node.name}' is used before it is set", node.span, "move its line up")
        for target in entry.targets:
            if context.symbols.expect(target, Kind.ENDOGENOUS).name not in unset:
                raise ModelError(f"steady_state_model sets '{target.name}' twice", target.span)
            del unset[target.name]
    if unset:
        raise ModelError(f"steady_state_model does not set {listing(unset)}", block.span, "it must set every variable")


def stability(context: Context, model: ContinuousModel, rest: Levels) -> tuple[Array, str | None]:
    """The roots, and what is wrong with their count, if anything."""
    roots = dynamics(model, context[PARAMETERS]).roots(model.all_levels(rest.values), rest.values[model.n_endogenous :])
    if roots is None:
        return np.zeros(0), "the equations do not determine all the slopes and algebraic variables"
    (unstable, neutral), jumps = count_unstable(roots), len(model.jumps)
    if unstable <= jumps <= unstable + neutral:
        return roots, None
    shown = listing(f"{root.real if not root.imag else root:.4g}" for root in roots[::-1])
    outcome = "no path converges" if unstable > jumps else "many paths converge"
    return roots, f"there are {counted(unstable, 'unstable root')} for {counted(jumps, 'jump')} ({shown}): {outcome}"


def _horizon(context: Context) -> float | None:
    options_ = [option for each in _commands(context) if each.keyword == "simulate" and (option := each.option("t"))]
    return old_options.number(context, options_[-1]) if options_ else None


def _asked_for(context: Context, statement: Command) -> Levels:
    """The steady state at the date `t`: by default the horizon, or with no `simulate` the start."""
    horizon, option = _horizon(context), statement.option("t")
    date = old_options.number(context, option) if option else horizon or 0.0
    if option and horizon is not None and date > horizon:
        raise ModelError(f"t = {date:g} lies after the horizon, T = {horizon:g}", option.span)
    levels = Beliefs(context, date).levels(date).changed(anchors.overrides(context, statement.option("e")))
    return SteadyStates(context, model_of(context, statement.span))(levels, statement.span)


@command(
    "steady",
    Role.RESULT,
    time=Time.CONTINUOUS,
    honoured="t= e= nodomain",
    ignores="solver= options=",
    uses=STEADY_USES | {PATH},
    produces={STEADY_STATE},
    updates=STEADY_UPDATES,
)
def steady(context: Context, statement: Command) -> None:
    if old_options.choice(statement, "solver", _SOLVERS) is None and (option := statement.option("options")):
        raise ModelError("options belong to a solver", option.span, "name one with solver=")
    context[STEADY_STATE] = _asked_for(context, statement).values
    context.show(SteadyStateFound(context[STEADY_STATE], False))


@command("check", Role.DISPLAY, time=Time.CONTINUOUS, uses=STEADY_USES | {PATH, STEADY_STATE}, updates=STEADY_UPDATES)
def check(context: Context, statement: Command) -> None:
    model = model_of(context, statement.span)
    roots, problem = stability(context, model, _asked_for(context, statement))
    if problem and model.jumps.size:
        context.warn(f"at the steady state, {problem}", statement.span)
    frame: Callable[[], pd.DataFrame] = partial(pd.DataFrame, {"real": roots.real, "imaginary": roots.imag})
    verdict = problem or f"the unstable roots match the {counted(len(model.jumps), 'jump')}"
    context.output.events += [
        Note(f"Check: {verdict}."),
        TableShown("Roots at the steady state", frame, is_folded=True),
    ]
