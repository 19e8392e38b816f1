"""Random simulations of a decision rule, and the states that they and forecasts start from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import Place, SolveError
from dynnb.language.source import Span
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.methods.provenance import STEADY, Levels
from dynnb.methods.trajectory import Trajectory
from dynnb.solvers.moments import cholesky
from dynnb.solvers.propagation import simulate


class RandomStream(NamedTuple):
    """The seed, and the number of simulations since it was set. Each of them has random numbers of its own."""

    seed: int = 0
    draws: int = 0


class RandomPath(NamedTuple):
    """The declared endogenous variables in the units of the rule, and the shocks as deviations; by periods from 1."""

    endogenous: Array
    shocks: Array


def starting_states(rule: DecisionRule, history: Array, expected: Array | None, span: Place | None) -> Array:
    """The states of period 0, as deviations in the units of the rule.

    `history` has the levels of the declared variables in the periods up to 0, and `expected` each `expectation()`.
    """
    with np.errstate(all="ignore"):
        levels = rule.model.with_auxiliaries(history, rule.parameters, expected)[:, -1]
        states = (np.where(rule.is_log, np.log(levels), levels) - rule.expansion_point)[rule.policy.states]
    if not np.isfinite(states).all():
        hint = "under loglinear, histval takes positive levels for all states"
        raise SolveError("a state has no finite starting value", span, hint)
    return np.asarray(states)


def random_path(
    rule: DecisionRule, start: Array, periods: int, pruning: bool, stream: RandomStream, *, span: Place | None = None
) -> RandomPath:
    """Draw normal shocks, and run the rule forward from the states `start`."""
    policy = rule.policy
    draws = np.random.default_rng(list(stream)).standard_normal((periods, len(policy.covariance)))
    shocks = cholesky(policy.covariance) @ draws.T
    path = simulate(policy, start, shocks, is_pruned=pruning) + rule.expansion_point[:, None]
    path = path[: rule.model.n_endogenous]
    is_bounded = (np.abs(path) < 1e100).all(axis=0)
    if not is_bounded.all():
        message = f"the simulated path explodes by period {is_bounded.argmin() + 1}"
        raise SolveError(message, span, "add the option pruning")
    return RandomPath(path, shocks)


def as_trajectory(rule: DecisionRule, path: RandomPath, history: Sequence[Levels], span: Span) -> Trajectory:
    """A random path after its history. As in Dynare, all of it is in logs under loglinear."""
    model, history = rule.model, history[: rule.model.lags]
    is_log = np.concatenate([rule.is_log[: model.n_endogenous], np.zeros(len(path.shocks), bool)])

    def in_units(levels: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(is_log, np.log(levels), levels)

    steady_state = in_units(rule.steady_state)
    steady = Levels(steady_state, (STEADY,) * len(steady_state))
    simulated = np.vstack([path.endogenous, path.shocks + steady_state[model.n_endogenous :, None]])
    return Trajectory(
        model.looking_back(),
        np.column_stack([*(in_units(each.values) for each in history), simulated]),
        tuple(each.sources for each in history),
        steady.sources,
        steady,
        steady,
        np.zeros((0, 1)),
        span,
        steady_state,
        steady_state,
        is_random=True,
    )
