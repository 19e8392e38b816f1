"""The declared names of a model."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from dynnb.errors import ModelError, closest, listing
from dynnb.language.keywords import KEYWORDS
from dynnb.language.source import Span
from dynnb.language.syntax import Declaration, Declared, Expression, Name, Option
from dynnb.language.timing import DOMAINS, ROLES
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
    """'a parameter', 'an endogenous variable' and so on."""
    return f"{'an' if NOUNS[kind][0] == 'e' else 'a'} {NOUNS[kind]}"


def defined_elsewhere(name: str, use: Span) -> str | None:
    """A hint for an unknown name that is a macro variable, or that a line with '#' seems to define."""
    if name in use.source.macro_names:
        return f"for the macro variable, write @{{{name}}}"
    if re.search(rf"(?m)^[ \t]*#[ \t]*{re.escape(name)}[ \t]*=", use.source.text[: use.start]):
        return f"'#' defines a name for the model block alone, and elsewhere starts a comment: set '{name}' without '#'"
    return None


def _hint_from_earlier_text(name: Name) -> str | None:
    """A hint from the text before the name: it was listed after a misspelt keyword, or given a value."""
    text, word = name.span.source.text[: name.span.start], re.escape(name.name)
    if name.name.startswith("LOG_"):
        return "after var(log) y; a command such as stoch_simul may list LOG_y; anywhere else, write log(y)"
    if hint := defined_elsewhere(name.name, name.span):
        return hint
    for line in re.finditer(r"(?m)(?:^|;)[ \t]*+([A-Za-z]++) ([\w ,]++);", text):
        if line[1].lower() not in KEYWORDS and re.search(rf"\b{word}\b", line[2]):
            near = "varexo" if "exo" in line[1] else closest(line[1], _KINDS, 0.5) or "var"
            return f"'{line[1]}' declares nothing: did you mean '{near}'?"
    if re.search(rf"(?m)^{word} *= *[-\d.]+ *;", text):
        return "it has a value, so add it to 'parameters'"
    return "for the exponential, write exp(...)" if name.span.source.text.startswith("e^", name.span.start) else None


@dataclass(slots=True)
class Symbol:
    """A declared name. `position` is its place among those of its kind.

    `trend` is a trend variable's growth factor or a variable's deflator, and `is_additive` if that is in logs.
    """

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
    # In continuous time: 'state', 'jump' or nothing; and the option that bounds it.
    role: str = ""
    domain: Option | None = None


class Symbols:
    """The declared names, by name and in order. Declarations hold for the whole text, wherever they stand."""

    def __init__(
        self, declarations: Iterable[Declaration], multipliers: Sequence[Span] = (), *, is_continuous: bool = False
    ) -> None:
        """`multipliers` has the place of each constraint of a planner. They follow the endogenous variables.

        In continuous time, `t` follows the exogenous variables. Results hide both.
        """
        self.is_continuous = is_continuous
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
        if is_continuous and declarations:
            self.by_name["t"] = Symbol("t", Kind.EXOGENOUS, declarations[0].span)
            self.hidden = ["t"]
        self.endogenous = self._assign_positions(Kind.ENDOGENOUS)
        self.exogenous = self._assign_positions(Kind.EXOGENOUS)
        self.parameters = self._assign_positions(Kind.PARAMETER)
        self.trends = self._assign_positions(Kind.TREND)
        self.variables = self.endogenous + self.exogenous
        # The variables that results show.
        self.shown = self.endogenous[: len(self.endogenous) - len(multipliers)]
        self.shown_exogenous = self.exogenous[:-1] if is_continuous else self.exogenous

    def _assign_positions(self, kind: Kind) -> tuple[str, ...]:
        """Number the symbols of a kind, and give their names: states, then jumps, and `varexo_det` last."""
        members = sorted(
            (s for s in self.by_name.values() if s.kind == kind),
            key=lambda s: (s.is_deterministic, (*ROLES, "").index(s.role)),
        )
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
        if self.is_continuous:
            self._add_continuous(symbol, declaration, item)
            return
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
            factor = "log_growth_factor" if declaration.keyword == "log_trend_var" else "growth_factor"
            hint = f"write {declaration.keyword}({factor} = ...) {item.name};"
            raise ModelError(f"the trend '{item.name}' has no growth factor", item.span, hint)
        self.by_name[item.name] = symbol

    def _add_continuous(self, symbol: Symbol, declaration: Declaration, item: Declared) -> None:
        """Declare a name of a model in continuous time, with its role and its domain."""
        if item.name in self.by_name:
            raise ModelError(f"'{item.name}' is declared twice ({symbol.span.where()})", item.span)
        if item.name == "t" or item.name.startswith("__"):
            reason = "it is time" if item.name == "t" else "a name does not start with '__'"
            raise ModelError(f"'{item.name}' cannot be declared: {reason}", item.span, "rename it")
        roles = [each for each in declaration.options if each.name in ROLES]
        domains = [each for each in declaration.options if each.name in DOMAINS]
        for what, found in (("roles", roles), ("domains", domains)):
            if len(found) > 1:
                raise ModelError(f"'{item.name}' has two {what}", found[1].span, "keep one")
        role = roles[0].name if roles else ""
        domain = domains[0] if domains else None
        self.by_name[item.name] = replace(symbol, tex=item.tex, long_name=item.long_name, role=role, domain=domain)

    def expect(self, name: Name, *kinds: Kind) -> Symbol:
        """The symbol of this name, which must be of one of these kinds, if any are given."""
        symbol = self.by_name.get(name.name)
        if symbol is None:
            raise self.undeclared(name)
        if kinds and symbol.kind not in kinds:
            wanted, fitting = " or ".join(map(a_noun, kinds)), (n for n, s in self.by_name.items() if s.kind in kinds)
            hint = f"the model has {listing(fitting) or 'none'}"
            if symbol.kind == Kind.PARAMETER and Kind.EXOGENOUS in kinds:
                hint = (
                    f"a parameter is the same in all periods, and is assigned outside any block. To let '{name.name}' "
                    "change over time, move it from parameters to varexo, and its value into initval"
                )
            raise ModelError(f"'{name.name}' is {a_noun(symbol.kind)}, where {wanted} is needed", name.span, hint)
        return symbol

    def suggestion(self, name: str) -> str | None:
        """A hint that offers the declared name closest to this one, if any is close."""
        near = closest(name, self.by_name)
        return near and f"did you mean the {NOUNS[self.by_name[near].kind]} '{near}'?"

    def undeclared(self, name: Name) -> ModelError:
        """The error for a name that is not declared, with the likeliest cause as its hint."""
        hint = (
            _hint_from_earlier_text(name) or self.suggestion(name.name) or "declare it with var, varexo or parameters"
        )
        return ModelError(f"'{name.name}' is not declared", name.span, hint)

    def row(self, symbol: Symbol) -> int:
        """A variable's place in `variables`."""
        return symbol.position + (len(self.endogenous) if symbol.kind == Kind.EXOGENOUS else 0)
