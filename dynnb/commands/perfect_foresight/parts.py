"""What a set-up leaves for the solver, besides the path."""

from dataclasses import dataclass

from dynnb.commands.context import Part
from dynnb.commands.perfect_foresight.options import SetupOptions
from dynnb.methods.perfect_foresight.records import ControlledPath, InformationSet
from dynnb.methods.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Setup:
    """The last set-up.

    Attributes
    ----------
    information_sets
        The beliefs after each surprise.
    first_plan
        What the last solver started from. A second one starts there too, since a path with surprises is no plan.
    """

    options: SetupOptions
    has_expectation_errors: bool
    information_sets: tuple[InformationSet, ...]
    controls: tuple[ControlledPath, ...]
    first_plan: Trajectory


SETUP: Part[Setup | None] = Part("set-up", None)
