"""Solving one plan: a path on which nothing comes as a surprise."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import options
from dynnb.commands.foresight import plausibility
from dynnb.commands.foresight.failures import path_failure, timing_hint
from dynnb.commands.linearised import linearised
from dynnb.commands.state import State
from dynnb.commands.steady_states.solving import is_at_rest, steady_levels
from dynnb.errors import DynnbError, ModelError, SolveError, listing
from dynnb.language.syntax import Equation
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.progress import Stage
from dynnb.results.provenance import STEADY, Levels
from dynnb.results.trajectory import Trajectory
from dynnb.solvers.newton import Outcome, Stop, finite_or_zero, norm
from dynnb.solvers.path import Equations, Experiment, PathSolver, Progress


@dataclass(frozen=True, eq=False)
class Plan:
    """`trajectory` is solved. `expectations` holds each `expectation()` in periods 1 to T."""

    trajectory: Trajectory
    expectations: Array
    max_residual: float
    iterations: int
    method: str
    homotopy_steps: int


def experiment_of(
    trajectory: Trajectory, parameters: Array, reference: Array, values: Array | None = None
) -> Experiment:
    model = trajectory.model
    rows = model.with_auxiliaries(trajectory.values if values is None else values, parameters, trajectory.expected)
    endogenous = rows.take(np.arange(model.lags - 1, model.lags + trajectory.periods + 1), axis=1, mode="clip")
    # A guess may be anything finite, and a boundary value that nothing reads must not spoil a homotopy.
    if norm(endogenous) == np.inf:
        _, variables, shifts = model.dynamic.entries
        is_read = np.zeros(endogenous.shape, bool)
        is_read[variables[shifts < 0], 0] = is_read[variables[shifts > 0], -1] = True
        endogenous[~np.isfinite(endogenous) & ~is_read] = 0.0
    return Experiment(endogenous, trajectory.values[model.declared :], reference)


def _inputs(model: Model, parameters: Array, experiment: Experiment) -> Inputs:
    return model.dynamic_inputs(experiment.endogenous, experiment.exogenous, parameters, experiment.steady)


def _bind(model: Model, system: System, parameters: Array) -> Equations:
    return Equations(system.entries, lambda each: system.evaluate(_inputs(model, parameters, each), (each.periods,)))


class PlanSolver:
    """The trajectory starts in period `first`. The exogenous rows `unscaled` keep their full size in a homotopy."""

    def __init__(self, state: State, trajectory: Trajectory, first: int = 1, unscaled: Sequence[int] = ()) -> None:
        assert trajectory.reference is not None
        self._state, self._trajectory, self._model, self._first = state, trajectory, trajectory.model, first
        self._options, self._parameters = state.options, state.parameters
        excluded = (i for i, name in enumerate(self._model.symbols.exogenous) if f"exclude {name}" in state.options)
        self._unscaled = [*unscaled, *excluded]
        self._target = experiment_of(trajectory, state.parameters, trajectory.reference)
        self._equations = self._choose_equations()
        self._solver = PathSolver(self._equations, options.limits(state, ""))
        self._follows_steady = bool(state.options.get("endval_steady")) and self._model is state.model(None)
        self._is_bounded = bool(self._equations.smoothed)

    def _choose_equations(self, is_swapped: bool = False) -> Equations:
        model, trajectory, parameters = self._model, self._trajectory, self._parameters
        is_bounded = model.bounds and self._options.get("lmmcp")
        if self._options.get("linear_approximation"):
            if is_bounded or trajectory.terminal is None:
                raise ModelError("linear_approximation needs a terminal steady state, and no lmmcp", trajectory.span)
            return linearised(model, trajectory.terminal, parameters)
        if not is_bounded:
            return _bind(model, model.dynamic, parameters)
        kinked, smooth = (model.bounded(model.dynamic, is_smooth=each, is_swapped=is_swapped) for each in (False, True))
        return replace(_bind(model, kinked, parameters), smoothed=_bind(model, smooth, parameters))

    def solve(self) -> Plan:
        homotopy, outcome = options.homotopy(self._state), None
        is_ready = not self._follows_steady or self._trajectory.terminal is not None
        if is_ready and (homotopy is None or homotopy.first_step >= homotopy.last_share == 1):
            outcome = self._from_warm_start() or self._solver.solve(self._target)
            if outcome.converged:
                return self._plan(self._target.with_path(outcome.x), 0, outcome.residual)
        share = 0.0
        for rest in self._rests() if homotopy else ():
            assert homotopy
            scaled = partial(self._scaled, rest, [rest.steady])
            with Stage("homotopy") as stage:
                progress = self._solver.grow(scaled, homotopy, stage)
            if progress.share == 1 and (whole := scaled(1.0)):
                return self._plan(whole.with_path(progress.path), progress.steps)
            if progress.share and self._has_fallback:
                return self._extrapolated(rest, scaled, progress)
            if outcome is None or outcome.stop is Stop.UNDEFINED:
                outcome = progress.whole or outcome
            if share := progress.share:
                break
        raise self._failure(outcome, share)

    def _from_warm_start(self) -> Outcome | None:
        near, model, trajectory = self._state.warm_start, self._model, self._trajectory
        if near is None or not near.is_start or near.model is not model or near.periods != trajectory.periods:
            return None
        values, rows = trajectory.values.copy(), slice(model.declared)
        moved = (trajectory.last.values - near.last.values)[rows, None]
        values[rows, trajectory.inside] = near.values[rows, near.inside] + finite_or_zero(moved)
        start = experiment_of(trajectory, self._parameters, self._target.steady, values)
        return self._solver.refine(self._target, start.endogenous[:, 1:-1])

    @property
    def _has_fallback(self) -> bool:
        return any(f"homotopy_{kind}linearization_fallback" in self._options for kind in ("", "marginal_"))

    def _rests(self) -> Iterator[Experiment]:
        """Experiments in which nothing happens, for a homotopy to start from."""
        trajectory, state = self._trajectory, self._state
        ends = [trajectory.terminal, trajectory.initial]
        # A share of the experiment is measured from the initial steady state; otherwise any start will do.
        if self._follows_steady or any(name.startswith(("homotopy_", "exclude ")) for name in self._options):
            ends.reverse()
        known = {id(values): values for values in ends if values is not None}
        yield from map(self._resting, known.values())
        if trajectory.terminal is None and not self._has_fallback:
            # Many models that can be simulated have no steady state.
            with suppress(DynnbError):
                if self._model is state.model(None) and not self._follows_steady:
                    yield self._resting(steady_levels(state.fork(), trajectory.last, trajectory.span).values)
            yield self._resting(trajectory.last.values)
            yield self._resting(trajectory.values[:, max(self._model.lags - 1, 0)])

    def _resting(self, values: Array) -> Experiment:
        model, target = self._model, self._target
        endogenous = model.with_auxiliaries(values[:, None], self._parameters).repeat(target.periods + 2, 1)
        exogenous = values[model.declared :, None].repeat(target.exogenous.shape[1], 1)
        exogenous[self._unscaled] = target.exogenous[self._unscaled]
        rest = Experiment(endogenous, exogenous, values)
        outcome = self._solver.solve(rest) if self._unscaled else None
        return rest.with_path(outcome.x) if outcome and outcome.converged else rest

    def _scaled(self, rest: Experiment, last_steady: list[Array], share: float) -> Experiment | None:
        """The experiment at a share of its size. Under `endval_steady`, it ends at its own steady state."""
        experiment, last = rest.toward(self._target, share), self._trajectory.last
        if not self._follows_steady or share == 0:
            return experiment
        declared, guess = self._model.declared, last_steady[0].copy()
        shares = np.full(len(guess) - declared, share)
        shares[self._unscaled] = 1.0
        guess[declared:] = (1 - shares) * rest.steady[declared:] + shares * last.values[declared:]
        try:
            steady = steady_levels(
                self._state.fork(), Levels(guess, last.sources), self._trajectory.span, nearby=True
            ).values
        except SolveError:
            return None
        last_steady[0], endogenous = steady, experiment.endogenous.copy()
        endogenous[:, -1:] = self._model.with_auxiliaries(steady[:, None], self._parameters)
        return Experiment(endogenous, experiment.exogenous, steady)

    def _extrapolated(self, rest: Experiment, scaled: Callable[[float], Experiment | None], progress: Progress) -> Plan:
        share, step = progress.share, self._options.get("homotopy_marginal_linearization_fallback")
        reached, near = scaled(share), rest if step is None else scaled(share - step) if step <= share else None
        outcome = near and step is not None and self._solver.solve(near.with_path(progress.path))
        if reached is None or near is None or (outcome and not outcome.converged):
            raise self._failure(None, share)
        reached, near = reached.with_path(progress.path), near.with_path(outcome.x) if outcome else near
        message = f"only {share:.1%} of the experiment was solved: the path is a linear extrapolation from there"
        self._state.warn(message, self._trajectory.span, "simulation.max_residual tells how far off it is")
        return self._plan(near.toward(reached, 1 + (1 - share) / (step or share)), progress.steps)

    def _plan(self, solved: Experiment, homotopy_steps: int, residuals: Array | None = None) -> Plan:
        model, trajectory = self._model, self._trajectory
        is_unique = self._check_uniqueness(solved)
        # Kinks can allow several paths, and a warm start would stay on one that the file itself does not lead to.
        is_start = is_unique and not (
            model.dynamic.kinked or self._is_bounded or self._has_fallback or self._state.news
        )
        values = trajectory.values.copy()
        values[: model.declared, trajectory.inside] = solved.endogenous[: model.declared, 1:-1]
        if self._follows_steady and homotopy_steps:
            last = _steady_like(trajectory.last, solved.steady[: model.declared])
            values[: model.declared, trajectory.inside.stop :] = last.values[: model.declared, None]
            sources = (*trajectory.sources[: model.lags], *[last.sources] * model.leads)
            terminal = last.values if is_at_rest(self._state, last) else None
            trajectory = replace(trajectory, last=last, terminal=terminal, sources=sources)
        residual = float(np.abs(self._equations.evaluate(solved)[0] if residuals is None else residuals).max())
        for equation in self._swapped(solved) if self._is_bounded else ():
            hint = "the left side minus the right must rise with the bounded variable, as in i = rule"
            self._state.warn(
                "the two sides of this equation look swapped, which changes the problem", equation.span, hint
            )
        expectations = solved.endogenous[model.declared : model.declared + len(trajectory.expected), 1:-1]
        effort = self._solver.iterations, self._solver.strategy(solved).method, homotopy_steps
        return Plan(replace(trajectory, values=values, is_start=is_start), expectations, residual, *effort)

    def _check_uniqueness(self, solved: Experiment) -> bool:
        """A slack bound may leave its variable free, which Dynare's lmmcp accepts. Anything else is a mistake."""
        model, free = self._model, self._solver.undetermined(solved)
        if free is None or not free[: model.declared].any():
            return True
        names = listing(model.symbols.endogenous[row] for row in np.flatnonzero(free[: model.declared].any(axis=1)))
        periods = np.flatnonzero(free.any(axis=0)) + self._first
        message = f"the equations do not determine {names} between periods {periods[0]} and {periods[-1]}"
        if not self._is_bounded:
            hint = timing_hint(model) or "look for two equations that say the same thing"
            raise SolveError(f"{message}: the Jacobian is singular", model.span, hint)
        self._state.warn(f"{message}: the path keeps the first guess there", self._trajectory.span)
        return False

    def _swapped(self, experiment: Experiment) -> list[Equation]:
        """The bounded equations whose residual falls, in every period, as their own variable rises."""
        model = self._model
        rows, columns, shifts = model.dynamic.entries
        slopes = _bind(model, model.dynamic, self._parameters).evaluate(experiment)[1]()
        own = {
            equation: slopes[(rows == row) & (columns == model.bounds[equation].position) & (shifts == 0)]
            for row, equation in enumerate(model.equations)
            if equation in model.bounds
        }
        return [equation for equation, slope in own.items() if slope.size and (slope < 0).all()]

    def _failure(self, outcome: Outcome | None, share: float) -> DynnbError:
        state, trajectory, model = self._state, self._trajectory, self._model
        for name, row in zip(model.symbols.variables, trajectory.values):
            if name in state.faults and np.isnan(row).any():
                return state.faults[name]
        if self._follows_steady and trajectory.terminal is None:
            steady_levels(state.fork(), trajectory.last, trajectory.span)
        if outcome is None or outcome.converged:
            residual = self._equations.evaluate(self._target)[0]
            stop, x = Stop.STALLED if np.isfinite(residual).all() else Stop.UNDEFINED, self._target.endogenous[:, 1:-1]
            outcome = Outcome(stop, x, residual, outside=x)
        outside = (
            None
            if outcome.outside is None
            else _inputs(model, self._parameters, self._target.with_path(outcome.outside))
        )
        lines, place, hint = path_failure(trajectory, outcome, outside, self._first)
        after = f" after the surprise of period {self._first}" if self._first > 1 else ""
        lines[0] = f"no perfect-foresight path was found{after}: {lines[0]}"
        if share:
            lines.append(f"a homotopy solved the experiment up to {share:.1%} of its size")
        if self._is_bounded:
            lines.append(self._on_sides())
        if model is state.model(None):
            hint = hint or plausibility.likely_cause(state, trajectory)
        return SolveError("\n".join(lines), place, hint or "try a smaller shock, and see what 'check;' says")

    def _on_sides(self) -> str:
        model = self._model
        other = PathSolver(self._choose_equations(is_swapped=True), options.limits(self._state, ""))
        suspects = self._swapped(self._target) or (list(model.bounds) if other.solve(self._target).converged else [])
        if not suspects:
            return "the two sides of the bounded equations do not look swapped"
        names = listing(
            model.equation(model.dynamic, row)[0] for row, each in enumerate(model.equations) if each in suspects
        )
        return f"the two sides of {names} look swapped: at a lower bound, the left side must be the larger"


def _steady_like(levels: Levels, endogenous: Array) -> Levels:
    return levels.changed((row, value, STEADY) for row, value in enumerate(endogenous))
