"""Single MATLAB statements: assignments are evaluated, and the rest is skipped where that is safe."""

from dataclasses import replace

import numpy as np

from dynnb.commands.context import Context, Unknown
from dynnb.commands.options import IN_FORCE, OptionField, number, whole_number
from dynnb.commands.parts import LEVELS, PARAMETERS, PATH, VARIANCES, set_parameter
from dynnb.commands.perfect_foresight.setup import require_setup
from dynnb.commands.scopes import MatlabScope, dynare_window, unknown_from
from dynnb.display.events import Skipped
from dynnb.errors import ModelError, closest
from dynnb.language.keywords import KEYWORDS
from dynnb.language.source import Span
from dynnb.language.syntax import Assignment, Call, Expression, Invocation, Name, dotted
from dynnb.matlab import effects, values
from dynnb.matlab.evaluator import Evaluator, is_plain
from dynnb.matlab.functions import FUNCTIONS, positions
from dynnb.matlab.option_fields import HONOURED, changes_no_number
from dynnb.matlab.values import MatlabError, Value
from dynnb.methods.provenance import Provenance
from dynnb.model.graph import Kind
from dynnb.results.simulation import Simulation


def assign(context: Context, statement: Assignment) -> None:
    names = [dotted(target) for target in statement.targets]
    if called := effects.far_reaching_call(statement):
        _hazard(context, statement.span, f"it calls '{called}'")
    try:
        if len(names) == 2 and _looks_up(statement):
            for name, value in zip(names, _found_and_where(context, statement)):
                _store(context, name, value)
            return
        value = _new_value(context, statement)
        if effects.is_dynares(names[0]):
            _write_structure(context, names[0], value, statement.span)
            return
    except (ModelError, MatlabError) as error:
        unknown = (
            unknown_from(error, statement.span)
            if isinstance(error, ModelError)
            else Unknown(statement.span, str(error))
        )
        forget(context, names, unknown)
        context.show(Skipped(statement.span))
        return
    _store(context, names[0], value)
    symbol = context.symbols.by_name.get(names[0])
    if symbol and symbol.kind == Kind.PARAMETER and isinstance(value, float):
        _shadow_parameter(context, names[0], symbol.position, value, statement.span)


def forget(context: Context, names: list[str], unknown: Unknown) -> None:
    """What a skipped line would have written is unknown from here on."""
    for name in names:
        if changes_no_number(name):
            continue
        if effects.is_dynares(name):
            context.workspace.skipped_line = context.workspace.skipped_line or unknown
        else:
            _store(context, name, unknown)


def _store(context: Context, name: str, value: Value | Unknown) -> None:
    for field in (
        [key for key in context.workspace.variables if key.startswith(f"{name}.")] if isinstance(value, Unknown) else ()
    ):
        del context.workspace.variables[field]
    context.workspace.variables[name] = value


def _looks_up(statement: Assignment) -> bool:
    """`[found, where] = ismember(...)`, the one function with two results that is evaluated."""
    call = statement.value
    is_call = isinstance(call, Call) and dotted(call) == "ismember" and len(call.arguments) == 2
    return is_call and all(
        isinstance(target, Name) and not effects.is_dynares(target.name) for target in statement.targets
    )


def _found_and_where(context: Context, statement: Assignment) -> tuple[Value, Value]:
    assert isinstance(statement.value, Call)
    where = positions(*map(Evaluator(MatlabScope(context)), statement.value.arguments))
    return values.tidy(values.numbers(where) > 0), where


def _new_value(context: Context, statement: Assignment) -> Value:
    if statement.value is None:
        raise MatlabError("dynnb cannot read this line")
    if len(statement.targets) != 1:
        raise MatlabError("dynnb evaluates no function with several results")
    scope, target = MatlabScope(context), statement.targets[0]
    evaluate = Evaluator(scope)
    value = evaluate(statement.value)
    if is_plain(target):
        return value
    if not (isinstance(target, Call) and is_plain(target.callee)) or target.braces:
        raise MatlabError("dynnb cannot assign to this")
    old = scope.value(dotted(target), target)
    old = np.zeros((0, 0)) if old is None else old
    return values.put(old, evaluate.subscripts(old, target.arguments), value)


def _shadow_parameter(context: Context, name: str, position: int, value: float, span: Span) -> None:
    """In MATLAB code, `beta = 0.9` sets a variable of the workspace, not the model's parameter."""
    old = context[PARAMETERS][position]
    if np.isnan(old):
        set_parameter(context, position, value)
    elif old != value:
        message = f"as in Dynare, this is MATLAB code, and leaves the parameter '{name}' at {old:g}"
        context.warn(message, span, "to set the parameter, start a line with it, or use set_param_value")


def _write_structure(context: Context, name: str, value: Value, span: Span) -> None:
    option = name.removeprefix("options_.")
    if option in IN_FORCE:
        context.options[option] = _option_value(IN_FORCE[option], value)
    elif option in HONOURED:
        context.options[HONOURED[option]] = values.whole(value) if option == "periods" else values.scalar(value)
    elif changes_no_number(name) or (option == "solve_algo" and values.whole(value) not in (10, 11)):
        pass
    elif name == "M_.Sigma_e":
        first, count = len(context.symbols.endogenous), len(context.symbols.exogenous)
        matrix = _fitted(value, (count, count))
        context[VARIANCES] = {
            **context[VARIANCES],
            **{(first + a, first + b): matrix[a, b] for a in range(count) for b in range(a, count)},
        }
    elif name == "M_.params":
        context[PARAMETERS] = _fitted(value, (len(context[PARAMETERS]), 1)).ravel()
    elif name in ("oo_.steady_state", "oo_.exo_steady_state"):
        count, source = len(context.symbols.endogenous), Provenance(name, span)
        rows = range(count, len(context.symbols.variables)) if "exo" in name else range(count)
        changes = zip(rows, _fitted(value, (len(rows), 1)).ravel())
        context[LEVELS] = context[LEVELS].changed(
            (row, new, source) for row, new in changes if new != context[LEVELS].values[row]
        )
    elif name in ("oo_.endo_simul", "oo_.exo_simul"):
        _write_path(context, name, value, span)
    else:
        raise MatlabError(f"dynnb has no counterpart of {name}")


def _option_value(declared: OptionField, value: Value) -> object:
    if declared.read is None:
        return bool(values.scalar(value))
    if declared.read is whole_number:
        return values.whole(value)
    if declared.read is number:
        return float(values.scalar(value))
    raise MatlabError("dynnb takes this only as the option of a command")


def _fitted(value: Value, shape: tuple[int, ...]) -> values.NumericArray:
    array = values.numbers(value)
    if array.shape != shape and not (1 in shape and array.shape == shape[::-1]):
        raise MatlabError(f"{array.shape[0]} by {array.shape[1]} values do not fit {shape[0]} by {shape[1]} places")
    return array.reshape(shape).copy()


def _write_path(context: Context, name: str, value: Value, span: Span) -> None:
    trajectory, window = require_setup(context, span)._trajectory, dynare_window(context)
    assert window
    model, old, path = trajectory.model, trajectory.values, trajectory.values.copy()
    target = path[: model.n_endogenous, window[1]] if "endo" in name else path[model.n_endogenous :, window[1]].T
    target[:] = _fitted(value, target.shape)
    binding = np.hstack(
        [model.boundary_mask[0], np.zeros((len(path), trajectory.periods), bool), model.boundary_mask[1]]
    )
    for row, column in np.argwhere(path != old).tolist():
        period = column + 1 - model.lags
        if row >= model.n_endogenous and binding[row, column]:
            # Dynare's equations read this value from an auxiliary variable, which the line leaves alone.
            path[row, column] = old[row, column]
            context.warn(f"as in Dynare, this does not change {model.symbols.variables[row]} in period {period}", span)
        elif not 1 <= period <= trajectory.periods:
            trajectory = trajectory.with_source(row, period, Provenance(name, span))
    if context[PATH] and context[PATH].solved:
        context.warn(f"this line edits {name} after the solve, so the path no longer counts as solved", span)
    context[PATH] = Simulation(replace(trajectory, values=path))


def invoke(context: Context, statement: Invocation) -> None:
    word, call = statement.word, statement.value
    if word == "set_param_value" and isinstance(call, Call) and len(call.arguments) == 2:
        _set_param_value(context, *call.arguments)
    elif word == "set_shock_stderr_value" and isinstance(call, Call) and len(call.arguments) == 2:
        evaluate, (name, value) = Evaluator(MatlabScope(context)), call.arguments
        row = context.symbols.row(context.symbols.expect(Name(name.span, str(evaluate(name))), Kind.EXOGENOUS))
        context[VARIANCES] = {**context[VARIANCES], (row, row): evaluate.number(value) ** 2}
    elif word == "set_dynare_seed" and isinstance(call, Call) and call.arguments:
        _set_seed(context, call.arguments[-1])
    else:
        skip(context, statement)


def _set_seed(context: Context, argument: Expression) -> None:
    seed = Evaluator(MatlabScope(context))(argument)
    if isinstance(seed, float) and seed >= 0 and seed.is_integer():
        context.options["seed"] = seed
    elif not isinstance(seed, str) or seed not in ("default", "reset"):
        raise ModelError(
            "the seed is a whole number, 'default' or 'reset'",
            argument.span,
            "a session must give the same numbers when it is run again",
        )
    elif seed == "default":
        context.options["seed"] = 0
    context.options["draws"] = 0


def _set_param_value(context: Context, name: Expression, value: Expression) -> None:
    evaluate = Evaluator(MatlabScope(context))
    symbol = context.symbols.expect(Name(name.span, str(evaluate(name))), Kind.PARAMETER)
    new = evaluate.number(value)
    set_parameter(context, symbol.position, new)
    context.workspace.variables[symbol.name] = np.float64(new)


def skip(context: Context, statement: Invocation) -> None:
    word, span = statement.word, statement.span
    context.show(Skipped(span))
    shows_value = (
        not word or word in context.workspace.variables or word in context.symbols.by_name or effects.is_dynares(word)
    )
    if called := effects.far_reaching_call(statement):
        _hazard(context, span, f"it calls '{called}'")
    elif statement.value is None and span.written.startswith("!"):
        _hazard(context, span, "it is a command for the shell")
    elif word == "assignin":
        forget(context, list(context.workspace.variables), Unknown(span, "assignin may overwrite any variable"))
    elif shows_value and word and statement.value is None and span.written[len(word) :].lstrip()[:2] in ("++", "--"):
        forget(context, [word], Unknown(span, "dynnb cannot read this line"))
    elif not (shows_value or word in effects.HARMLESS or word in effects.FLOW or word in FUNCTIONS):
        if near := closest(word, KEYWORDS, 0.8) if not (context.replay.folder / f"{word[:200]}.m").exists() else None:
            raise ModelError(f"'{word}' is no command", span, f"did you mean '{near}'?")
        _hazard(context, span, f"'{word[:60]}' is a MATLAB script or function")


def _hazard(context: Context, span: Span, reason: str) -> None:
    context.workspace.skipped_line = context.workspace.skipped_line or Unknown(span, reason)
