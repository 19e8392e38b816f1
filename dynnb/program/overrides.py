"""The names under which `cells` knows the edits of a scenario."""

from dynnb.program.scenario.edits import Edits as Overrides
from dynnb.program.steps import Program

__all__ = ["Overrides", "apply_overrides"]


def apply_overrides(program: Program, overrides: Overrides) -> Program:
    return overrides.apply(program)
