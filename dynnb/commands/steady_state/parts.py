"""What a command uses and updates if it computes a steady state."""

from dynnb.arrays import Array
from dynnb.commands.conditions.parts import GIVEN_VALUES
from dynnb.commands.context import Part, Parts
from dynnb.commands.parts import INITIAL_GUESS, LEVELS, MODEL, PARAMETERS, STEADY_STATE, STEADY_STATE_MODEL
from dynnb.language.syntax import ValuesBlock

HOMOTOPY: Part[ValuesBlock | None] = Part("homotopy_setup", None)
# The last root of the static equations, with its parameters: it needs no second check.
LAST_ROOT: Part[tuple[Array, Array] | None] = Part("last root", None)

STEADY_USES: Parts = GIVEN_VALUES | {MODEL, STEADY_STATE_MODEL, INITIAL_GUESS, PARAMETERS, LEVELS}
# A steady_state_model block may set parameters.
STEADY_UPDATES: Parts = frozenset({STEADY_STATE, PARAMETERS, LAST_ROOT})
