"""The commands `steady` and `check`, and the block `steady_state_model`, in continuous time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from dynnb.arrays import Array
from dynnb.commands.calibration import require_parameters
from dynnb.commands.conditions import anchors
from dynnb.commands.context import Context
from dynnb.commands.continuous.exogenous import FormulaPaths
from dynnb.commands.continuous.options import (
    ContinuousSteadyOptions,
    check_root_finder,
    ignores_domains,
    program_horizon,
)
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import PARAMETERS, PATH, STEADY_STATE, STEADY_STATE_MODEL
from dynnb.commands.steady_state.options import options_in_force
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.display.events import Note, SteadyStateFound, TableShown
from dynnb.errors import ModelError, counted, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Name, ValuesBlock, walk
from dynnb.methods.continuous.dynamics import check_saddle_point
from dynnb.methods.continuous.records import levels_at
from dynnb.methods.steady_state.records import SteadyStateOptions
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import Kind


def calibrated_model(context: Context, span: Span) -> ContinuousModel:
    """The model, once each parameter that it reads has a value."""
    model = context.any_model(span)
    assert isinstance(model, ContinuousModel)
    require_parameters(context, model)
    return model


def steady_state_options(context: Context) -> SteadyStateOptions:
    """The options for any steady state of the program."""
    return replace(options_in_force(context), nodomain=ignores_domains(context))


@command("steady_state_model", Role.DEFINITION, time=Time.CONTINUOUS, produces={STEADY_STATE_MODEL})
def check_closed_form(context: Context, block: ValuesBlock) -> None:
    """Check that the block sets each variable once, from those above it."""
    unset = dict.fromkeys(context.symbols.endogenous)
    for entry in block.entries:
        for node in walk(entry.value):
            if isinstance(node, Name) and node.name in unset:
                raise ModelError(f"'{node.name}' is used before it is set", node.span, "move its line up")
        for target in entry.targets:
            if context.symbols.expect(target, Kind.ENDOGENOUS).name not in unset:
                raise ModelError(f"steady_state_model sets '{target.name}' twice", target.span)
            del unset[target.name]
    if unset:
        raise ModelError(f"steady_state_model does not set {listing(unset)}", block.span, "it must set every variable")


def _steady_state(context: Context, statement: Command, options: ContinuousSteadyOptions) -> Array:
    """The steady state at the date `t`: by default the horizon, or with no `simulate` the start."""
    horizon, date = program_horizon(context), options.t
    if date is None:
        date = horizon or 0.0
    elif horizon is not None and date > horizon:
        written = statement.option("t") or statement
        raise ModelError(f"t = {date:g} lies after the horizon, T = {horizon:g}", written.span)
    model = calibrated_model(context, statement.span)
    guess = levels_at(model.symbols, FormulaPaths.at(context, model, date), date)
    guess = guess.changed(anchors.overrides(context, options.e))
    return find_steady_state(context, guess, statement.span, options=steady_state_options(context)).values


@command(
    "steady",
    Role.RESULT,
    time=Time.CONTINUOUS,
    options=ContinuousSteadyOptions,
    ignores="solver= options=",
    # PATH brings along an earlier cell's `simulate`, whose horizon is the default date.
    uses=STEADY_USES | {PATH},
    produces={STEADY_STATE},
    updates=STEADY_UPDATES,
)
def steady(context: Context, statement: Command, options: ContinuousSteadyOptions) -> None:
    """Show a steady state. It moves no initial condition."""
    check_root_finder(context, statement)
    values = _steady_state(context, statement, options)
    context[STEADY_STATE] = values
    context.show(SteadyStateFound(values, False))


@command("check", Role.DISPLAY, time=Time.CONTINUOUS, uses=STEADY_USES | {PATH, STEADY_STATE}, updates=STEADY_UPDATES)
def check(context: Context, statement: Command) -> None:
    """Show the roots at the steady state of the horizon, and whether they match the jumps."""
    model = calibrated_model(context, statement.span)
    steady_state = _steady_state(context, statement, ContinuousSteadyOptions())
    roots, problem = check_saddle_point(model, context[PARAMETERS], steady_state)
    if problem and model.jumps.size:
        context.warn(f"at the steady state, {problem}", statement.span)
    frame: Callable[[], pd.DataFrame] = partial(pd.DataFrame, {"real": roots.real, "imaginary": roots.imag})
    verdict = problem or f"the unstable roots match the {counted(len(model.jumps), 'jump')}"
    context.show(Note(f"Check: {verdict}."), TableShown("Roots at the steady state", frame, is_folded=True))
