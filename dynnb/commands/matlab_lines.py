"""Single MATLAB statements: assignments are evaluated, and the rest is skipped where that is safe."""

from dataclasses import replace

import numpy as np

from dynnb.commands.foresight.setup import require_setup
from dynnb.commands.scopes import MatlabScope, dynare_window, unknown_from
from dynnb.commands.state import State, Unknown
from dynnb.errors import ModelError, closest
from dynnb.language.keywords import KEYWORDS
from dynnb.language.source import Span
from dynnb.language.syntax import Assignment, Call, Expression, Invocation, Name, dotted
from dynnb.matlab import effects, values
from dynnb.matlab.evaluator import Evaluator, is_plain
from dynnb.matlab.functions import FUNCTIONS, positions
from dynnb.matlab.option_fields import HONOURED, changes_no_number
from dynnb.matlab.values import Fault, Value
from dynnb.model.graph import Kind
from dynnb.results.events import Skipped
from dynnb.results.provenance import Provenance
from dynnb.results.simulation import Simulation


def assign(state: State, statement: Assignment) -> None:
    names = [dotted(target) for target in statement.targets]
    if called := effects.far_reaching_call(statement):
        _hazard(state, statement.span, f"it calls '{called}'")
    try:
        if len(names) == 2 and _looks_up(statement):
            for name, value in zip(names, _found_and_where(state, statement)):
                _store(state, name, value)
            return
        value = _new_value(state, statement)
        if effects.is_dynares(names[0]):
            _write_structure(state, names[0], value, statement.span)
            return
    except (ModelError, Fault) as error:
        unknown = (
            unknown_from(error, statement.span)
            if isinstance(error, ModelError)
            else Unknown(statement.span, str(error))
        )
        forget(state, names, unknown)
        state.events.append(Skipped(statement.span))
        return
    _store(state, names[0], value)
    symbol = state.symbols.by_name.get(names[0])
    if symbol and symbol.kind == Kind.PARAMETER and isinstance(value, float):
        _shadow_parameter(state, names[0], symbol.position, value, statement.span)


def forget(state: State, names: list[str], unknown: Unknown) -> None:
    """What a skipped line would have written is unknown from here on."""
    for name in names:
        if changes_no_number(name):
            continue
        if effects.is_dynares(name):
            state.hazard = state.hazard or unknown
        else:
            _store(state, name, unknown)


def _store(state: State, name: str, value: Value | Unknown) -> None:
    for field in [key for key in state.workspace if key.startswith(f"{name}.")] if isinstance(value, Unknown) else ():
        del state.workspace[field]
    state.workspace[name] = value


def _looks_up(statement: Assignment) -> bool:
    """`[found, where] = ismember(...)`, the one function with two results that is evaluated."""
    call = statement.value
    is_call = isinstance(call, Call) and dotted(call) == "ismember" and len(call.arguments) == 2
    return is_call and all(
        isinstance(target, Name) and not effects.is_dynares(target.name) for target in statement.targets
    )


def _found_and_where(state: State, statement: Assignment) -> tuple[Value, Value]:
    assert isinstance(statement.value, Call)
    where = positions(*map(Evaluator(MatlabScope(state)), statement.value.arguments))
    return values.tidy(values.numbers(where) > 0), where


def _new_value(state: State, statement: Assignment) -> Value:
    if statement.value is None:
        raise Fault("dynnb cannot read this line")
    if len(statement.targets) != 1:
        raise Fault("dynnb evaluates no function with several results")
    scope, target = MatlabScope(state), statement.targets[0]
    evaluate = Evaluator(scope)
    value = evaluate(statement.value)
    if is_plain(target):
        return value
    if not (isinstance(target, Call) and is_plain(target.callee)) or target.braces:
        raise Fault("dynnb cannot assign to this")
    old = scope.value(dotted(target), target)
    old = np.zeros((0, 0)) if old is None else old
    return values.put(old, evaluate.subscripts(old, target.arguments), value)


def _shadow_parameter(state: State, name: str, position: int, value: float, span: Span) -> None:
    """In MATLAB code, `beta = 0.9` sets a variable of the workspace, not the model's parameter."""
    old = state.parameters[position]
    if np.isnan(old):
        state.set_parameter(position, value)
    elif old != value:
        message = f"as in Dynare, this is MATLAB code, and leaves the parameter '{name}' at {old:g}"
        state.warn(message, span, "to set the parameter, start a line with it, or use set_param_value")


def _write_structure(state: State, name: str, value: Value, span: Span) -> None:
    option = name.removeprefix("options_.")
    if option in HONOURED:
        state.options[HONOURED[option]] = values.whole(value) if option == "periods" else values.scalar(value)
    elif changes_no_number(name) or (option == "solve_algo" and values.whole(value) not in (10, 11)):
        pass
    elif name == "M_.Sigma_e":
        first, count = len(state.symbols.endogenous), len(state.symbols.exogenous)
        matrix = _fitted(value, (count, count))
        state.covariances = {
            **state.covariances,
            **{(first + a, first + b): matrix[a, b] for a in range(count) for b in range(a, count)},
        }
    elif name == "M_.params":
        state.parameters = _fitted(value, (len(state.parameters), 1)).ravel()
    elif name in ("oo_.steady_state", "oo_.exo_steady_state"):
        count, source = len(state.symbols.endogenous), Provenance(name, span)
        rows = range(count, len(state.symbols.variables)) if "exo" in name else range(count)
        changes = zip(rows, _fitted(value, (len(rows), 1)).ravel())
        state.current = state.current.changed(
            (row, new, source) for row, new in changes if new != state.current.values[row]
        )
    elif name in ("oo_.endo_simul", "oo_.exo_simul"):
        _write_path(state, name, value, span)
    else:
        raise Fault(f"dynnb has no counterpart of {name}")


def _fitted(value: Value, shape: tuple[int, ...]) -> values.Grid:
    array = values.numbers(value)
    if array.shape != shape and not (1 in shape and array.shape == shape[::-1]):
        raise Fault(f"{array.shape[0]} by {array.shape[1]} values do not fit {shape[0]} by {shape[1]} places")
    return array.reshape(shape).copy()


def _write_path(state: State, name: str, value: Value, span: Span) -> None:
    trajectory, window = require_setup(state, span)._trajectory, dynare_window(state)
    assert window
    model, old, path = trajectory.model, trajectory.values, trajectory.values.copy()
    target = path[: model.declared, window[1]] if "endo" in name else path[model.declared :, window[1]].T
    target[:] = _fitted(value, target.shape)
    binding = np.hstack([model.binding[0], np.zeros((len(path), trajectory.periods), bool), model.binding[1]])
    for row, column in np.argwhere(path != old).tolist():
        period = column + 1 - model.lags
        if row >= model.declared and binding[row, column]:
            # Dynare's equations read this value from an auxiliary variable, which the line leaves alone.
            path[row, column] = old[row, column]
            state.warn(f"as in Dynare, this does not change {model.symbols.variables[row]} in period {period}", span)
        elif not 1 <= period <= trajectory.periods:
            trajectory = trajectory.with_source(row, period, Provenance(name, span))
    if state.simulation and state.simulation.solved:
        state.warn(f"this line edits {name} after the solve, so the path no longer counts as solved", span)
    state.simulation = Simulation(replace(trajectory, values=path))


def invoke(state: State, statement: Invocation) -> None:
    word, call = statement.word, statement.value
    if word == "set_param_value" and isinstance(call, Call) and len(call.arguments) == 2:
        _set_param_value(state, *call.arguments)
    elif word == "set_shock_stderr_value" and isinstance(call, Call) and len(call.arguments) == 2:
        evaluate, (name, value) = Evaluator(MatlabScope(state)), call.arguments
        row = state.symbols.row(state.symbols.expect(Name(name.span, str(evaluate(name))), Kind.EXOGENOUS))
        state.covariances = {**state.covariances, (row, row): evaluate.number(value) ** 2}
    elif word == "set_dynare_seed" and isinstance(call, Call) and call.arguments:
        _set_seed(state, call.arguments[-1])
    else:
        skip(state, statement)


def _set_seed(state: State, argument: Expression) -> None:
    seed = Evaluator(MatlabScope(state))(argument)
    if isinstance(seed, float) and seed >= 0 and seed.is_integer():
        state.options["seed"] = seed
    elif not isinstance(seed, str) or seed not in ("default", "reset"):
        raise ModelError(
            "the seed is a whole number, 'default' or 'reset'",
            argument.span,
            "a session must give the same numbers when it is run again",
        )
    elif seed == "default":
        state.options["seed"] = 0
    state.options["draws"] = 0


def _set_param_value(state: State, name: Expression, value: Expression) -> None:
    evaluate = Evaluator(MatlabScope(state))
    symbol = state.symbols.expect(Name(name.span, str(evaluate(name))), Kind.PARAMETER)
    number = evaluate.number(value)
    state.set_parameter(symbol.position, number)
    state.workspace[symbol.name] = np.float64(number)


def skip(state: State, statement: Invocation) -> None:
    word, span = statement.word, statement.span
    state.events.append(Skipped(span))
    shows_value = not word or word in state.workspace or word in state.symbols.by_name or effects.is_dynares(word)
    if called := effects.far_reaching_call(statement):
        _hazard(state, span, f"it calls '{called}'")
    elif statement.value is None and span.written.startswith("!"):
        _hazard(state, span, "it is a command for the shell")
    elif word == "assignin":
        forget(state, list(state.workspace), Unknown(span, "assignin may overwrite any variable"))
    elif shows_value and word and statement.value is None and span.written[len(word) :].lstrip()[:2] in ("++", "--"):
        forget(state, [word], Unknown(span, "dynnb cannot read this line"))
    elif not (shows_value or word in effects.HARMLESS or word in effects.FLOW or word in FUNCTIONS):
        if near := closest(word, KEYWORDS, 0.8) if not (state.folder / f"{word[:200]}.m").exists() else None:
            raise ModelError(f"'{word}' is no command", span, f"did you mean '{near}'?")
        _hazard(state, span, f"'{word[:60]}' is a MATLAB script or function")


def _hazard(state: State, span: Span, reason: str) -> None:
    state.hazard = state.hazard or Unknown(span, reason)
