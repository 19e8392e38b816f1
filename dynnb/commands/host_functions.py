"""The functions that dynnb supplies to MATLAB lines: some of Dynare's, and those that were passed in from Python."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS, VARIANCES, set_parameter
from dynnb.commands.perturbation.parts import RANDOM_STREAM
from dynnb.errors import ModelError
from dynnb.language.syntax import Name
from dynnb.matlab.host import Argument, HostFunction
from dynnb.matlab.values import MatlabError, Value, tidy
from dynnb.methods.perturbation.random_paths import RandomStream
from dynnb.model.graph import Kind
from dynnb.model.symbols import Symbol


def function_named(context: Context, name: str) -> HostFunction | None:
    """The function of this name, bound to the context."""
    match name:
        case "get_param_by_name":
            return HostFunction(partial(_get_param_by_name, context))
        case "set_param_value":
            return HostFunction(partial(_set_param_value, context), n_results=0, n_arguments=(2,))
        case "set_shock_stderr_value":
            return HostFunction(partial(_set_shock_stderr_value, context), n_results=0, n_arguments=(2,))
        case "set_dynare_seed":
            return HostFunction(partial(_set_dynare_seed, context), n_results=0, n_arguments=(1, 2))
    if name in context.definitions.functions:
        return HostFunction(partial(_call_python, context, name))
    return None


def _symbol(context: Context, name: Argument, kind: Kind) -> Symbol:
    return context.symbols.expect(Name(name.span, str(name.value)), kind)


def _get_param_by_name(context: Context, arguments: Sequence[Argument]) -> tuple[Value]:
    (name,) = arguments
    return (np.float64(context.lookup(PARAMETERS)[_symbol(context, name, Kind.PARAMETER).position]),)


def _set_param_value(context: Context, arguments: Sequence[Argument]) -> tuple[()]:
    name, value = arguments
    symbol, number = _symbol(context, name, Kind.PARAMETER), value.number()
    set_parameter(context, symbol.position, number)
    context.workspace.variables[symbol.name] = np.float64(number)
    return ()


def _set_shock_stderr_value(context: Context, arguments: Sequence[Argument]) -> tuple[()]:
    name, stderr = arguments
    row = context.symbols.row(_symbol(context, name, Kind.EXOGENOUS))
    context[VARIANCES] = {**context[VARIANCES], (row, row): stderr.number() ** 2}
    return ()


def _set_dynare_seed(context: Context, arguments: Sequence[Argument]) -> tuple[()]:
    """The seed comes last, after the name of a generator if there is one."""
    seed, span = arguments[-1]
    if isinstance(seed, float) and seed >= 0 and seed.is_integer():
        context[RANDOM_STREAM] = RandomStream(int(seed))
    elif not isinstance(seed, str) or seed not in ("default", "reset"):
        hint = "a session must give the same numbers when it is run again"
        raise ModelError("the seed is a whole number, 'default' or 'reset'", span, hint)
    elif seed == "default":
        context[RANDOM_STREAM] = RandomStream()
    else:
        context[RANDOM_STREAM] = RandomStream(context[RANDOM_STREAM].seed)
    return ()


def _call_python(context: Context, name: str, arguments: Sequence[Argument]) -> tuple[Value]:
    definitions = context.definitions
    squeezed = [np.squeeze(value) if isinstance(value, np.ndarray) else value for value, _ in arguments]
    try:
        result = definitions.functions[name](*squeezed)
        external = next((each for each in definitions.externals if each.name == name), None)
        if external and external.gradient is external.function:
            # It returns its value and then its gradient.
            result = result[0]
        return (tidy(np.asarray(result, dtype=float).T),)
    except Exception as error:
        raise MatlabError(f"the Python function '{name}' failed with {type(error).__name__}: {error}") from error
