"""The model's equations as LaTeX, through SymPy, with their terms in the order of the text."""

import re
from itertools import accumulate
from typing import Any

import sympy

from dynnb.display.symbolic import RELATIONS, Converter
from dynnb.errors import in_latin
from dynnb.language.keywords import words
from dynnb.language.syntax import Call, Entry, Expression, dotted
from dynnb.model.base import BaseModel
from dynnb.model.graph import Kind

_MOST_EQUATIONS = 60
_LONGEST_SIDE = 1500
_GREEK = words("""
    alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho varrho
    sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
""")
# The letters with two forms, where TeX's plain name is not that of the form at hand.
_GREEK_LETTERS = {"\u03b5": "varepsilon", "\u03c6": "varphi", "\u03d1": "vartheta", "\u03f1": "varrho"}
_DECORATIONS = words("""
    bar hat tilde dot ddot check breve vec acute grave widehat widetilde overline underline frac tfrac dfrac sqrt
    text textrm textit textbf mathrm mathit mathbf mathcal mathbb mathfrak mathsf mathtt mathscr boldsymbol
    operatorname rm it bf cal left right big Big log ln exp max min sum prod int star ast prime circ bullet dagger
    cdot times pm infty partial nabla ell hbar imath jmath varpi varsigma varkappa to rightarrow leftarrow mid quad
""")
_ENCLOSURES = {
    "sqrt": (r"\sqrt{", "}"),
    "abs": (r"\left|", r"\right|"),
    "steady_state": (r"\overline{", "}"),
    "diff": (r"\Delta\left(", r"\right)"),
}


def equations_markdown(model: BaseModel) -> str:
    """The model as Markdown, with a formula for each equation and `#` local."""
    typesetter, lines, number = _Typesetter(model), [], 0
    for entry in model.entries[:_MOST_EQUATIONS]:
        if isinstance(entry, Entry):
            formula = rf"\qquad {typesetter.side(entry.target)} \equiv {typesetter.side(entry.value)}"
        else:
            number += 1
            formula = rf"({number}) \quad {typesetter.side(entry.left)} = {typesetter.side(entry.right)}"
            if entry.condition:
                formula += rf" \quad \perp \quad \text{{{_plain(entry.condition.span.written)}}}"
            remarks = [text or tag for tag, text in entry.tags.items() if tag in ("name", "mcp", "static", "dynamic")]
            if remarks:
                formula += rf" \qquad \text{{{_plain('; '.join(remarks))}}}"
        # A TeX name is the user's text: it must not open an HTML tag or end the paragraph.
        safe = " ".join(formula.replace("<", r"\lt ").replace(">", r"\gt ").split())
        lines.append(rf"$\displaystyle {safe}$")
    if len(model.entries) > _MOST_EQUATIONS:
        lines.append(f"... and {len(model.entries) - _MOST_EQUATIONS} more.")
    return "\n\n".join(lines)


def _plain(text: str) -> str:
    """Text for \\text{...}, where only the two comparison signs need math mode."""
    safe = re.sub(r"[^\w\s.,:;()'/*+=<>-]|_", " ", text)
    return re.sub("[<>]", lambda sign: rf"}}{sign[0]}\text{{", safe)


def _harmless(tex: str | None) -> str | None:
    """The TeX name if it only draws itself, or else None: it could link, load, redefine, or break into Markdown."""
    bare = re.sub(r"\\[_%&#,;! |]", "", tex or "")
    is_known = set(re.findall(r"\\([A-Za-z]*)", bare)) <= _GREEK | _DECORATIONS
    depths = [0, *accumulate((sign == "{") - (sign == "}") for sign in bare)]
    return tex if is_known and min(depths) == depths[-1] == 0 and not re.search(r"[`%&#]|\]\(", bare) else None


def default_tex(name: str) -> str:
    """The TeX of a name that declares none: 'rho_a' becomes a Greek letter with a subscript."""
    stem, *scripts = re.findall(r"[A-Za-z]+|[0-9]+|[^\W_]", name) or ["x"]

    def word(text: str) -> str:
        text = _GREEK_LETTERS.get(text) or in_latin(text)
        if text in _GREEK:
            return f"\\{text}"
        return rf"\mathit{{{text}}}" if text[1:].isalpha() else text

    # A Greek letter before a name, as in Delta y, is no stem with a subscript.
    if stem == "\u0394" and name[1:2].isalpha():
        return rf"\Delta {default_tex(name[1:])}"
    return word(stem) + (f"_{{{','.join(map(word, scripts))}}}" if scripts else "")


class _Typesetter(Converter):
    """Builds SymPy objects that print as the equations were written: a finished piece of TeX stands as a symbol."""

    def __init__(self, model: BaseModel) -> None:
        super().__init__(model)
        self._names: dict[Any, str] = {}
        self._is_dated = True

    def side(self, node: Expression | None) -> str:
        if node is None:
            return "0"
        return r"\ldots" if node.span.end - node.span.start > _LONGEST_SIDE else self._latex(self.convert(node))

    def _latex(self, value: Any) -> str:
        return str(sympy.latex(value, order="none", symbol_names=self._names, mul_symbol=None))

    def _atom(self, tex: str) -> Any:
        symbol = sympy.Symbol(f"s{len(self._names)}")
        self._names[symbol] = tex
        return symbol

    def convert(self, node: Expression) -> Any:
        was_dated = self._is_dated
        self._is_dated = was_dated and not (isinstance(node, Call) and dotted(node).lower() == "steady_state")
        value = super().convert(node)
        self._is_dated = was_dated
        return value

    def name(self, name: str, shift: int) -> Any:
        symbol = self.symbols.by_name.get(name)
        own = _harmless(symbol.tex if symbol else self.symbols.local_tex.get(name))
        tex = own or default_tex(name)
        if symbol and symbol.kind != Kind.PARAMETER and self._is_dated and not self.symbols.is_continuous:
            date = f"t{shift:+d}" if shift else "t"
            tex = f"{tex[:-1]},{date}}}" if not own and "_" in tex else f"{{{tex}}}_{{{date}}}"
        return self._atom(tex)

    def negative(self, value: Any) -> Any:
        if value.is_Number:
            return -value
        if value.is_Mul and value.args[0].is_Number and value.args[0] > 0:
            return sympy.Mul(-value.args[0], *value.args[1:], evaluate=False)
        is_product = value.is_Mul and not value.args[0].is_Number
        return sympy.Mul(-1, *(value.args if is_product else [value]), evaluate=False)

    def chain(self, ops: list[str], operands: list[Any]) -> Any:
        first, *others = operands
        if ops[0] in "+-":
            return sympy.Add(
                first, *(self.negative(x) if op == "-" else x for op, x in zip(ops, others)), evaluate=False
            )
        if ops[0] in "*/":
            above = [first, *(x for op, x in zip(ops, others) if op == "*")]
            below = [x for op, x in zip(ops, others) if op == "/"]
            top, bottom = (sympy.Mul(*factors, evaluate=False) for factors in (above, below))
            return self._atom(rf"\frac{{{self._latex(top)}}}{{{self._latex(bottom)}}}") if below else top
        if ops[0] == "^":
            base = self._latex(first)
            if not (first.is_Symbol or first.is_positive) or base.startswith(r"\frac") or "^" in base:
                base = rf"\left({base}\right)"
            return self._atom(f"{base}^{{{self._latex(others[0])}}}")
        if ops[0] in ("&&", "||"):
            return self.logic(ops[0], operands)
        for op, each in zip(ops, others):
            relation = getattr(sympy, RELATIONS[op])(first, each, evaluate=False)
            first = self._atom(rf"\mathbf{{1}}\left[{self._latex(relation)}\right]")
        return first

    def function(self, name: str, arguments: list[Any]) -> Any:
        if name == "diff" and self.symbols.is_continuous:
            inside, order = self._latex(arguments[0]), int(arguments[1]) if arguments[1:] else 1
            return self._atom(rf"\{'d' * order}ot{{{inside}}}" if order in (1, 2) else f"{{{inside}}}^{{({order})}}")
        operator = name.replace("_", r"\_")
        opening, closing = _ENCLOSURES.get(name, (rf"\operatorname{{{operator}}}\left(", r"\right)"))
        return self._atom(opening + ", ".join(map(self._latex, arguments)) + closing)

    def expectation(self, date: int, inside: Any) -> Any:
        return self._atom(rf"\mathbb{{E}}_{{t{date:+d}}}\left[{self._latex(inside)}\right]")
