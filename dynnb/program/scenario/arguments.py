"""Reading the arguments of `rerun` and `sweep` into a scenario, with an error for each that the model cannot take."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from dynnb.commands.conditions.parts import ONE_PURPOSE_BLOCKS, TERMINAL
from dynnb.commands.definitions import Definitions
from dynnb.errors import ModelError, closest, compose, listing
from dynnb.language.syntax import ValuesBlock
from dynnb.model.graph import Kind
from dynnb.model.symbols import Symbols, a_noun
from dynnb.program.diagnostics import computed_in
from dynnb.program.replay import Execution
from dynnb.program.scenario.record import ExogenousPath, Scenario
from dynnb.program.scenario.runs import (
    chooser_of,
    depends_on_variances,
    has_only_steady_state,
    has_run,
    is_run,
    only_the_start,
    sets_up_path,
    takes_periods,
)
from dynnb.program.scenario.text import number
from dynnb.program.steps import Program


def by_name(argument: str, given: Any) -> dict[str, Any]:
    """An argument that takes values by name, as a dict; empty for None."""
    if given is None:
        return {}
    if not hasattr(given, "keys"):
        raise ModelError(f"{argument}= takes values by name, not a {type(given).__name__}", hint="pass a dict")
    return dict(given)


def read_scenario(
    session: Execution,
    *,
    params: Any = None,
    initial: Any = None,
    shocks: Any = None,
    periods: float | None = None,
    terminal: Any = None,
    e: Any = None,
    stderr: Any = None,
) -> Scenario:
    """The scenario that these arguments of `rerun` describe."""
    program, definitions = session.program, session.context.definitions
    params, initial, shocks = by_name("params", params), by_name("initial", initial), by_name("shocks", shocks)
    if initial or shocks or periods is not None:
        _require_run(program, needs_periods=periods is not None)
    for name in params:
        _require_settable(program, definitions.symbols, name)
    if initial:
        _require_states(definitions, initial)
    read_path = _formula if definitions.symbols.is_continuous else _dated_values
    paths = {name: read_path(definitions.symbols, name, path) for name, path in shocks.items()}
    if periods is not None:
        number("periods", periods)
    terminal, e, stderr = by_name("terminal", terminal), by_name("e", e), by_name("stderr", stderr)
    if terminal or e:
        _check_levels(program, definitions.symbols, terminal, e)
    if definitions.symbols.is_continuous and (both := listing(name for name in terminal if name in paths)):
        hint = "write the lasting level into the formula, and leave out terminal="
        raise ModelError(f"terminal= and shocks= both give the whole path of {both}", hint=hint)
    if stderr:
        _check_sizes(program, definitions.symbols, stderr)
    return Scenario(
        params=params,
        initial=initial,
        starts_at_steady_state=bool(e),
        e=e,
        terminal=terminal,
        shocks=paths,
        stderr=stderr,
        periods=periods,
    )


def start_warnings(program: Program, params: Iterable[str]) -> list[str]:
    """A warning for each of these parameters that a computation of the program goes on to choose."""
    found = []
    for name in params:
        if message := only_the_start(program, name):
            hint = f"to fix '{name}', set it in a cell after this command"
            found.append(compose(message, program[chooser_of(program, name)].statement.span, hint))
    return found


def _require_run(program: Program, *, needs_periods: bool) -> None:
    steps = [step for step in program if has_run(step)]
    if not steps:
        hint = "run 'perfect_foresight_setup;' and 'perfect_foresight_solver;' first"
        raise ModelError("there is no simulation to run again", hint=hint)
    if not needs_periods:
        return
    runs = [(each, statement) for step in steps for each, statement in step.commands() if is_run(each)]
    if not any(takes_periods(*run) for run in runs):
        word = runs[-1][1].keyword
        hint = f"for longer responses, run {word}(irf=...)"
        raise ModelError(f"{word} simulates no path here, so it has no periods", hint=hint)


def _check_levels(program: Program, symbols: Symbols, terminal: Mapping[str, Any], e: Mapping[str, Any]) -> None:
    """Check `terminal` and `e`: exogenous values, for a path or for a steady state."""
    for name, value in [*terminal.items(), *e.items()]:
        _require_exogenous(symbols, name)
        number(name, value)
    if any(map(sets_up_path, program)):
        return
    if not has_only_steady_state(program) or any(ONE_PURPOSE_BLOCKS in step.updates for step in program):
        command = "simulate(T = 50, N = 200)" if symbols.is_continuous else "simul(periods=100)"
        message = f"{'terminal= says where a path ends' if terminal else 'e= says where a path starts'}"
        raise ModelError(f"{message}, and the session has no perfect-foresight path", hint=f"run '{command};' first")
    if terminal and e:
        raise ModelError("with no path there is one steady state, so pass terminal= or e=, not both")
    if e and any(TERMINAL in step.produces for step in program):
        raise ModelError(
            "the session's steady state is that of its endval, which e= does not move", hint="use terminal="
        )
    for step in program:
        block = step.statement
        if TERMINAL in step.produces and not (isinstance(block, ValuesBlock) and not block.option("learnt_in")):
            raise ModelError(
                "terminal= cannot rewrite this without a path", block.span, "run 'simul(periods=100);' first"
            )
        if isinstance(block, ValuesBlock) and step.has("homotopy_setup"):
            moved = [entry.target.name for entry in block.entries]
            if names := listing(name for name in moved if name in terminal or name in e):
                raise ModelError(f"{names} cannot be set, because homotopy_setup moves it", block.span)


def _check_sizes(program: Program, symbols: Symbols, stderr: Mapping[str, Any]) -> None:
    """Check `stderr`: standard deviations of random shocks, which some result depends on."""
    for name, size in stderr.items():
        _require_exogenous(symbols, name)
        if symbols.by_name[name].is_deterministic:
            raise ModelError(f"'{name}' is a varexo_det, so it has no standard deviation", hint="use shocks=")
        number(name, size)
        if size < 0:
            raise ModelError(f"the standard deviation of '{name}' cannot be negative, as {size:g} is")
    if not any(map(depends_on_variances, program)):
        hint = "for the values of a path, use shocks= or terminal="
        if not symbols.is_continuous:
            hint += "; for impulse responses, run 'stoch_simul;' first"
        raise ModelError(
            "stderr= sets the size of a random shock, on which no result of the session depends", hint=hint
        )


def _require_exogenous(symbols: Symbols, name: str) -> None:
    if name in symbols.shown_exogenous:
        return
    symbol = symbols.by_name.get(name)
    if symbol is None or symbol.kind not in (Kind.PARAMETER, Kind.ENDOGENOUS):
        raise _unknown(name, "exogenous variable", symbols.shown_exogenous)
    hint = "use params=" if symbol.kind == Kind.PARAMETER else "the start of a state is set by initial="
    raise ModelError(f"'{name}' is {a_noun(symbol.kind)}, not an exogenous variable", hint=hint)


def _require_settable(program: Program, symbols: Symbols, name: str) -> None:
    symbol = symbols.by_name.get(name)
    if symbol and symbol.kind != Kind.PARAMETER:
        hint = "use initial= for a state, and shocks= for an exogenous variable"
        raise ModelError(f"'{name}' is {a_noun(symbol.kind)}, not a parameter", hint=hint)
    writers = [step for step in program if name in step.writes]
    if symbol is None and not (writers and any(name in step.reads for step in program)):
        raise _unknown(name, "parameter", symbols.parameters)
    if symbol and (found := computed_in(program, name)):
        block, span = found
        raise ModelError(
            f"'{name}' cannot be set, because {block} computes it", span, "change what it is computed from"
        )
    if writers and writers[-1].computes:
        message = f"'{name}' cannot be set, because this block sets it and then computes"
        raise ModelError(message, writers[-1].statement.span)


def _require_states(definitions: Definitions, names: Iterable[str]) -> None:
    symbols, model = definitions.symbols, definitions.model
    if symbols.is_continuous:
        noun, states = "state", [name for name in symbols.endogenous if symbols.by_name[name].role == "state"]
    else:
        max_lag = dict(zip(model.symbols.variables, model.max_lag)) if model else {}
        noun, states = "state (a variable with a lag)", [name for name, lag in max_lag.items() if lag]
    for name in names:
        if name not in states:
            raise _unknown(name, noun, states)


def _formula(symbols: Symbols, name: str, path: Any) -> ExogenousPath:
    """The path of an exogenous variable in continuous time."""
    if name not in symbols.shown_exogenous:
        raise _unknown(name, "exogenous variable", symbols.shown_exogenous)
    if isinstance(path, str):
        return path
    if not isinstance(path, Real):
        raise ModelError(f"the path of '{name}' is a number or a formula", hint="pass text, as in 'step(t, 2)'")
    return float(path)


def _dated_values(symbols: Symbols, name: str, series: Any) -> Mapping[int, float]:
    """The shocks to an exogenous variable in discrete time."""
    if name not in symbols.exogenous:
        raise _unknown(name, "exogenous variable", symbols.exogenous)
    if not hasattr(series, "items"):
        hint = "pass a Series or a dict, such as {1: 0.1, 2: 0.05}"
        raise ModelError(f"the shocks to '{name}' need periods", hint=hint)
    pairs = list(series.items())
    for period, _ in pairs:
        if not (isinstance(period, Real) and float(period).is_integer() and float(period) >= 1):
            hint = "index the shocks by whole periods, from 1"
            raise ModelError(f"'{name}' has a shock in period {period!r}", hint=hint)
    values = {int(period): value for period, value in pairs}
    if len(values) < len(pairs):
        raise ModelError(f"the shocks to '{name}' list a period twice")
    return values


def _unknown(name: object, noun: str, choices: Sequence[str]) -> ModelError:
    near = closest(str(name), choices)
    hint = f"did you mean '{near}'?" if near else f"it has {listing(choices) or 'none'}"
    return ModelError(f"{name!r} is no {noun} of the model", hint=hint)
