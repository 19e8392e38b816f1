"""The box of states, and the solution on it."""

from dynnb.commands.context import Part
from dynnb.language.syntax import StateSpace
from dynnb.results.global_solution import GlobalSolution

STATE_SPACE: Part[StateSpace | None] = Part("state space", None)
GLOBAL_SOLUTION: Part[GlobalSolution | None] = Part("global solution", None)
