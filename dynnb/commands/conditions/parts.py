"""The parts that say where a path starts and ends, and what happens on the way."""

from dynnb.commands.conditions.records import FilePaths, History, Revision, ShockValues
from dynnb.commands.context import Part, Parts
from dynnb.language.source import Span
from dynnb.language.syntax import Keyworded, ShockPath, ValuesBlock
from dynnb.methods.provenance import Levels

# These have no value of their own: each can be written in several ways, which fill the parts below.
INITIAL = Part("initial block", None)
TERMINAL = Part("terminal block", None, is_experiment=True)
PERMANENT_SHOCKS = Part("permanent shocks", None, is_experiment=True)
STARTING_VALUES = Part("solver's starting values", None)

HISTORY: Part[History | None] = Part("history", None, is_experiment=True)
SHOCKS: Part[tuple[ShockValues, ...]] = Part("shocks", (), is_experiment=True)
CONTROLS: Part[tuple[ShockValues, ...]] = Part("controlled paths", (), is_experiment=True)
# What the current values were when the last endval began.
INITIAL_LEVELS: Part[Levels | None] = Part("initial values", None)
REVISIONS: Part[tuple[Revision, ...]] = Part("revised terminal values", ())
FILE_PATHS: Part[FilePaths | None] = Part("paths from a file", None)
# These three are evaluated by the set-up, so that their order does not matter.
ANCHOR: Part[ValuesBlock | None] = Part("initval(steady)", None)
SHOCK_FORMULAS: Part[tuple[ShockPath, ...]] = Part("formulas of shocks", ())
ONE_PURPOSE_BLOCKS: Part[tuple[Keyworded, ...]] = Part("blocks with one purpose", ())
# The first of Dynare's own boundary blocks, which do not mix with those that have one purpose.
CLASSIC_BLOCK: Part[Keyworded | None] = Part("first classic block", None)
# A block that came too late for the last set-up.
UNUSED_BLOCK: Part[Span | None] = Part("unused block", None)

# All that tells which values were given last, whichever way they are written.
GIVEN_VALUES: Parts = frozenset(
    {INITIAL, TERMINAL, INITIAL_LEVELS, ANCHOR, SHOCK_FORMULAS, ONE_PURPOSE_BLOCKS, FILE_PATHS}
)
BOUNDARIES: Parts = GIVEN_VALUES | {HISTORY, SHOCKS, REVISIONS, CONTROLS, PERMANENT_SHOCKS, STARTING_VALUES}
