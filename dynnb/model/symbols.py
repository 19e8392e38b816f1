"""The declared names of a model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from dynnb.errors import ModelError, closest
from dynnb.language.source import Span
from dynnb.language.syntax import Declaration, Declared, Expression, Name
from dynnb.model.graph import Kind
from dynnb.model.operations import ONE_ARGUMENT

FUNCTIONS = frozenset({*ONE_ARGUMENT, "ln", "max", "min", "steady_state", "expectation", "diff", "adl"})

_KINDS = {
    "var": Kind.ENDOGENOUS,
    "varexo": Kind.EXOGENOUS,
    "varexo_det": Kind.EXOGENOUS,
    "parameters": Kind.PARAMETER,
    "trend_var": Kind.TREND,
    "log_trend_var": Kind.TREND,
}
NOUNS = {
    Kind.ENDOGENOUS: "endogenous variable",
    Kind.EXOGENOUS: "exogenous variable",
    Kind.PARAMETER: "parameter",
    Kind.TREND: "trend variable",
}


def a_noun(kind: Kind) -> str:
    return f"{'an' if NOUNS[kind][0] == 'e' else 'a'} {NOUNS[kind]}"


@dataclass(slots=True)
class Symbol:
    """`trend` is a trend variable's growth factor or a variable's deflator; `is_additive` if it is in logs."""

    name: str
    kind: Kind
    span: Span
    position: int = 0
    tex: str | None = None
    long_name: str | None = None
    is_log: bool = False
    is_predetermined: bool = False
    is_deterministic: bool = False
    trend: Expression | None = None
    is_additive: bool = False


class Symbols:
    """Declarations hold for the whole text, wherever they stand."""

    def __init__(self, declarations: Iterable[Declaration], multipliers: Sequence[Span] = ()) -> None:
        """`multipliers` has the place of each constraint of a planner. They follow the endogenous variables."""
        self.by_name: dict[str, Symbol] = {}
        self.local_tex: dict[str, str] = {}
        declarations = list(declarations)
        for declaration in declarations:
            for item in declaration.items:
                self._declare(declaration, item)
        for declaration in declarations:
            if declaration.keyword == "predetermined_variables":
                for item in declaration.items:
                    self.expect(Name(item.span, item.name), Kind.ENDOGENOUS).is_predetermined = True
        self.hidden = [f"MULT_{number}" for number in range(1, len(multipliers) + 1)]
        for name, span in zip(self.hidden, multipliers):
            if name in self.by_name:
                raise ModelError(f"the name '{name}' is taken by a Lagrange multiplier", self.by_name[name].span)
            self.by_name[name] = Symbol(name, Kind.ENDOGENOUS, span)
        self.endogenous = self._number(Kind.ENDOGENOUS)
        self.exogenous = self._number(Kind.EXOGENOUS)
        self.parameters = self._number(Kind.PARAMETER)
        self.trends = self._number(Kind.TREND)
        self.variables = self.endogenous + self.exogenous
        # The endogenous variables that results show.
        self.shown = self.endogenous[: len(self.endogenous) - len(self.hidden)]

    def _number(self, kind: Kind) -> tuple[str, ...]:
        members = sorted((s for s in self.by_name.values() if s.kind == kind), key=lambda s: s.is_deterministic)
        for position, symbol in enumerate(members):
            symbol.position = position
        return tuple(symbol.name for symbol in members)

    def _declare(self, declaration: Declaration, item: Declared) -> None:
        keyword = declaration.keyword
        if keyword == "model_local_variable" and item.tex:
            self.local_tex[item.name] = item.tex
        elif keyword == "change_type":
            if len(declaration.options) != 1:
                raise ModelError("change_type needs one type", declaration.span, "write change_type(var) x;")
            symbol = self.expect(Name(item.span, item.name))
            symbol.kind = _KINDS[declaration.options[0].name]
            symbol.is_deterministic = declaration.options[0].name == "varexo_det"
        elif keyword in _KINDS:
            self._add(declaration, item)

    def _add(self, declaration: Declaration, item: Declared) -> None:
        kind = _KINDS[declaration.keyword]
        symbol = self.by_name.get(item.name) or Symbol(item.name, kind, item.span)
        if symbol.kind != kind:
            message = f"'{item.name}' is already {a_noun(symbol.kind)} ({symbol.span.where()})"
            raise ModelError(message, item.span, "a name has one type: rename one of the two")
        if item.name.lower() in ("inf", "nan", "steady_state") or item.name in ("exp", "log", "max", "min"):
            raise ModelError(f"'{item.name}' is built in, and cannot be declared", item.span, "rename it")
        symbol = replace(symbol, tex=item.tex or symbol.tex, long_name=item.long_name or symbol.long_name)
        symbol.is_deterministic = declaration.keyword == "varexo_det"
        for option in declaration.options:
            if option.name == "log":
                symbol.is_log = True
            elif option.value is None:
                raise ModelError(f"'{option.name}' needs an expression", option.span)
            else:
                symbol.trend, symbol.is_additive = option.value, option.name.startswith("log_")
        if kind == Kind.TREND and symbol.trend is None:
            hint = f"write {declaration.keyword}({declaration.keyword[:-9]}growth_factor = ...) {item.name};"
            raise ModelError(f"the trend '{item.name}' has no growth factor", item.span, hint)
        self.by_name[item.name] = symbol

    def expect(self, name: Name, *kinds: Kind) -> Symbol:
        """The symbol of this name, which must be of one of these kinds, if any are given."""
        symbol = self.by_name.get(name.name)
        if symbol is None:
            raise self.undeclared(name)
        if kinds and symbol.kind not in kinds:
            wanted = " or ".join(map(a_noun, kinds))
            raise ModelError(f"'{name.name}' is {a_noun(symbol.kind)}, where {wanted} is needed", name.span)
        return symbol

    def suggestion(self, name: str) -> str | None:
        near = closest(name, self.by_name)
        return near and f"did you mean the {NOUNS[self.by_name[near].kind]} '{near}'?"

    def undeclared(self, name: Name) -> ModelError:
        hint = self.suggestion(name.name) or "declare it with var, varexo or parameters"
        return ModelError(f"'{name.name}' is not declared", name.span, hint)

    def row(self, symbol: Symbol) -> int:
        """A variable's place in `variables`."""
        return symbol.position + (len(self.endogenous) if symbol.kind == Kind.EXOGENOUS else 0)
