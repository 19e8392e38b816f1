"""The checks around a solve: those on the statements before it, and what the checks on a path need to know."""

from dynnb.arrays import Array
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
from dynnb.commands.perfect_foresight.parts import Setup
from dynnb.commands.steady_state.solving import find_steady_state, is_steady_state
from dynnb.errors import DynnbError, ModelError, listing
from dynnb.language.source import Span
from dynnb.methods.model_checks import require_balanced_growth, require_linear
from dynnb.methods.perfect_foresight.diagnostics import PathFacts
from dynnb.methods.provenance import DEFAULT, Levels
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind


def before_solving(context: Context, setup: Setup, trajectory: Trajectory, span: Span, *, lmmcp: bool) -> None:
    """Refuse a model that is not as declared, and warn of statements that the solver will not see."""
    model = trajectory.model
    if model.option("linear"):
        require_linear(model)
    if model.symbols.trends:
        require_balanced_growth(model, trajectory.last.values, context[PARAMETERS])
    if context[UNUSED_BLOCK]:
        hint = "run perfect_foresight_setup again after it"
        context.warn("this block comes after the set-up, so the solver does not see it", context[UNUSED_BLOCK], hint)
    is_random = any(context[VARIANCES].values()) and not (setup.information_sets or setup.controls)
    if is_random and trajectory.terminal is not None and (trajectory.values == trajectory.values[:, :1]).all():
        hint = "write: var e; periods 1; values 0.01;"
        context.warn("nothing happens: a stderr or a variance has no effect under perfect foresight", span, hint)
    if not lmmcp:
        hint = "write perfect_foresight_solver(lmmcp);"
        for equation in model.bounds:
            if equation.condition:
                raise ModelError("a ⟂ condition needs the solver option lmmcp", equation.span, hint)
            context.warn("without the option lmmcp, this equation's bound is not imposed", equation.span, hint)
    if trajectory.reference is None and context[FILE_PATHS]:
        steady = model.graph.leaves_below(model.dynamic.equations, Kind.STEADY)
        if unset := [model.leaf_name(x) for x in steady if context[LEVELS].sources[x.position] is DEFAULT]:
            context.warn(f"{listing(unset)} is 0 by default: initval_file does not set it", span, "add 'steady;'")


def path_facts(context: Context, setup: Setup, span: Span) -> PathFacts:
    """How the experiment is written, and the program's ways to test and to find a steady state."""

    def is_steady(levels: Levels) -> bool:
        return is_steady_state(context, levels)

    def nearby_steady_state(levels: Levels) -> Array | None:
        try:
            return find_steady_state(context.fork(), levels, span, nearby=True).values
        except DynnbError:
            # Many models that can be simulated have none.
            return None

    history = context[HISTORY]
    return PathFacts(
        context[PARAMETERS],
        is_steady,
        nearby_steady_state,
        context[SHOCKS],
        has_endval=context[INITIAL_LEVELS] is not None,
        has_histval=history is not None,
        has_whole_history=history is not None and not history.keeps_omitted,
        has_data_file=context[FILE_PATHS] is not None,
        has_one_purpose_blocks=bool(context[ONE_PURPOSE_BLOCKS]),
        has_surprises=bool(setup.information_sets),
    )
