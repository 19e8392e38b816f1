"""The blocks `steady_state_model` and `initial_guess`, as functions that methods can call without the context."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands.context import Context, Replay
from dynnb.commands.definitions import Definitions
from dynnb.commands.parts import PARAMETERS
from dynnb.commands.scopes import DynareScope
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import Entry, Expression, Field, Name, ValuesBlock, dotted, walk
from dynnb.matlab.evaluator import Evaluator, is_plain
from dynnb.matlab.values import MatlabError, Value, numbers
from dynnb.matlab.workspace import Unknown, UnknownValue, Workspace
from dynnb.methods.provenance import Provenance
from dynnb.methods.steady_state.records import ClosedForm
from dynnb.model.graph import Kind
from dynnb.progress import tick

_ALL_PARAMETERS = "M_.params"


@lru_cache(maxsize=16)
def _names_read(block: ValuesBlock) -> dict[str, Expression]:
    """The names in a block's expressions, such as 'beta' or 'oo_.steady_state', each with a node that has it."""
    nodes = (node for entry in block.entries for node in walk(entry.value))
    return {dotted(node): node for node in nodes if isinstance(node, Name | Field) and is_plain(node)}


@lru_cache(maxsize=16)
def _helpers_read(definitions: Definitions, block: ValuesBlock) -> dict[str, Expression]:
    """Those of the names that are not arguments of the block's function."""
    declared = {*definitions.symbols.by_name, _ALL_PARAMETERS}
    return {name: node for name, node in _names_read(block).items() if name not in declared}


def reads_all_parameters(definitions: Definitions) -> bool:
    """Whether one of the two blocks reads parameters by position or by a computed name, and so perhaps any."""
    blocks = filter(None, (definitions.closed_form, definitions.guesses))
    return any(name in _names_read(block) for block in blocks for name in (_ALL_PARAMETERS, "get_param_by_name"))


@dataclass(frozen=True, eq=False)
class _BlockFunction:
    """A block with the values of the helper variables that it reads, so that it counts by value in the cache."""

    block: ValuesBlock
    definitions: Definitions
    helpers: dict[str, Value | Unknown]
    # The helpers again, with what only errors need: the other names, and the causes of NaN.
    workspace: Workspace = field(compare=False)
    folder: Path = field(compare=False)

    @classmethod
    def of(cls, context: Context, block: ValuesBlock) -> Self:
        scope, helpers = DynareScope(context), dict[str, Value | Unknown]()
        for name, node in _helpers_read(context.definitions, block).items():
            try:
                if (value := scope.value(name, node)) is not None:
                    helpers[name] = value
            except UnknownValue as error:
                helpers[name] = error.unknown
        workspace = context.workspace.copy()
        workspace.variables.update(helpers)
        return cls(block, context.definitions, helpers, workspace, context.replay.folder)

    def _scope(self, parameters: Array, values: Array) -> DynareScope:
        context = Context(Replay(self.definitions, self.folder), {PARAMETERS: parameters}, workspace=self.workspace)
        return DynareScope(context, dict(zip(self.definitions.symbols.variables, values.tolist())))


class SteadyStateBlock(_BlockFunction):
    """`steady_state_model`, as a steady-state function."""

    name = "steady_state_model"

    @property
    def place(self) -> Span:
        return self.block.span

    def __call__(self, parameters: Array, values: Array) -> ClosedForm:
        tick()
        symbols, scope = self.definitions.symbols, self._scope(parameters, values)
        evaluate, assigned, nan_cause = Evaluator(scope), set(), None
        for entry in self.block.entries:
            for target, value in zip(entry.targets, _results(evaluate, entry)):
                symbol = symbols.by_name.get(target.name)
                if symbol and symbol.kind not in (Kind.ENDOGENOUS, Kind.PARAMETER):
                    hint = "exogenous values come from initval or endval"
                    raise ModelError(f"steady_state_model cannot set '{target.name}'", target.span, hint)
                nan_cause = nan_cause or scope.explain(target.name, value, entry.value)
                scope.local[target.name] = value
                assigned.add(target.name)
        return ClosedForm(
            np.array([scope.local[name] for name in symbols.variables]),
            np.array([scope.local.get(name, old) for name, old in zip(symbols.parameters, parameters)]),
            np.flatnonzero([name not in assigned for name in symbols.endogenous]),
            nan_cause,
        )

    def reads(self, rows: Indices) -> bool:
        return any(self.definitions.symbols.variables[row] in _names_read(self.block) for row in rows)


class InitialGuessBlock(_BlockFunction):
    """`initial_guess`, as a function that gives its values by row."""

    def __call__(self, parameters: Array, values: Array) -> dict[int, tuple[float, Provenance]]:
        scope, found = self._scope(parameters, values), {}
        for entry in self.block.entries:
            name, row = entry.target.name, self.definitions.symbols.expect(entry.target, Kind.ENDOGENOUS).position
            if row in found or entry.period is not None or entry.op != "=" or len(entry.targets) > 1:
                raise ModelError("initial_guess names each variable once: name = value;", entry.span)
            scope.local[name] = scope.finite(name, entry.value)
            found[row] = scope.local[name], Provenance("initial_guess", entry.span)
        return found


def evaluate_closed_form(context: Context, block: ValuesBlock, values: Array) -> ClosedForm:
    """Run `steady_state_model` at the exogenous part of `values`, with no check of the result."""
    return SteadyStateBlock.of(context, block)(context[PARAMETERS], values)


def _results(evaluate: Evaluator, entry: Entry) -> list[float]:
    """The value for each name on the left of a line."""
    if entry.period is not None or entry.op != "=":
        raise ModelError("a line of steady_state_model reads: name = value;", entry.span)
    if len(entry.targets) == 1:
        return [evaluate.number(entry.value)]
    try:
        results = numbers(evaluate(entry.value)).ravel()
    except MatlabError as error:
        raise ModelError(str(error), entry.value.span) from None
    if len(results) < len(entry.targets):
        raise ModelError(f"{len(entry.targets)} values are needed, and this gives {len(results)}", entry.value.span)
    return list(results)
