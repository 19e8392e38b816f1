"""From the expressions of a model block to nodes of the graph, in end-of-period timing and without trends."""

import math
from collections.abc import Iterable
from functools import reduce

from dynnb.errors import ModelError, closest, counted
from dynnb.language import hash_comments
from dynnb.language.source import Span
from dynnb.language.syntax import Call, Chain, Entry, Equation, Expression, Name, Number, Text, Unary
from dynnb.model.derivatives import gradient
from dynnb.model.graph import ONE, ZERO, Graph, Kind, Leaf
from dynnb.model.operations import ONE_ARGUMENT
from dynnb.model.symbols import FUNCTIONS, Symbol, Symbols

LONGEST_SHIFT = 2000

_ARGUMENT_COUNTS = {"max": (2,), "min": (2,), "normcdf": (1, 3), "normpdf": (1, 3), "adl": (3,)}


def whole_number(node: Expression) -> int | None:
    """The value of `2`, `+2` or `-2`."""
    sign = 1
    while isinstance(node, Unary) and node.op in "+-":
        if node.op == "-":
            sign = -sign
        node = node.operand
    return sign * int(node.value) if isinstance(node, Number) and node.value.is_integer() else None


class Lowering:
    """Turns expressions of the model block into nodes of a graph.

    Each `expectation()` becomes a variable, numbered after the declared ones. `expectations` holds its definition.
    """

    def __init__(self, symbols: Symbols, graph: Graph) -> None:
        self.symbols = symbols
        self.graph = graph
        self.expectations: list[tuple[int, Span]] = []
        self._locals: dict[str, int] = {}
        # The argument of each expectation(0), with its trends.
        self._expected_now: dict[Leaf, int] = {}
        self._trends: dict[str, int | None] = {}

    def equations(self, entries: Iterable[Equation | Entry]) -> list[tuple[Equation, int]]:
        """Each equation with the node of its residual, left side minus right."""
        lowered = []
        for entry in entries:
            if isinstance(entry, Entry):
                self._define_local(entry)
            else:
                left = self.lower(entry.left)
                residual = self.graph.subtract(left, self.lower(entry.right) if entry.right else ZERO)
                lowered.append((entry, self._drop_linear_expectations(residual, entry.span)))
        return lowered

    def _drop_linear_expectations(self, residual: int, span: Span) -> int:
        """The residual without each `expectation(0)` that it is linear in.

        An equation holds in expectation, so a*E(x) is a*x if a is known today. But f(E x) is not E f(x).
        """
        if not self._expected_now:
            return residual
        graph, dropped = self.graph, dict[Leaf, int]()
        derivatives = gradient(graph, residual, Kind.ENDOGENOUS)
        for leaf, inside in self._expected_now.items():
            if leaf not in derivatives:
                continue
            read = graph.leaves_below([derivatives[leaf]], Kind.ENDOGENOUS | Kind.EXOGENOUS)
            if not any(each.shift > 0 or each in self._expected_now for each in read):
                dropped[leaf] = inside
            elif graph.uses[inside] & Kind.TREND:
                raise ModelError("dynnb does not support a function of the expectation() of a trending variable", span)
        return graph.rewrite([residual], Kind.ENDOGENOUS, dropped.get)[0]

    def _define_local(self, entry: Entry) -> None:
        name = entry.target
        if name.name in self.symbols.by_name:
            message = f"'{name.name}' is already declared, so '#' cannot make it a model-local variable"
            raise ModelError(message, name.span, f"{hash_comments.HINT}; a local needs a name of its own")
        node = self.lower(entry.value)
        if self._locals.setdefault(name.name, node) != node:
            raise ModelError(f"the model-local variable '{name.name}' is defined twice", name.span, hash_comments.HINT)

    def lower(self, node: Expression) -> int:
        """The node of an expression."""
        graph = self.graph
        if isinstance(node, Name):
            return self._name(node, 0)
        if isinstance(node, Chain):
            result = self.lower(node.operands[0])
            for op, operand in zip(node.ops, node.operands[1:]):
                if op in ("&&", "||"):
                    truths = (graph.apply("!=", each, ZERO) for each in (result, self.lower(operand)))
                    result = graph.apply("min" if op == "&&" else "max", *truths)
                else:
                    result = graph.apply(op, result, self.lower(operand))
            return result
        if isinstance(node, Number):
            return graph.constant(node.value)
        if isinstance(node, Unary):
            result = self.lower(node.operand)
            if node.op == "!":
                return graph.apply("==", result, ZERO)
            return graph.negate(result) if node.op == "-" else result
        if isinstance(node, Call) and not node.braces:
            return self._call(node)
        hint = "write k for this period, k(-1) for the last and k(+1) for the next" if isinstance(node, Call) else None
        raise ModelError(f"'{node.span.brief()}' cannot stand in an equation", node.span, hint)

    def _name(self, name: Name, shift: int) -> int:
        """The node of a name at a lead or lag. A variable with a deflator stands for its level, trend included."""
        symbol = self.symbols.by_name.get(name.name)
        if symbol is None:
            if name.name in self._locals:
                return self._locals[name.name]
            if name.name.lower() in ("inf", "nan"):
                return self.graph.constant(math.inf if name.name.lower() == "inf" else math.nan)
            if near := closest(name.name, self._locals, 0.8):
                raise ModelError(f"'{name.name}' is not declared", name.span, f"did you mean '{near}'?")
            raise self.symbols.undeclared(name)
        if symbol.kind == Kind.PARAMETER:
            return self.graph.leaf(symbol.kind, symbol.position)
        if symbol.is_predetermined:
            shift -= 1
        node = self.graph.leaf(symbol.kind, symbol.position, shift)
        if symbol.kind == Kind.ENDOGENOUS and symbol.trend:
            deflator = self.graph.shifted(self._trend(symbol), shift)
            node = self.graph.apply("+" if symbol.is_additive else "*", node, deflator)
        return node

    def _trend(self, symbol: Symbol) -> int:
        """The node of a variable's deflator, or of a trend's growth factor."""
        assert symbol.trend
        if symbol.name not in self._trends:
            self._trends[symbol.name] = None
            self._trends[symbol.name] = self.lower(symbol.trend)
        node = self._trends[symbol.name]
        if node is None:
            raise ModelError(f"the deflator of '{symbol.name}' depends on itself", symbol.trend.span)
        return node

    def _call(self, call: Call) -> int:
        callee = call.callee
        if call.keywords:
            raise ModelError("an equation takes no named arguments", call.keywords[0].span)
        if isinstance(callee, Call) and isinstance(callee.callee, Name):
            if callee.callee.name.lower() == "expectation" and len(call.arguments) == 1:
                return self._expectation(self._shift(callee), call)
        elif isinstance(callee, Name):
            if callee.name in self.symbols.by_name:
                return self._name(callee, self._shift(call))
            if callee.name in self._locals:
                hint = "write the expression out with its leads or lags, or make it a variable"
                raise ModelError(f"the model-local variable '{callee.name}' takes no lead or lag", call.span, hint)
            return self._function(callee, call)
        raise ModelError(f"'{call.span.brief()}' cannot stand in an equation", call.span, "is a '*' missing?")

    def _shift(self, call: Call) -> int:
        """The lead or lag that `x(-1)` writes."""
        shift = whole_number(call.arguments[0]) if len(call.arguments) == 1 else None
        if shift is None:
            name = call.callee.span.brief()
            hint = f"write {name}(-1) for a lag, {name}(+1) for a lead, or {name}*(...) for a product"
            raise ModelError("a lead or lag is a whole number", call.span, hint)
        if abs(shift) > LONGEST_SHIFT:
            raise ModelError(f"this lead or lag passes the limit of {LONGEST_SHIFT:,} periods", call.span)
        return shift

    def _function(self, callee: Name, call: Call) -> int:
        graph, name = self.graph, callee.name.lower()
        if external := graph.functions.get(f"{callee.name}()"):
            if len(call.arguments) != external.arguments:
                wanted = counted(external.arguments, "argument")
                raise ModelError(
                    f"'{callee.name}' is declared with {wanted}", call.span, "set nargs in external_function"
                )
            return graph.apply(f"{callee.name}()", *map(self.lower, call.arguments))
        if name not in FUNCTIONS:
            if len(call.arguments) == 1 and whole_number(call.arguments[0]) is not None:
                raise self.symbols.undeclared(callee)
            if name in ("e", "et", "e_t"):
                raise ModelError(
                    f"'{callee.name}' is no function", callee.span, "leave it out: x(+1) is an expectation"
                )
            near = closest(name, FUNCTIONS)
            hint = f"did you mean '{near}'?" if near else self.symbols.suggestion(callee.name)
            hint = hint or f"for a Python function, write external_function(name={callee.name}); and pass it in"
            raise ModelError(f"'{callee.name}' is no function of the model language", callee.span, hint)
        if name == "expectation":
            raise ModelError("expectation needs a date", call.span, "write expectation(-1)(x(+1))")
        counts = _ARGUMENT_COUNTS.get(name, (1,))
        if len(call.arguments) not in counts:
            wanted = " or ".join([*map(str, counts[:-1]), counted(counts[-1], "argument")])
            raise ModelError(f"'{name}' takes {wanted}, not {len(call.arguments)}", call.span)
        if name == "adl":
            return self._distributed_lag(call)
        x, *others = map(self.lower, call.arguments)
        if name == "diff":
            return graph.subtract(x, graph.shifted(x, -1))
        if name == "steady_state":
            return self._at_steady_state(x, call)
        if others and name in ONE_ARGUMENT:
            mean, deviation = others
            standard = graph.apply(name, graph.divide(graph.subtract(x, mean), deviation))
            return graph.divide(standard, deviation) if name == "normpdf" else standard
        return graph.apply("log" if name == "ln" else name, x, *others)

    def _distributed_lag(self, call: Call) -> int:
        """An autoregressive distributed lag: adl(x, 'b', 2) is b_lag_1*x(-1) + b_lag_2*x(-2)."""
        x, prefix, lags = self.lower(call.arguments[0]), call.arguments[1], whole_number(call.arguments[2])
        if not isinstance(prefix, Text) or not lags or not 0 < lags <= LONGEST_SHIFT:
            raise ModelError("adl reads: adl(x, 'name', number of lags)", call.span)
        terms = (
            self.graph.multiply(
                self._name(Name(prefix.span, f"{prefix.value}_lag_{lag}"), 0), self.graph.shifted(x, -lag)
            )
            for lag in range(1, lags + 1)
        )
        return reduce(self.graph.add, terms)

    def _at_steady_state(self, node: int, call: Call) -> int:
        """The node of `steady_state(x)`."""
        node = self.detrend([node])[0]
        if self.graph.uses[node] & Kind.EXOGENOUS:
            hint = "use a parameter, or an endogenous variable that equals it"
            raise ModelError("steady_state() cannot hold an exogenous variable", call.span, hint)
        node = self.timeless([node], keep_steady=True)[0]
        return self.graph.rewrite([node], Kind.ENDOGENOUS, lambda x: self.graph.leaf(Kind.STEADY, x.position))[0]

    def _expectation(self, date: int, call: Call) -> int:
        """The variable for `expectation(date)(x)`.

        What was expected earlier is a state: a surprise in period 1 does not move it.
        """
        inside = self.lower(call.arguments[0])
        if date == 0:
            leaf = Leaf(Kind.ENDOGENOUS, len(self.symbols.endogenous) + len(self.expectations))
            self._expected_now[leaf] = inside
            self.expectations.append((self.detrend([inside])[0], call.span))
            return self.graph.leaf(*leaf)
        if self.graph.uses[inside] & Kind.TREND:
            raise ModelError("dynnb does not support expectation() of a variable with a trend", call.span)
        self.expectations.append((self.graph.shifted(inside, -date), call.span))
        return self.graph.leaf(Kind.ENDOGENOUS, len(self.symbols.endogenous) + len(self.expectations) - 1, date)

    def timeless(self, nodes: list[int], *, keep_steady: bool = False) -> list[int]:
        """The same expressions with every variable constant over time."""
        declared = len(self.symbols.endogenous)

        def replace(leaf: Leaf) -> int:
            if leaf.kind == Kind.ENDOGENOUS and leaf.position >= declared:
                return self.timeless([self.expectations[leaf.position - declared][0]], keep_steady=keep_steady)[0]
            return self.graph.leaf(Kind.ENDOGENOUS if leaf.kind == Kind.STEADY else leaf.kind, leaf.position)

        kinds = Kind.ENDOGENOUS | Kind.EXOGENOUS | (0 if keep_steady else Kind.STEADY)
        return self.graph.rewrite(nodes, kinds, replace)

    def date_trends(self, nodes: list[int]) -> list[int]:
        """Write each trend at another date as today's trend and the growth in between."""
        graph = self.graph

        def replace(leaf: Leaf) -> int:
            symbol = self.symbols.by_name[self.symbols.trends[leaf.position]]
            node, growth = graph.leaf(Kind.TREND, leaf.position), self._trend(symbol)
            if graph.uses[growth] & Kind.TREND:
                raise ModelError(f"the growth factor of '{symbol.name}' has a trend itself", symbol.span)
            forward, backward = "+-" if symbol.is_additive else "*/"
            for period in range(1, leaf.shift + 1):
                node = graph.apply(forward, node, graph.shifted(growth, period))
            for period in range(0, leaf.shift, -1):
                node = graph.apply(backward, node, graph.shifted(growth, period))
            return node

        return graph.rewrite(nodes, Kind.TREND, replace)

    def detrend(self, nodes: list[int]) -> list[int]:
        """The expressions with each trend set to 1, or its log to 0: on a balanced growth path, its level drops out."""
        trends = [self.symbols.by_name[name] for name in self.symbols.trends]
        dated = self.date_trends(nodes)
        return self.graph.rewrite(dated, Kind.TREND, lambda x: ZERO if trends[x.position].is_additive else ONE)
