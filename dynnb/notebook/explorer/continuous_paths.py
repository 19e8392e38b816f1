"""Paths in continuous time as a subject of the explorer: the same controls, written as other blocks."""

import numpy as np

from dynnb.errors import ModelError
from dynnb.language.printer import literal
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.trajectory import Trajectory
from dynnb.notebook.explorer.paths import Paths
from dynnb.notebook.explorer.shock_controls import ShockControls, resting_level
from dynnb.program.continuous import with_horizon, with_paths, with_start
from dynnb.program.scenario import CONTINUOUS_CELL, Impulse, Scenario
from dynnb.program.steps import Program, last_index


class ContinuousPaths(Paths):
    _has_end = False

    def _one_simulation(self, program: Program) -> Program:
        end = last_index(program, lambda step: step.has("simulate"))
        if end < 0:
            raise ModelError("there is no path to explore", hint="run 'simulate(T = 50, N = 200);' first")
        return [step for index, step in enumerate(program) if index == end or not step.has("simulate", "rplot")]

    def _shock_controls(self, trajectory: Trajectory) -> ShockControls:
        return ShockControls(trajectory, self._notify, _fitted, is_whole=False)

    def _applied(self, scenario: Scenario) -> Program:
        program, e = self._program, scenario.e
        values = scenario.displaced(e)
        if values or scenario.starts_at_rest:
            program = with_start(program, values, CONTINUOUS_CELL, f"steady{e}" if scenario.starts_at_rest else None)
        if scenario.impulses:
            program = with_paths(
                program, {name: _path(*each) for name, each in scenario.impulses.items()}, CONTINUOUS_CELL
            )
        return with_horizon(program, scenario.periods) if scenario.periods else program


def _path(level: float, impulse: Impulse) -> str:
    """At date 0 itself the variable is still at rest, so that the initial steady state is the one before the shock."""
    start, rest = literal(impulse.start), literal(level)
    formula = impulse.formula(level) + "*(t > 0)" * (impulse.start == 0)
    return f"{rest}; path at t={start} = {formula}" if impulse.is_surprise and impulse.start > 0 else formula


def _fitted(course: Trajectory, name: str) -> Impulse:
    assert isinstance(course, ContinuousTrajectory)
    gaps = course.values[course.model.symbols.variables.index(name)] - resting_level(course, name)
    moved = np.flatnonzero(np.abs(gaps) > 1e-12)
    if not moved.size:
        return Impulse(start=0)
    start, is_permanent = float(course.dates[moved[0]]), moved[-1] == len(gaps) - 1
    length = None if is_permanent else round(float(course.dates[moved[-1] + 1]) - start, 9)
    is_surprise = any(segment.curve.dates[0] == start > 0 for segment in course.segments)
    return Impulse(float(f"{gaps[-1 if is_permanent else np.abs(gaps).argmax()]:.9g}"), start, length, is_surprise)
