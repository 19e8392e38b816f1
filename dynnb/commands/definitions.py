"""The statements that hold for a whole program, wherever they stand: declarations and equations."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

from dynnb.commands.logs import listed_logs, with_logs
from dynnb.errors import ModelError
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.parser import declarations, parse_text
from dynnb.language.syntax import Command, Declaration, ModelBlock, Statement, ValuesBlock
from dynnb.language.timing import is_continuous
from dynnb.matlab.functions import FUNCTIONS
from dynnb.model.base import BaseModel
from dynnb.model.continuous import ContinuousModel
from dynnb.model.external import External
from dynnb.model.lowering import whole_number
from dynnb.model.model import Model
from dynnb.model.planner import constraint_spans, read_planner
from dynnb.model.symbols import Symbols

Functions: TypeAlias = Mapping[str, Callable[..., Any]]


def _defining(statement: Statement) -> object:
    """What the model takes from a statement. Of `discretionary_policy`, that is only the instruments."""
    if isinstance(statement, Command) and statement.keyword == "discretionary_policy":
        instruments = statement.option("instruments")
        return instruments and instruments.text
    return statement


class Definitions:
    """The symbols and the compiled model of a program.

    `functions` are those that were passed in from Python; `logs` is what `listed_logs` found in the program.
    """

    def __init__(
        self,
        statements: list[Statement],
        functions: Functions,
        *,
        is_continuous: bool = False,
        logs: dict[str, str] | None = None,
    ) -> None:
        self._statements = statements
        self.logs = logs or {}
        if self.logs:
            statements = [*statements, *parse_text("".join(self.logs.values()), "var(log)")]
        self._extensions: dict[str, Definitions] = {}
        self.functions = functions
        self._blocks = [statement for statement in statements if isinstance(statement, ModelBlock)]
        self.planner = read_planner(statements)
        declared = list(declarations(statements))
        self.declares_discount = any(item.name == PLANNER_DISCOUNT for each in declared for item in each.items)
        if self.planner and not self.declares_discount:
            declared += declarations(parse_text(f"parameters {PLANNER_DISCOUNT};", "ramsey_model"))
        multipliers = constraint_spans(self._blocks) if self.planner and self.planner.commits else []
        self.symbols = Symbols(declared, multipliers, is_continuous=is_continuous)
        self.closed_form = self._only("steady_state_model")
        self.guesses = self._only("initial_guess")

    def _only(self, keyword: str) -> ValuesBlock | None:
        blocks = [each for each in self._statements if isinstance(each, ValuesBlock) and each.keyword == keyword]
        if len(blocks) > 1:
            hint = f"merge it with the one at {blocks[0].span.where()}"
            raise ModelError(f"this is a second {keyword} block", blocks[1].span, hint)
        return with_logs(blocks[0], self.logs) if blocks else None

    def updated(self, statements: list[Statement], functions: Functions, program: list[Statement]) -> "Definitions":
        """The definitions that these statements of a program make: these, if the same, so nothing is compiled again."""
        timing = is_continuous(program)
        logs = listed_logs(program)
        is_same = (functions, timing) == (self.functions, self.symbols.is_continuous)
        is_same = is_same and list(map(_defining, statements)) == list(map(_defining, self._statements))
        if is_same and logs.keys() <= self.logs.keys():
            return self
        return Definitions(statements, functions, is_continuous=timing, logs=logs)

    def extended(self, text: str, label: str) -> "Definitions":
        """These definitions, followed by some that dynnb wrote itself."""
        if text not in self._extensions:
            statements = [*self._statements, *parse_text(text, label)]
            self._extensions[text] = Definitions(statements, self.functions, logs=self.logs)
        return self._extensions[text]

    @cached_property
    def unread_parameters(self) -> list[int]:
        """The positions of the parameters that no equation, and no block or option among these, mentions."""
        texts = [each.span.written for each in self._statements if not isinstance(each, Declaration)]
        texts += [option.span.written for each in declarations(self._statements) for option in each.options]
        mentioned = {PLANNER_DISCOUNT, *re.findall(r"[^\W\d]\w*", " ".join(texts))}
        # adl(x, 'b', 2) reads b_lag_1 and b_lag_2 without naming them.
        mentioned |= {name for name in self.symbols.parameters if name.rpartition("_lag_")[0] in mentioned}
        return [position for position, name in enumerate(self.symbols.parameters) if name not in mentioned]

    @cached_property
    def model(self) -> BaseModel | None:
        if not self._blocks:
            return None
        if self.symbols.is_continuous:
            return ContinuousModel(self.symbols, self._blocks, self.externals)
        return Model(self.symbols, self._blocks, self.externals, self.planner)

    @cached_property
    def risky_model(self) -> Model:
        """The model in the form that perturbation needs, with shocks in their own period only."""
        model = self.model
        if isinstance(model, Model) and not model.auxiliaries and model.exogenous_shifts == [0]:
            return model
        return Model(self.symbols, self._blocks, self.externals, self.planner, under_risk=True)

    @cached_property
    def externals(self) -> list[External]:
        return [
            self._external(each)
            for each in self._statements
            if isinstance(each, Command) and each.keyword == "external_function"
        ]

    def _external(self, statement: Command) -> External:
        name, arguments, derivative = map(statement.option, ("name", "nargs", "first_deriv_provided"))
        count = 1 if arguments is None else arguments.value and whole_number(arguments.value)
        if name is None or not name.text or not count or count < 1:
            raise ModelError("external_function needs a name, and a whole number of arguments", statement.span)
        function = self._function(name.text, statement)
        gradient = None
        if derivative is not None:
            gradient = self._function(derivative.text, statement) if derivative.text else function
        return External(name.text, count, function, gradient, statement.span)

    def _function(self, name: str, statement: Command) -> Callable[..., Any]:
        function = self.functions.get(name) or FUNCTIONS.get(name)
        if function is None:
            hint = f"write it in Python, and pass it in: -i {name}, or inputs={{'{name}': ...}}"
            raise ModelError(f"the external function '{name}' was not given", statement.span, hint)
        return function
