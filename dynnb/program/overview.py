"""How a notebook shows a session. It reads the program and what has run of it, and solves nothing."""

import math
from collections.abc import Iterable
from typing import Any

from dynnb.commands.context import Part
from dynnb.commands.global_solution.parts import GLOBAL_SOLUTION
from dynnb.commands.parts import PARAMETERS, PATH, STEADY_STATE
from dynnb.commands.perturbation.parts import CONDITIONAL_FORECAST, FORECAST, PERTURBATION, SMOOTHER, WELFARE
from dynnb.commands.policy.parts import OPTIMAL_RULE
from dynnb.errors import listing
from dynnb.program.replay import Execution
from dynnb.program.scenario.runs import sets_up_path
from dynnb.results.overview import overview

_MOST_NAMES = 12
_RESULTS: dict[Part[Any], tuple[str, str]] = {
    PERTURBATION: (".perturbation", "the decision rule, impulse responses and moments"),
    GLOBAL_SOLUTION: (".global_solution", "the decision rules on a box of states"),
    FORECAST: (".forecast", "the forecast and its band"),
    CONDITIONAL_FORECAST: (".conditional_forecast", "the forecast along the given paths"),
    SMOOTHER: (".smoother", "the variables and shocks behind the data"),
    WELFARE: (".welfare", "the planner's objective"),
    OPTIMAL_RULE: (".optimal_rule", "the coefficients that minimise the loss"),
}


def session_overview(session: Execution) -> str:
    """The HTML of a session's names and values, and of the calls that make sense for it now."""
    context = session.context
    symbols = context.symbols
    facts = {
        "variables": listing(symbols.shown, _MOST_NAMES),
        "exogenous": listing(symbols.shown_exogenous, _MOST_NAMES),
        "parameters": listing(symbols.parameters, _MOST_NAMES),
    }
    # Until the whole program has run, the context holds the values of some point in the middle of it.
    if session.done == len(session.program):
        facts["parameters"] = _values(symbols.parameters, context[PARAMETERS])
        if (steady_state := context[STEADY_STATE]) is not None:
            facts["last steady state"] = _values(symbols.shown, steady_state)
        if simulation := context[PATH]:
            facts["path"] = f"{simulation._extent}, {'solved' if simulation.solved else 'not solved yet'}"
    else:
        facts["results"] = "brought up to date when you ask for them"
    title = "Session" if session.program else "Empty session"
    if symbols.is_continuous:
        title += " in continuous time"
    return overview(title, facts, _next_steps(session))


def _values(names: Iterable[str], values: Iterable[float]) -> str:
    pairs = (f"{name} has no value" if math.isnan(x) else f"{name} = {x:.5g}" for name, x in zip(names, values))
    return listing(pairs, _MOST_NAMES)


def _next_steps(session: Execution) -> dict[str, str]:
    program, symbols = session.program, session.context.symbols
    if session.context.definitions.model is None:
        return {'.run("var y; model; y = 1 + 0.5*y(-1); end;")': "add a model, as a %%dynare cell does"}
    produced = {part for step in program for part in step.produces}
    steps = {".model": "the equations, typeset"}
    has_steady_state = any(step.has("steady") for step in program)
    if has_steady_state:
        steps[".steady_state"] = "the last steady state"
        steps[".steady_states()"] = "all that a search finds, with their stability"
    if has_path := any(map(sets_up_path, program)):
        steps[".path"] = "the path, as a DataFrame"
        steps[".simulation.plot()"] = "its charts"
    steps |= dict(each for part, each in _RESULTS.items() if part in produced)
    if has_path or PERTURBATION in produced or GLOBAL_SOLUTION in produced:
        steps[".explore()"] = "sliders and live charts"
    elif not has_steady_state:
        steps['.run("steady;")'] = "find the steady state"
    else:
        command = "simulate(T = 50, N = 200);" if symbols.is_continuous else "simul(periods=100);"
        steps[f'.run("{command}")'] = "solve for a path, once the start and the shocks are written"
    if symbols.parameters and (has_path or has_steady_state or PERTURBATION in produced):
        steps[".sweep(params={name: values}).plot()"] = "the result at several values of a parameter"
    steps[".to_mod()"] = "the session as one .mod file"
    return steps
