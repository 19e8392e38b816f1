"""Steady states for any command that needs one: between the context and `methods.steady_state`."""

from dataclasses import dataclass

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.calibration import missing_parameter
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS, STEADY_STATE, parameters_in_use
from dynnb.commands.steady_state.closed_form import InitialGuessBlock, SteadyStateBlock, reads_all_parameters
from dynnb.commands.steady_state.options import options_in_force
from dynnb.commands.steady_state.parts import LAST_ROOT
from dynnb.display.events import SteadyStateNote
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import Moment, ShocksBlock, Statement, ValuesBlock, flatten
from dynnb.matlab.workspace import Workspace
from dynnb.methods.provenance import Levels, Provenance
from dynnb.methods.steady_state.driver import SteadyStateSolver, steady_state
from dynnb.methods.steady_state.records import Guess, SteadyState, SteadyStateOptions
from dynnb.methods.steady_state.static import has_bounds, is_steady
from dynnb.model.symbols import Symbols


@dataclass(eq=False)
class _ProgramDetails:
    """What the program can add to an error about a steady state."""

    statements: tuple[Statement, ...]
    symbols: Symbols
    workspace: Workspace

    def missing_parameter(self, name: str) -> ModelError:
        return missing_parameter(self.symbols, self.workspace, name)

    def innovations(self) -> set[str]:
        blocks = (each for each in flatten(self.statements) if isinstance(each, ShocksBlock))
        moments = (entry for block in blocks for entry in block.entries if isinstance(entry, Moment))
        return {target.name for moment in moments for target in moment.targets}


def steady_state_solver(context: Context, span: Span, options: SteadyStateOptions | None = None) -> SteadyStateSolver:
    """The program's way to a steady state, for a method to call. By default it has the options that are in force."""
    block, guesses = context.definitions.closed_form, context.definitions.guesses
    return SteadyStateSolver(
        context.any_model(span),
        options or options_in_force(context),
        SteadyStateBlock.of(context, block) if block else None,
        InitialGuessBlock.of(context, guesses) if guesses else None,
        context[STEADY_STATE],
        span,
        context.replay.search_seconds,
        _ProgramDetails(context.replay.statements, context.symbols, context.workspace),
    )


def find_steady_state(
    context: Context, guess: Levels, span: Span, *, nearby: bool = False, options: SteadyStateOptions | None = None
) -> Levels:
    """The steady state at the exogenous values of `guess`. A `steady_state_model` may update parameters.

    With `nearby`, `guess` is the last stage of a homotopy, and no other starting point is tried.
    """
    solver = steady_state_solver(context, span, options)
    report_nan_values(context, solver, guess)
    found = context.solve(
        steady_state,
        solver.model,
        steady_state_parameters(context),
        Guess.of(guess),
        solver.options,
        solver.function,
        solver.initial_guess,
        solver.previous,
        nearby,
        span=span,
        search_seconds=solver.search_seconds,
        details=solver.details,
    )
    adopt(context, found, span)
    return found.levels(guess)


def steady_state_parameters(context: Context) -> Array:
    """The parameters that a steady state can depend on."""
    return context[PARAMETERS] if reads_all_parameters(context.definitions) else parameters_in_use(context)


def adopt(context: Context, found: SteadyState, span: Span) -> None:
    """Take over the parameters that a steady state has set, and pass on its notes and warnings."""
    context[PARAMETERS] = found.updated(context[PARAMETERS])
    if found.is_root:
        context[LAST_ROOT] = found.values, context[PARAMETERS]
    needless = [trend.warning for trend in found.zero_trends if _started(context).intersection(trend.names)]
    for diagnostic in found.diagnostics:
        if not diagnostic.is_warning:
            _note(context, diagnostic.message)
        elif diagnostic not in needless:
            context.tell([diagnostic], span)


def report_nan_values(context: Context, solver: SteadyStateSolver, guess: Levels) -> None:
    """Say where a NaN came from: an error for an exogenous value, and a warning for a guess that is solved from."""
    model, causes = solver.model, context.workspace.nan_causes
    if not causes:
        return
    names = [name for name, value in zip(model.symbols.variables, guess.values) if np.isnan(value) and name in causes]
    if exogenous := [name for name in names if name in model.symbols.exogenous]:
        raise causes[exogenous[0]]
    if solver.function is None:
        for name in names:
            if not model.symbols.by_name[name].is_log:
                context.warn(f"the guess for '{name}' is of no use: {causes[name]}")


def is_steady_state(context: Context, levels: Levels) -> bool:
    """Whether these values solve the static equations, to the digits that one would type."""
    model, last = context.any_model(None), context[LAST_ROOT]
    if last and last[0] is levels.values and last[1] is context[PARAMETERS] and not has_bounds(model):
        return True
    return is_steady(model, levels.values, context[PARAMETERS], bool(context.options.get("steady.lmmcp")))


def guesses(context: Context, levels: Levels) -> dict[int, tuple[float, Provenance]]:
    """The values of the `initial_guess` block, by row, at the exogenous values of `levels`."""
    block = context.definitions.guesses
    return InitialGuessBlock.of(context, block)(context[PARAMETERS], levels.values) if block else {}


def _note(context: Context, text: str) -> None:
    if not any(isinstance(event, SteadyStateNote) and event.text == text for event in context.output.events):
        context.show(SteadyStateNote(text))


def _started(context: Context) -> set[str]:
    """The variables whose start the program gives by itself, so that their steady state does not matter."""
    keywords = {"initval"} if context.symbols.is_continuous else {"histval", "historical_conditions"}
    blocks = (each for each in flatten(context.replay.statements) if isinstance(each, ValuesBlock))
    return {entry.target.name for block in blocks if block.keyword in keywords for entry in block.entries}
