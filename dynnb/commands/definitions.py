"""The statements that hold for a whole program, wherever they stand: declarations and equations."""

from collections.abc import Iterable
from functools import cached_property

from dynnb.errors import ModelError
from dynnb.language.parser import declarations
from dynnb.language.syntax import Declaration, ModelBlock, Statement, ValuesBlock, flatten
from dynnb.model.model import Model
from dynnb.model.symbols import Symbols


def is_definition(statement: Statement) -> bool:
    return isinstance(statement, Declaration | ModelBlock) or getattr(statement, "keyword", "") == "steady_state_model"


class Definitions:
    def __init__(self, statements: list[Statement]) -> None:
        self._statements = statements
        self.symbols = Symbols(declarations(statements))
        self.closed_forms = [each for each in statements if isinstance(each, ValuesBlock)]
        if len(self.closed_forms) > 1:
            hint = f"merge it with the one at {self.closed_forms[0].span.where()}"
            raise ModelError("this is a second steady_state_model block", self.closed_forms[1].span, hint)

    @classmethod
    def of(cls, program: Iterable[Statement], earlier: "Definitions | None") -> "Definitions":
        """The earlier definitions are kept if they are the same, so that nothing is compiled again."""
        statements = [statement for statement in flatten(program) if is_definition(statement)]
        return earlier if earlier and earlier._statements == statements else cls(statements)

    @property
    def closed_form(self) -> ValuesBlock | None:
        return self.closed_forms[0] if self.closed_forms else None

    @cached_property
    def model(self) -> Model | None:
        blocks = [statement for statement in self._statements if isinstance(statement, ModelBlock)]
        return Model(self.symbols, blocks) if blocks else None
