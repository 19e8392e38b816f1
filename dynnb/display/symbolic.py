"""The model's equations as SymPy objects. This module is imported on first use, because SymPy loads slowly."""

from collections.abc import Callable
from typing import Any

import sympy

from dynnb.language.syntax import Call, Chain, Entry, Expression, Name, Number, Text, Unary
from dynnb.model.base import BaseModel
from dynnb.model.graph import Kind
from dynnb.model.lowering import whole_number
from dynnb.model.operations import ONE_ARGUMENT

_RENAMED = {"ln": "log", "abs": "Abs", "max": "Max", "min": "Min"}
RELATIONS = {"<": "Lt", ">": "Gt", "<=": "Le", ">=": "Ge", "==": "Eq", "!=": "Ne"}


def to_sympy(model: BaseModel) -> list[Any]:
    """A `sympy.Eq` for each dynamic equation, with `#` locals written out."""
    converter, equations = Converter(model), []
    for entry in model.entries:
        if isinstance(entry, Entry):
            converter.locals[entry.target.name] = converter.convert(entry.value)
        elif "static" not in entry.tags:
            right = converter.convert(entry.right) if entry.right else sympy.S.Zero
            equations.append(sympy.Eq(converter.convert(entry.left), right, evaluate=False))
    return equations


class Converter:
    """Builds SymPy objects from the syntax tree, so model text never reaches `sympify`."""

    def __init__(self, model: BaseModel) -> None:
        self.symbols = model.symbols
        self.locals: dict[str, Any] = {}
        self.t = sympy.Symbol("t", real=True) if self.symbols.is_continuous else sympy.Symbol("t", integer=True)

    def convert(self, node: Expression) -> Any:
        match node:
            case Number():
                is_whole = node.value.is_integer() and node.value < 1e15
                return sympy.Integer(int(node.value)) if is_whole else sympy.Float(node.value)
            case Name():
                return self.name(node.name, 0)
            case Unary(op="!"):
                return self.chain(["=="], [self.convert(node.operand), sympy.S.Zero])
            case Unary():
                return self.negative(self.convert(node.operand)) if node.op == "-" else self.convert(node.operand)
            case Chain():
                return self.chain(node.ops, [self.convert(operand) for operand in node.operands])
            case Call(callee=Name(name=name)) if name in self.symbols.by_name:
                return self.name(name, whole_number(node.arguments[0]) or 0)
            case Call(callee=Name(name=name)):
                return self.function(name.lower(), [self.convert(argument) for argument in node.arguments])
            case Call(callee=Call(arguments=[date])):
                return self.expectation(whole_number(date) or 0, self.convert(node.arguments[0]))
        return sympy.Symbol(node.value if isinstance(node, Text) else "?")

    def name(self, name: str, shift: int) -> Any:
        symbol = self.symbols.by_name.get(name)
        if symbol is None:
            return self.locals.get(name, sympy.oo if name.lower() == "inf" else sympy.nan)
        if name == "t" and self.symbols.is_continuous:
            return self.t
        return sympy.Symbol(name) if symbol.kind == Kind.PARAMETER else sympy.Function(name)(self.t + shift)

    def negative(self, value: Any) -> Any:
        return -value

    def chain(self, ops: list[str], operands: list[Any]) -> Any:
        first, *others = operands
        if ops[0] in "+-":
            return sympy.Add(first, *(-each if op == "-" else each for op, each in zip(ops, others)))
        if ops[0] in "*/":
            return sympy.Mul(first, *(1 / each if op == "/" else each for op, each in zip(ops, others)))
        if ops[0] in ("&&", "||"):
            return self.logic(ops[0], operands)
        for op, each in zip(ops, others):
            if op == "^":
                first = first**each
            else:
                first = sympy.Piecewise((1, getattr(sympy, RELATIONS[op])(first, each)), (0, True))
        return first

    def logic(self, op: str, operands: list[Any]) -> Any:
        truths = [self.chain(["!="], [operand, sympy.S.Zero]) for operand in operands]
        return self.function("min" if op == "&&" else "max", truths)

    def function(self, name: str, arguments: list[Any]) -> Any:
        x = arguments[0]
        mean, deviation = arguments[1:] if len(arguments) == 3 else (0, 1)
        special: dict[str, Callable[[], Any]] = {
            "diff": lambda: (
                x.diff(self.t, *arguments[1:]) if self.symbols.is_continuous else x - x.subs(self.t, self.t - 1)
            ),
            "if": lambda: sympy.Piecewise((arguments[1], sympy.Ne(x, 0)), (arguments[2] if arguments[2:] else 0, True)),
            "log10": lambda: sympy.log(x, 10),
            "cbrt": lambda: sympy.real_root(x, 3),
            "normcdf": lambda: sympy.erfc((mean - x) / (deviation * sympy.sqrt(2))) / 2,
            "normpdf": lambda: sympy.exp(-(((x - mean) / deviation) ** 2) / 2) / (deviation * sympy.sqrt(2 * sympy.pi)),
        }
        if name in special:
            return special[name]()
        is_built_in = name in ONE_ARGUMENT or name in _RENAMED
        return (getattr(sympy, _RENAMED.get(name, name)) if is_built_in else sympy.Function(name))(*arguments)

    def expectation(self, date: int, inside: Any) -> Any:
        return sympy.Function("expectation")(self.t + date, inside)
