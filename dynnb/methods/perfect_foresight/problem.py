"""The problem behind one plan: a path on which nothing comes as a surprise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.methods.linearised import linearised
from dynnb.methods.perfect_foresight.experiments import experiment_of, path_equations, with_exact_rows
from dynnb.methods.perfect_foresight.records import Boundaries, PerfectForesightOptions
from dynnb.methods.steady_state.driver import SteadyStateSolver
from dynnb.model.model import Model
from dynnb.solvers.path import DynamicEquations, Experiment, PathSolver


@dataclass(eq=False)
class PlanProblem:
    """A model and its boundaries from period `first` on, with the solver that works on them.

    In a model that was extended for controlled paths, the exogenous variables at the positions `switches` turn the
    controls on and off. They are neither scaled in a homotopy nor linearised, and `steady_state` does not apply.
    """

    model: Model
    parameters: Array
    boundaries: Boundaries
    options: PerfectForesightOptions
    steady_state: SteadyStateSolver
    first: int
    span: Span
    switches: Sequence[int] = ()

    @property
    def is_controlled(self) -> bool:
        return bool(self.switches)

    @property
    def is_bounded(self) -> bool:
        """Whether complementarity conditions are imposed."""
        return self.options.lmmcp and bool(self.model.bounds)

    @property
    def ends_at_steady_state(self) -> bool:
        """Whether the terminal values are to be solved for, as under `endval_steady`."""
        return self.options.endval_steady and not self.is_controlled

    @cached_property
    def unscaled(self) -> list[int]:
        """The positions of the exogenous variables that a homotopy leaves at their full size."""
        names, excluded = self.model.symbols.exogenous, self.options.homotopy_exclude_varexo
        return [*self.switches, *(position for position, name in enumerate(names) if name in excluded)]

    @cached_property
    def target(self) -> Experiment:
        """The experiment to solve, with its first guess."""
        return self.experiment(self.boundaries.values)

    def experiment(self, values: Array) -> Experiment:
        return experiment_of(self.model, self.parameters, values, self.boundaries.expected, self.boundaries.reference)

    @cached_property
    def solver(self) -> PathSolver:
        return PathSolver(self.equations, self.options.newton)

    @cached_property
    def equations(self) -> DynamicEquations:
        """The equations that the options ask for: as written, with their bounds, or linearised."""
        model, parameters = self.model, self.parameters
        if self.options.linear_approximation:
            return self._linear_equations()
        if not self.is_bounded:
            return path_equations(model, model.dynamic, parameters)
        kinked, smooth = (model.bounded(model.dynamic, is_smooth=each) for each in (False, True))
        return replace(path_equations(model, kinked, parameters), smoothed=path_equations(model, smooth, parameters))

    def _linear_equations(self) -> DynamicEquations:
        model, boundaries = self.model, self.boundaries
        steady = boundaries.reference if self.options.linearise_at_reference else boundaries.terminal
        if self.is_bounded or steady is None:
            raise ModelError("linear_approximation needs a terminal steady state, and no lmmcp", self.span)
        linear = linearised(model, steady, self.parameters)
        if not self.is_controlled:
            return linear
        rows, columns, _ = model.in_shocks.entries
        controls = np.unique(rows[np.isin(columns, self.switches)])
        return with_exact_rows(linear, path_equations(model, model.dynamic, self.parameters), controls)

    def constant_experiment(self, values: Array) -> Experiment:
        """An experiment that stays at `values`, but for the response to the exogenous variables that are not scaled."""
        model, target = self.model, self.target
        endogenous = model.with_auxiliaries(values[:, None], self.parameters).repeat(target.periods + 2, 1)
        exogenous = values[model.n_endogenous :, None].repeat(target.exogenous.shape[1], 1)
        exogenous[self.unscaled] = target.exogenous[self.unscaled]
        experiment = Experiment(endogenous, exogenous, values)
        if self.unscaled and (result := self.solver.solve(experiment)).converged:
            return experiment.with_path(result.x)
        return experiment

    def steady_values(self, guess: Array, *, nearby: bool = False) -> Array:
        """The steady state at the exogenous values of `guess`. What it would do to the parameters is dropped."""
        start = self.boundaries.last._replace(values=guess)
        return self.steady_state(self.parameters, start, nearby=nearby, span=self.span).values
