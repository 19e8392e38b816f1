"""What a set-up leaves for the solver, besides the path."""

from dynnb.commands.conditions.records import InformationSet, ShockValues
from dynnb.commands.context import Part
from dynnb.methods.trajectory import Trajectory

SETUP = Part("set-up", None)
INFORMATION_SETS: Part[tuple[InformationSet, ...]] = Part("later information sets", ())
ACTIVE_CONTROLS: Part[tuple[ShockValues, ...]] = Part("controls of the set-up", ())
# What the last solver started from, for a second one: a path with surprises is no first plan.
FIRST_PLAN: Part[Trajectory | None] = Part("first plan", None)
