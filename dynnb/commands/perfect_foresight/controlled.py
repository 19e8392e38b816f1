"""`perfect_foresight_controlled_paths`: holding a variable at given values, and solving for an instrument."""

from dataclasses import dataclass

import numpy as np

from dynnb.commands.conditions.parts import CONTROLS, SHOCK_FORMULAS, SHOCKS, UNUSED_BLOCK
from dynnb.commands.conditions.records import ShockValues
from dynnb.commands.conditions.shocks import period_of_learning, timed_values
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import option
from dynnb.commands.parts import PARAMETERS
from dynnb.errors import ModelError
from dynnb.language.syntax import Shock, ShocksBlock
from dynnb.methods.perfect_foresight.boundary_conditions import BoundaryConditions
from dynnb.model.graph import Kind


@dataclass(frozen=True)
class ControlOptions:
    learnt_in: int = option(1, period_of_learning)


@command(
    "perfect_foresight_controlled_paths",
    Role.BLOCK,
    options=ControlOptions,
    uses={PARAMETERS},
    produces={CONTROLS},
    updates={UNUSED_BLOCK},
)
def controlled_paths(context: Context, block: ShocksBlock, options: ControlOptions) -> None:
    symbols, learnt_in = context.symbols, options.learnt_in
    for entry in block.entries:
        if (
            not isinstance(entry, Shock)
            or entry.instrument is None
            or entry.op != "values"
            or min(entry.periods)[0] < 1
        ):
            raise ModelError(
                "an entry of this block reads: exogenize y; periods 1:4; values 1; endogenize g;", entry.span
            )
        row = symbols.expect(entry.target, Kind.ENDOGENOUS).position
        instrument = symbols.row(symbols.expect(entry.instrument, Kind.EXOGENOUS))
        context[CONTROLS] += tuple(
            each._replace(instrument=instrument) for each in timed_values(context, entry, row, "values", learnt_in)
        )
    context[UNUSED_BLOCK] = block.span


def require_free_instrument(context: Context, control: ShockValues, conditions: BoundaryConditions) -> None:
    """Refuse a shock to the instrument in a controlled period, where the solver would overwrite it."""
    names, row = context.symbols.variables, control.instrument
    for shock in context[SHOCKS]:
        period = max(shock.first, control.first)
        if shock.row == row and period <= min(shock.last, control.last):
            message = (
                f"in period {period}, '{names[row]}' has a shock ({shock.span.where()}), "
                f"and is also solved for to control '{names[control.row]}'"
            )
            raise ModelError(message, control.span, "take that period out of one of the two, or endogenize another")
    # A formula covers all periods. Only where it leaves the levels at its two ends is it a shock.
    if any(formula.target.name == names[row] for formula in context[SHOCK_FORMULAS]):
        values = conditions.inside[row, control.first - 1 : control.last]
        is_shock = ~np.isclose(values, conditions.initial.values[row]) & ~np.isclose(
            values, conditions.terminal.values[row]
        )
        if is_shock.any():
            period = control.first + int(is_shock.argmax())
            message = f"the path of '{names[row]}' has no effect in period {period}, where it is solved for"
            context.warn(f"{message} to control '{names[control.row]}'", control.span)
