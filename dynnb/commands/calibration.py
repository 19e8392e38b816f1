"""Giving parameters their values."""

import math

import numpy as np

from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import State
from dynnb.errors import ModelError, closest
from dynnb.language.syntax import Calibration, Name, walk
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.model.symbols import a_noun


def calibrate(state: State, statement: Calibration) -> None:
    name = statement.target.name
    symbol = state.symbols.expect(statement.target)
    if symbol.kind != Kind.PARAMETER:
        hint = "a value belongs between 'initval;' and 'end;', and an equation between 'model;' and 'end;'"
        raise ModelError(f"'{name}' is {a_noun(symbol.kind)}, not a parameter", statement.target.span, hint)
    for node in walk(statement.value) if state.symbols.is_continuous else ():
        if isinstance(node, Name) and node.name in state.symbols.variables:
            raise ModelError(f"a parameter is a constant, so '{name}' cannot use '{node.name}'", node.span)
    value = DynareScope(state).assign(name, statement.value)
    state.set_parameter(symbol.position, value)
    state.workspace[name] = np.float64(value)


def require_parameters(state: State, model: Model) -> None:
    """Every parameter that an equation reads must be a number."""
    for position in model.used_parameters if any(map(math.isnan, state.parameters.tolist())) else ():
        if np.isnan(state.parameters[position]):
            raise missing_parameter(state, model.symbols.parameters[position])


def missing_parameter(state: State, name: str) -> ModelError:
    if name in state.faults:
        return state.faults[name]
    near = closest(name, (each for each in state.workspace if each not in state.symbols.by_name), 0.7)
    hint = f"is '{near} = ...' a slip for '{name}'?" if near else f"write '{name} = ...;' before the commands"
    return ModelError(f"the parameter '{name}' has no value", state.symbols.by_name[name].span, hint)
