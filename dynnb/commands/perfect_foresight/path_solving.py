"""Solving one plan: a path on which nothing comes as a surprise."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import old_options
from dynnb.commands.conditions.parts import FILE_PATHS
from dynnb.commands.context import Context
from dynnb.commands.parts import LEVELS, PARAMETERS, warm_start
from dynnb.commands.perfect_foresight import diagnostics
from dynnb.commands.perfect_foresight.parts import INFORMATION_SETS
from dynnb.commands.steady_state.solving import find_steady_state, is_steady_state
from dynnb.errors import DynnbError, ModelError, SolveError, listing
from dynnb.language.syntax import Equation
from dynnb.methods.linearised import linearised
from dynnb.methods.perfect_foresight import bounds
from dynnb.methods.perfect_foresight.experiments import (
    experiment_inputs,
    experiment_of,
    path_equations,
    with_exact_rows,
)
from dynnb.methods.perfect_foresight.failures import Failure, path_failure, percent, singular_failure
from dynnb.methods.perfect_foresight.terminal import binding_values
from dynnb.methods.provenance import STEADY, Levels
from dynnb.methods.trajectory import Trajectory
from dynnb.progress import Stage
from dynnb.solvers.newton import RootResult, Status, finite_or_zero
from dynnb.solvers.path import DynamicEquations, Experiment, PathSolver, Progress
from dynnb.solvers.singularity import find_singularity


@dataclass(frozen=True, eq=False)
class Plan:
    """`trajectory` is solved. `expectations` holds each `expectation()` in periods 1 to T."""

    trajectory: Trajectory
    expectations: Array
    max_residual: float
    iterations: int
    method: str
    homotopy_steps: int


class PlanSolver:
    """The trajectory starts in period `first`.

    The exogenous rows `switches` turn controls on and off, so they are neither scaled in a homotopy nor linearised.
    """

    def __init__(self, context: Context, trajectory: Trajectory, first: int = 1, switches: Sequence[int] = ()) -> None:
        assert trajectory.reference is not None
        self._context, self._trajectory, self._model, self._first = context, trajectory, trajectory.model, first
        self._options, self._parameters = context.options, context[PARAMETERS]
        excluded = (i for i, name in enumerate(self._model.symbols.exogenous) if f"exclude {name}" in context.options)
        self._switches, self._unscaled = switches, [*switches, *excluded]
        self._target = experiment_of(trajectory, context[PARAMETERS], trajectory.reference)
        self._equations = self._choose_equations()
        self._solver = PathSolver(self._equations, old_options.limits(context, ""))
        self._follows_steady = bool(context.options.get("endval_steady")) and self._model is context.model(None)
        self._is_bounded = bool(self._equations.smoothed)

    def _choose_equations(self) -> DynamicEquations:
        model, trajectory, parameters = self._model, self._trajectory, self._parameters
        is_bounded = model.bounds and self._options.get("lmmcp")
        if self._options.get("linear_approximation"):
            # The last observation of a data file need not be a steady state. Dynare takes that of `steady`.
            is_from_file = self._context[FILE_PATHS] and self._context[LEVELS].is_steady
            steady = trajectory.reference if is_from_file else trajectory.terminal
            if is_bounded or steady is None:
                raise ModelError("linear_approximation needs a terminal steady state, and no lmmcp", trajectory.span)
            linear = linearised(model, steady, parameters)
            if not self._switches:
                return linear
            rows, columns, _ = model.in_shocks.entries
            controls = np.unique(rows[np.isin(columns, self._switches)])
            return with_exact_rows(linear, path_equations(model, model.dynamic, parameters), controls)
        if not is_bounded:
            return path_equations(model, model.dynamic, parameters)
        kinked, smooth = (model.bounded(model.dynamic, is_smooth=each) for each in (False, True))
        return replace(path_equations(model, kinked, parameters), smoothed=path_equations(model, smooth, parameters))

    def solve(self) -> Plan:
        homotopy, outcome = old_options.homotopy(self._context), None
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
                progress = self._solver.continuation(scaled, homotopy, stage)
            if progress.share == 1 and (whole := scaled(1.0)):
                return self._plan(whole.with_path(progress.path), progress.steps)
            if progress.share and self._has_fallback:
                return self._extrapolated(rest, scaled, progress)
            if outcome is None or outcome.status is Status.UNDEFINED:
                outcome = progress.whole or outcome
            share = max(share, progress.share)
            # Where the path ends at no steady state, the start of the homotopy was a guess, and another may do better.
            if share and (self._trajectory.terminal is not None or self._follows_steady):
                break
        raise self._failure(outcome, share)

    def _from_warm_start(self) -> RootResult | None:
        near, model, trajectory = warm_start(self._context), self._model, self._trajectory
        if near is None or not near.is_start or near.model is not model or near.periods != trajectory.periods:
            return None
        values, rows = trajectory.values.copy(), slice(model.n_endogenous)
        moved = (trajectory.last.values - near.last.values)[rows, None]
        values[rows, trajectory.inside] = near.values[rows, near.inside] + finite_or_zero(moved)
        start = experiment_of(trajectory, self._parameters, self._target.steady, values)
        return self._solver.refine(self._target, start.endogenous[:, 1:-1])

    @property
    def _has_fallback(self) -> bool:
        return any(f"homotopy_{kind}linearization_fallback" in self._options for kind in ("", "marginal_"))

    def _rests(self) -> Iterator[Experiment]:
        """Experiments in which nothing happens, for a homotopy to start from."""
        trajectory, context = self._trajectory, self._context
        ends = [trajectory.terminal, trajectory.initial]
        # A share of the experiment is measured from the initial steady state; otherwise any start will do.
        if self._follows_steady or any(name.startswith(("homotopy_", "exclude ")) for name in self._options):
            ends.reverse()
        known = {id(values): values for values in ends if values is not None}
        yield from map(self._resting, known.values())
        if trajectory.terminal is None and not self._has_fallback:
            # Many models that can be simulated have no steady state.
            with suppress(DynnbError):
                if self._model is context.model(None) and not self._follows_steady:
                    yield self._resting(find_steady_state(context.fork(), trajectory.last, trajectory.span).values)
                    # A terminal value that nothing reads may have led to another steady state than the path's.
                    guess = Levels(binding_values(trajectory), trajectory.last.sources)
                    yield self._resting(find_steady_state(context.fork(), guess, trajectory.span, nearby=True).values)
            yield self._resting(trajectory.last.values)
            yield self._resting(trajectory.values[:, max(self._model.lags - 1, 0)])

    def _resting(self, values: Array) -> Experiment:
        model, target = self._model, self._target
        endogenous = model.with_auxiliaries(values[:, None], self._parameters).repeat(target.periods + 2, 1)
        exogenous = values[model.n_endogenous :, None].repeat(target.exogenous.shape[1], 1)
        exogenous[self._unscaled] = target.exogenous[self._unscaled]
        rest = Experiment(endogenous, exogenous, values)
        outcome = self._solver.solve(rest) if self._unscaled else None
        return rest.with_path(outcome.x) if outcome and outcome.converged else rest

    def _scaled(self, rest: Experiment, last_steady: list[Array], share: float) -> Experiment | None:
        """The experiment at a share of its size. Under `endval_steady`, it ends at its own steady state."""
        experiment, last = rest.toward(self._target, share), self._trajectory.last
        if not self._follows_steady or share == 0:
            return experiment
        declared, guess = self._model.n_endogenous, last_steady[0].copy()
        shares = np.full(len(guess) - declared, share)
        shares[self._unscaled] = 1.0
        guess[declared:] = (1 - shares) * rest.steady[declared:] + shares * last.values[declared:]
        try:
            steady = find_steady_state(
                self._context.fork(), Levels(guess, last.sources), self._trajectory.span, nearby=True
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
        message = f"only {percent(share)} of the experiment was solved: the path is a linear extrapolation from there"
        self._context.warn(message, self._trajectory.span, "simulation.max_residual tells how far off it is")
        whole = near.toward(reached, 1 + (1 - share) / (step or share))
        # A solved path is within its bounds, since they are among its residuals. An extrapolated one need not be.
        inputs = experiment_inputs(self._model, self._parameters, whole)
        if self._is_bounded and (found := bounds.first_violation(self._model, inputs, whole.endogenous[:, 1:-1])):
            equation, column = found
            name = self._model.symbols.endogenous[self._model.bounds[equation].position]
            message = f"the extrapolated path takes {name} past its bound in period {column + self._first}"
            self._context.warn(message, equation.span, "solve the whole experiment, without a fallback")
        return self._plan(whole, progress.steps, is_exact=False)

    def _plan(
        self, solved: Experiment, homotopy_steps: int, residuals: Array | None = None, *, is_exact: bool = True
    ) -> Plan:
        model, trajectory = self._model, self._trajectory
        is_unique = is_exact and self._check_uniqueness(solved)
        # Kinks can allow several paths, and a warm start would stay on one that the file itself does not lead to.
        is_start = is_unique and not (
            model.dynamic.kinked or self._is_bounded or self._has_fallback or self._context[INFORMATION_SETS]
        )
        values = trajectory.values.copy()
        values[: model.n_endogenous, trajectory.inside] = solved.endogenous[: model.n_endogenous, 1:-1]
        if self._follows_steady and homotopy_steps:
            last = _steady_like(trajectory.last, solved.steady[: model.n_endogenous])
            values[: model.n_endogenous, trajectory.inside.stop :] = last.values[: model.n_endogenous, None]
            sources = (*trajectory.sources[: model.lags], *[last.sources] * model.leads)
            terminal = last.values if is_steady_state(self._context, last) else None
            trajectory = replace(trajectory, last=last, terminal=terminal, sources=sources, reference=last.values)
        residual = float(np.abs(self._equations.evaluate(solved)[0] if residuals is None else residuals).max())
        for equation in self._swapped(solved) if self._is_bounded else ():
            message = "the two sides of this equation look swapped, which changes the problem"
            self._context.warn(
                f"{message}: {bounds.sign_rule(model, equation)}", equation.span, bounds.swap_hint(equation)
            )
        expectations = solved.endogenous[model.n_endogenous : model.n_endogenous + len(trajectory.expected), 1:-1]
        effort = self._solver.iterations, self._solver.strategy(solved).method, homotopy_steps
        return Plan(replace(trajectory, values=values, is_start=is_start), expectations, residual, *effort)

    def _check_uniqueness(self, solved: Experiment) -> bool:
        """A slack bound may leave its variable free, which Dynare's lmmcp accepts. Anything else is a mistake."""
        model, found = self._model, self._solver.singularity(solved)
        if found is None or not found.undetermined[: model.n_endogenous].any():
            return True
        (message, *details), place, hint = singular_failure(model, found, self._first)
        bounded = [row for row, equation in enumerate(model.equations) if equation in model.bounds]
        if self._is_bounded and found.dependent[bounded].any():
            self._context.warn(f"{message}: the path keeps the first guess there", self._trajectory.span)
            return False
        raise SolveError("\n".join([f"{message}: the Jacobian is singular", *details]), place, hint)

    def _swapped(self, experiment: Experiment) -> list[Equation]:
        slopes = path_equations(self._model, self._model.dynamic, self._parameters).evaluate(experiment)[1]()
        return bounds.falling_equations(self._model, slopes)

    def _failure(self, outcome: RootResult | None, share: float) -> DynnbError:
        context, trajectory, model = self._context, self._trajectory, self._model
        for name, row in zip(model.symbols.variables, trajectory.values):
            if name in context.workspace.nan_causes and np.isnan(row).any():
                return context.workspace.nan_causes[name]
        if self._follows_steady and trajectory.terminal is None:
            find_steady_state(context.fork(), trajectory.last, trajectory.span)
        if outcome is None or outcome.converged:
            residual = self._equations.evaluate(self._target)[0]
            stop, x = (
                Status.STALLED if np.isfinite(residual).all() else Status.UNDEFINED,
                self._target.endogenous[:, 1:-1],
            )
            outcome = RootResult(stop, x, residual, outside=x)
        outside = (
            None
            if outcome.outside is None
            else experiment_inputs(model, self._parameters, self._target.with_path(outcome.outside))
        )
        lines, place, hint = path_failure(trajectory, outcome, outside, self._first)
        after = f" after the surprise of period {self._first}" if self._first > 1 else ""
        lines[0] = f"no perfect-foresight path was found{after}: {lines[0]}"
        if share:
            lines.append(f"a homotopy solved the experiment up to {percent(share)} of its size")
        if cause := self._swapped_sides() or self._redundancy():
            return SolveError("\n".join(lines + cause.lines), cause.place, cause.hint)
        if self._is_bounded:
            lines.append("the two sides of the bounded equations do not look swapped")
        if model is context.model(None):
            hint = hint or diagnostics.likely_cause(context, trajectory)
        return SolveError("\n".join(lines), place, hint or "try a smaller shock, and see what 'check;' says")

    def _swapped_sides(self) -> Failure | None:
        if not self._is_bounded:
            return None
        model = self._model

        def is_solvable(swapped: list[Equation]) -> bool:
            systems = (bounds.with_sides_swapped(model, swapped, is_smooth=each) for each in (False, True))
            kinked, smooth = (path_equations(model, system, self._parameters) for system in systems)
            solver = PathSolver(replace(kinked, smoothed=smooth), old_options.limits(self._context, ""))
            return solver.solve(self._target).converged

        suspects = self._swapped(self._target) or bounds.swap_that_solves(model, is_solvable)
        if not suspects:
            return None
        names = listing(model.equation(model.dynamic, model.equations.index(each))[0] for each in suspects)
        line = f"the two sides of {names} look swapped: {bounds.sign_rule(model, suspects[0])}"
        return Failure([line], suspects[0].span, bounds.swap_hint(suspects[0]))

    def _redundancy(self) -> Failure | None:
        """Equations that depend on one another at a steady state, or else at an arbitrary path."""
        target, random = self._target, np.random.default_rng(0)
        guess, strategy = target.endogenous, self._solver.strategy(target)
        steady = self._trajectory.initial if self._trajectory.terminal is None else self._trajectory.terminal
        if steady is not None and steady[: self._model.n_endogenous].any() and not self._switches:
            point = self._resting(steady)
        else:
            # The guess itself may be singular by chance, as one of 0 often is.
            point = replace(target, endogenous=guess + 0.01 * (np.abs(guess) + 1) * random.random(guess.shape))
        residual, slopes = self._equations.evaluate(point)
        if self._is_bounded or not np.isfinite(residual).all():
            return None
        found = find_singularity(strategy, slopes())
        if found is None or not found.undetermined[: self._model.n_endogenous].any():
            return None
        return singular_failure(self._model, found, self._first)


def _steady_like(levels: Levels, endogenous: Array) -> Levels:
    return levels.changed((row, value, STEADY) for row, value in enumerate(endogenous))
