"""`homotopy_setup`: reaching a steady state in stages, from parameters and exogenous values where it is easy."""

from dataclasses import dataclass

from dynnb.commands.conditions.parts import INITIAL_LEVELS
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import flag
from dynnb.commands.scopes import DynareScope
from dynnb.commands.steady_state.options import SteadyOptions
from dynnb.commands.steady_state.parts import HOMOTOPY
from dynnb.commands.steady_state.solving import adopt, report_nan_values, steady_state_parameters, steady_state_solver
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import ValuesBlock
from dynnb.methods.provenance import Levels, Provenance
from dynnb.methods.steady_state.homotopy import HomotopyOptions, Move, steady_state_by_homotopy
from dynnb.methods.steady_state.records import Guess
from dynnb.model.graph import Kind

_MOST_STAGES = 100_000


@dataclass(frozen=True)
class HomotopySetupOptions:
    from_initval_to_endval: bool = flag()


@command(
    "homotopy_setup",
    Role.BLOCK,
    options=HomotopySetupOptions,
    uses={INITIAL_LEVELS},
    updates={HOMOTOPY},
    follows_block=True,
)
def homotopy_setup(context: Context, block: ValuesBlock, options: HomotopySetupOptions) -> None:
    """Check the block, and keep it for the next `steady`."""
    for entry in block.entries:
        context.symbols.expect(entry.target, Kind.PARAMETER, Kind.EXOGENOUS)
    if options.from_initval_to_endval and context[INITIAL_LEVELS] is None:
        raise ModelError("from_initval_to_endval needs an endval block before it", block.span)
    context[HOMOTOPY] = block


def by_homotopy(context: Context, levels: Levels, options: SteadyOptions, span: Span) -> Levels | None:
    """The steady state at the final values, which stay in force; None if no homotopy is asked for."""
    block, mode, steps = context[HOMOTOPY], options.homotopy_mode, int(options.homotopy_steps)
    if mode is None and block:
        if block.option("from_initval_to_endval"):
            mode = 1
        else:
            message = "as in Dynare 5.3, homotopy_setup has no effect without a mode"
            context.warn(message, span, "write steady(homotopy_mode=1);")
    if not mode:
        return None
    if block is None or mode not in (1, 2, 3) or not 0 < steps <= _MOST_STAGES:
        message = f"homotopy_mode is 1, 2 or 3, and needs a homotopy_setup block and 1 to {_MOST_STAGES:,} steps"
        raise ModelError(message, span)

    moves, variables = _moves(context, block, levels), context.symbols.variables
    source = Provenance("homotopy_setup", block.span)
    start = levels.changed((variables.index(move.name), move.start, source) for move in moves if move.name in variables)
    solver = steady_state_solver(context, span)
    report_nan_values(context, solver, start)
    homotopy = HomotopyOptions(int(mode), steps, bool(options.homotopy_force_continue))
    found = context.solve(
        steady_state_by_homotopy, solver, steady_state_parameters(context), Guess.of(start), moves, homotopy
    )
    adopt(context, found, span)
    return found.levels(start)


def _moves(context: Context, block: ValuesBlock, levels: Levels) -> tuple[Move, ...]:
    """What the block moves. A value with no start of its own starts where it is."""
    scope, symbols, initial = DynareScope(context), context.symbols, context[INITIAL_LEVELS]
    moves = {}
    if initial and block.option("from_initval_to_endval"):
        for row, name in enumerate(symbols.exogenous, len(symbols.endogenous)):
            moves[name] = Move(name, initial.values[row], levels.values[row])
    for entry in block.entries:
        name = entry.target.name
        moves[name] = Move(name, scope.finite(name, entry.start or entry.target), scope.finite(name, entry.value))
    return tuple(moves.values())
