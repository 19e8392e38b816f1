"""Giving parameters their values."""

import math

import numpy as np

from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS, set_parameter
from dynnb.commands.scopes import DynareScope
from dynnb.errors import ModelError, closest
from dynnb.language.syntax import Name, ParameterAssignment, walk
from dynnb.matlab.workspace import Workspace
from dynnb.model.base import BaseModel
from dynnb.model.graph import Kind
from dynnb.model.symbols import Symbols, a_noun


def calibrate(context: Context, statement: ParameterAssignment) -> None:
    """Run `name = value;` for a parameter."""
    name = statement.target.name
    symbol = context.symbols.expect(statement.target)
    if symbol.kind != Kind.PARAMETER:
        hint = "a value belongs between 'initval;' and 'end;', and an equation between 'model;' and 'end;'"
        raise ModelError(f"'{name}' is {a_noun(symbol.kind)}, not a parameter", statement.target.span, hint)
    if context.symbols.is_continuous:
        for node in walk(statement.value):
            if isinstance(node, Name) and node.name in context.symbols.variables:
                raise ModelError(f"a parameter is a constant, so '{name}' cannot use '{node.name}'", node.span)
    value = DynareScope(context).assign(name, statement.value)
    set_parameter(context, symbol.position, value)
    context.workspace.variables[name] = np.float64(value)


def require_parameters(context: Context, model: BaseModel) -> None:
    """Every parameter that an equation reads must be a number."""
    values = context[PARAMETERS].tolist()
    for position in model.used_parameters:
        if math.isnan(values[position]):
            raise missing_parameter(context.symbols, context.workspace, model.symbols.parameters[position])


def missing_parameter(symbols: Symbols, workspace: Workspace, name: str) -> ModelError:
    """The error for a parameter that has no value, with the cause if one is known."""
    if name in workspace.nan_causes:
        return workspace.nan_causes[name]
    near = closest(name, (each for each in workspace.variables if each not in symbols.by_name), 0.7)
    hint = f"is '{near} = ...' a slip for '{name}'?" if near else f"write '{name} = ...;' before the commands"
    return ModelError(f"the parameter '{name}' has no value", symbols.by_name[name].span, hint)
