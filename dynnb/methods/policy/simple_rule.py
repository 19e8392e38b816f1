"""Optimal simple rules: the coefficients that minimise a weighted sum of first-order variances and covariances,

    loss = sum_ij W_ij Cov(y_i, y_j).

The steady state and the decision rule are solved again at each trial point. One without a unique stable solution is
ruled out.
"""

from dataclasses import dataclass, replace

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.errors import ModelError, Place, SolveError, headline, listing, point_name
from dynnb.methods.calibration import Calibration
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.perturbation.blanchard_kahn import NoUniqueSolution
from dynnb.methods.perturbation.decision_rule import PerturbationOptions, perturb
from dynnb.methods.perturbation.moments import variable_covariance
from dynnb.methods.policy.minimising import Minimum, minimise
from dynnb.methods.steady_state.driver import SteadyStateSolver
from dynnb.methods.steady_state.records import Guess
from dynnb.model.model import Model


@dataclass(frozen=True, eq=False)
class SimpleRuleProblem:
    """What is chosen, and to what end.

    Attributes
    ----------
    chosen
        The positions of the parameters that are the rule's coefficients.
    start, lower, upper
        Their first values and their bounds, which may be infinite.
    weights
        W, for the declared endogenous variables. It need not be symmetric.
    """

    chosen: Indices
    start: Array
    lower: Array
    upper: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class SimpleRuleOptimum:
    """The best coefficients and their loss; and the start, moved inside the bounds, with its loss."""

    coefficients: Array
    loss: float
    start: Array
    loss_at_start: float
    diagnostics: tuple[Diagnostic, ...]


class _UnitRoot(SolveError):
    """A weighted variable has no finite variance."""


class _Loss:
    """The loss as a function of the coefficients."""

    def __init__(
        self,
        model: Model,
        calibration: Calibration,
        solver: SteadyStateSolver,
        guess: Guess,
        problem: SimpleRuleProblem,
        options: PerturbationOptions,
    ) -> None:
        self.model, self.problem = model, problem
        self.names = [model.symbols.parameters[position] for position in problem.chosen]
        self._calibration, self._solver, self._guess, self._options = calibration, solver, guess, options
        self._is_first = True

    def checked(self, coefficients: Array) -> float:
        """The loss. A point that is ruled out raises a `SolveError` that says why."""
        parameters = self._calibration.parameters.copy()
        parameters[self.problem.chosen] = coefficients
        steady = self._solver(parameters, self._guess, nearby=not self._is_first)
        if self._is_first and self._solver.function is None:
            # Each later point starts from this steady state, and so needs no search.
            self._guess = self._guess._replace(values=steady.values)
        self._is_first = False
        overwritten = (name for name, at in zip(self.names, self.problem.chosen) if at in steady.parameter_changes)
        if name := next(overwritten, None):
            message = f"osr cannot choose '{name}', because the steady state sets it"
            raise ModelError(message, self._solver.span, "list in osr_params what it is computed from")
        calibration = replace(self._calibration, parameters=steady.updated(parameters))
        covariance = variable_covariance(perturb(self.model, calibration, steady.values, self._options))

        rows, columns = np.nonzero(self.problem.weights)
        if names := listing(self.model.symbols.endogenous[i] for i in {*rows, *columns} if np.isnan(covariance[i, i])):
            raise _UnitRoot(f"a unit root leaves {names} without a finite variance")
        return float(self.problem.weights[rows, columns] @ covariance[rows, columns])

    def __call__(self, coefficients: Array) -> float:
        try:
            return self.checked(coefficients)
        except SolveError:
            return np.inf


def optimal_simple_rule(
    model: Model,
    calibration: Calibration,
    solver: SteadyStateSolver,
    guess: Guess,
    problem: SimpleRuleProblem,
    options: PerturbationOptions,
    *,
    span: Place | None = None,
) -> SimpleRuleOptimum:
    """The local minimum of the loss that the start leads to, checked against its neighbours.

    `model` is compiled `under_risk`, and `solver` finds its steady state from `guess`. An error points at `span`.
    """
    loss = _Loss(model, calibration, solver, guess, problem, options)
    start = np.clip(problem.start, problem.lower, problem.upper)
    with np.errstate(all="ignore"):
        loss_at_start = _loss_at_start(loss, start, span)
        if not calibration.shock_covariance.any():
            hint = "write before it: shocks; var e; stderr 0.01; end;"
            raise ModelError("no shock has a variance, so every rule has a loss of 0", span, hint)
        minimum = minimise(loss, start, problem.lower, problem.upper)
        diagnostics = _diagnostics(loss, minimum)
    return SimpleRuleOptimum(minimum.x, minimum.loss, start, loss_at_start, tuple(diagnostics))


def _loss_at_start(loss: _Loss, start: Array, span: Place | None) -> float:
    where = point_name(loss.names, start)
    if (start != loss.problem.start).any():
        where += " (the nearest point within the bounds)"
    try:
        return loss.checked(start)
    except NoUniqueSolution as failure:
        hint = "start from a rule with a unique stable solution, such as one that obeys the Taylor principle"
        raise SolveError(f"osr cannot start from {where}: {headline(failure)}", span, hint) from None
    except _UnitRoot as failure:
        hint = "weigh a growth rate or a gap in its place, or start from a rule that makes it stationary"
        raise SolveError(f"osr cannot start from {where}: {headline(failure)}", span, hint) from None


def _diagnostics(loss: _Loss, minimum: Minimum) -> list[Diagnostic]:
    """All that keeps the result from being a plain interior minimum."""

    def values_of(mask: Mask) -> str:
        return point_name([name for name, is_in in zip(loss.names, mask) if is_in], minimum.x[mask])

    found, problem = [], loss.problem
    if minimum.runs_off.any():
        message = f"there is no minimum here: the loss keeps falling on the way to {values_of(minimum.runs_off)}"
        hint = "set limits in osr_params_bounds, or give the instrument a weight if it has none"
        found.append(Diagnostic(message, hint=hint))
    elif not minimum.has_converged:
        message = f"osr has not converged: a neighbour of {point_name(loss.names, minimum.x)} may have a lower loss"
        found.append(Diagnostic(message, hint="start from these values, or narrow osr_params_bounds"))
    elif minimum.is_flat.any():
        message = f"the optimum is poorly determined: the loss hardly changes around {values_of(minimum.is_flat)}"
        hint = (
            "take a coefficient out of osr_params; and write one that is computed from others as a '#' line of the "
            "model, since an assignment is not repeated in the search"
        )
        found.append(Diagnostic(message, hint=hint))
    if minimum.ruled_out is not None:
        found.append(_edge_warning(loss, minimum.x, minimum.ruled_out))
    is_bound = (minimum.x == problem.lower) | (minimum.x == problem.upper)
    if is_bound.any():
        found.append(Diagnostic(f"The optimum lies on a bound: {values_of(is_bound)}.", is_warning=False))
    return found


def _edge_warning(loss: _Loss, optimum: Array, beyond: Array) -> Diagnostic:
    edge, reason = "the rules that are allowed", "the loss is not finite"
    try:
        loss.checked(beyond)
    except NoUniqueSolution as failure:
        edge, reason = "determinacy", headline(failure)
    except SolveError as failure:
        reason = headline(failure)
    message = f"the best rule, {point_name(loss.names, optimum)}, lies on the edge of {edge}; just beyond it, {reason}"
    return Diagnostic(message, hint="keep it at a distance from that edge with osr_params_bounds")
