"""The chart of a global policy."""

from collections.abc import Mapping, Sequence

import numpy as np

from dynnb.arrays import Array
from dynnb.display.chart import MUTED, TERMINAL, Chart, Panel, Trace
from dynnb.display.path_charts import MOST_BY_DEFAULT, chosen_variables
from dynnb.errors import ModelError, listing, point_name
from dynnb.methods.global_solution.policy import GlobalPolicy

_POINTS = 201


def states_along(policy: GlobalPolicy, along: str, fixed: Mapping[str, float]) -> Array:
    """Points across the box along one state. The others are `fixed`, or as near the steady state as the box allows."""
    names, basis = policy.form.names, policy.rule.basis
    steady_state = np.clip(policy.rule.problem.steady_s, basis.lower, basis.upper)
    states = np.array([np.full(_POINTS, fixed.get(name, level), float) for name, level in zip(names, steady_state)])
    axis = names.index(along)
    states[axis] = np.linspace(basis.lower[axis], basis.upper[axis], _POINTS)
    return states


def policy_chart(policy: GlobalPolicy, guess_method: str, names: Sequence[str] = (), along: str | None = None) -> Chart:
    """Each variable and its first guess along one state, with the others as near the steady state as the box allows."""
    form, problem = policy.form, policy.rule.problem
    symbols = form.model.symbols
    if along not in (None, *form.names):
        raise ModelError(f"{along!r} is no state", hint=f"the states are {listing(form.names)}")
    axis = form.names.index(along) if along else 0
    s = states_along(policy, form.names[axis], {})

    solution, guess = form.joined(s, policy.responses(s)), form.joined(s, policy.guess.interpolate(s))
    steady_state = form.joined(problem.steady_s, problem.steady_x)
    panels = []
    for name in chosen_variables(symbols, names) or form.response_names[:MOST_BY_DEFAULT]:
        if name not in symbols.endogenous:
            raise ModelError(f"'{name}' is exogenous, and has no policy")
        row = symbols.endogenous.index(name)
        traces = [
            Trace("dotted", s[axis], guess[row], MUTED, f"first guess: {guess_method}"),
            Trace("line", s[axis], solution[row], label="solution"),
            Trace("rings", problem.steady_s[[axis]], steady_state[[row]], TERMINAL, "steady state"),
        ]
        panels.append(Panel(symbols.by_name[name], traces))
    others = point_name(form.names[:axis] + form.names[axis + 1 :], np.delete(s[:, 0], axis))
    return Chart(panels, f"Policy at {others}" if others else "Policy", form.names[axis])
