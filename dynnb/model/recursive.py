"""A model restated for a global solution: in its states, its responses, and next period's responses and shocks."""

from collections.abc import Callable, Sequence

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError
from dynnb.language.syntax import Equation, Expression
from dynnb.model.derivatives import gradient
from dynnb.model.graph import ONE, ZERO, Graph, Kind, Leaf
from dynnb.model.model import VARIABLES, Model
from dynnb.model.system import System


class RecursiveForm:
    """In its systems, an endogenous leaf with shift -1, 0 or 1 is a state, a response, or a forward response."""

    def __init__(self, model: Model, written: Sequence[Expression]) -> None:
        self.model, graph = model, model.graph
        self.names = ["".join(each.span.written.split()) for each in written]
        self.states: list[Leaf] = []
        for expression in written:
            leaf = graph.leaves.get(model.lower(expression))
            if leaf is None or leaf[::2] not in ((Kind.ENDOGENOUS, 0), (Kind.ENDOGENOUS, -1), (Kind.EXOGENOUS, 0)):
                raise ModelError("a state is a variable, or its first lag, or a shock", expression.span)
            if leaf in self.states:
                raise ModelError(f"'{expression.span.brief()}' is listed twice", expression.span)
            self.states.append(leaf)
        equations, self._laws = {each: model.node(each) for each in model.equations}, dict[int, int]()
        for leaf, expression in zip(self.states, written):
            if leaf[::2] == (Kind.ENDOGENOUS, 0):
                self._laws[leaf.position] = self._law(leaf, expression, equations)
        self.equations = list(equations)
        self.responses = [position for position in range(model.n_endogenous) if position not in self._laws]
        if not self.responses:
            raise ModelError("every variable is a state, so there is nothing to solve for", written[0].span)
        leads = {leaf.position for leaf in graph.leaves_below(equations.values(), Kind.ENDOGENOUS) if leaf.shift == 1}
        self.forward = [index for index, position in enumerate(self.responses) if position in leads]
        self.conditions = System(graph, [self._restated(node, equation) for equation, node in equations.items()])
        following = (graph.leaf(kind, position, shift + 1) for kind, position, shift in self.states)
        self.transition = System(graph, [self._restated(node, self.equations[0]) for node in following])
        self._read_bounds()

    def _law(self, state: Leaf, written: Expression, equations: dict[Equation, int]) -> int:
        """The state as a function of lags and shocks. Its equation is taken out of `equations`."""
        graph, name = self.model.graph, written.span.brief()
        for equation, node in equations.items():
            leaves = graph.leaves_below([node], VARIABLES)
            others = {leaf[::2] for leaf in leaves if leaf != state}
            is_own = state in leaves and others <= {(Kind.ENDOGENOUS, -1), (Kind.EXOGENOUS, 0)}
            if is_own and equation not in self.model.bounds:
                if (law := _isolated(graph, node, state)) is None:
                    raise ModelError(
                        f"dynnb cannot solve this for '{name}'", equation.span, f"write it as {name} = ..."
                    )
                del equations[equation]
                return law
        message = f"no equation gives '{name}' from lags, shocks and parameters alone"
        raise ModelError(message, written.span, f"is the state {name}(-1)?")

    def _restated(self, node: int, equation: Equation) -> int:
        model, graph = self.model, self.model.graph

        def replace(leaf: Leaf) -> int:
            kind, position, shift = leaf
            if leaf in self.states:
                return graph.leaf(Kind.ENDOGENOUS, self.states.index(leaf), -1)
            if kind == Kind.EXOGENOUS and shift == 1:
                return graph.leaf(*leaf)
            if kind == Kind.ENDOGENOUS and shift == 1 and position in self._laws:
                return self._restated(graph.shifted(self._laws[position], 1), equation)
            if kind == Kind.ENDOGENOUS and shift in (0, 1) and position in self.responses:
                index = self.responses.index(position)
                return graph.leaf(kind, self.forward.index(index) if shift else index, shift)
            name = model.leaf_name(leaf)
            if shift == (-1 if kind == Kind.ENDOGENOUS else 0) and (
                kind == Kind.EXOGENOUS or position < model.n_endogenous
            ):
                raise ModelError(f"the states do not cover '{name}'", equation.span, "add it to state_space")
            hint = "define a variable for each period in between"
            raise ModelError(f"global_solution takes one lag and one lead, and not '{name}'", equation.span, hint)

        return graph.rewrite([node], VARIABLES, replace)[0]

    def _read_bounds(self) -> None:
        graph, ends = self.model.graph, (list[int](), list[int]())
        self.bounded, self.paired = list[int](), list[int]()
        for row, equation in enumerate(self.equations):
            if bounds := self.model.bounds.get(equation):
                for found, node, sign in zip(ends, (bounds.lower, bounds.upper), (-1, 1)):
                    found.append(graph.constant(sign * np.inf) if node is None else self._restated(node, equation))
                leaves = graph.leaves_below([ends[0][-1], ends[1][-1]], Kind.ENDOGENOUS)
                if bounds.position not in self.responses or any(leaf.shift != -1 for leaf in leaves):
                    raise ModelError(
                        "a bound limits a variable that is no state, by states and parameters", equation.span
                    )
                self.bounded.append(row)
                self.paired.append(self.responses.index(bounds.position))
        self.bounds = System(graph, ends[0] + ends[1])

    def evaluate(
        self,
        system: System,
        parameters: Array,
        steady: Array,
        s: Array,
        x: Array,
        ahead: Array,
        shocks: Array,
        shape: tuple[int, ...],
    ) -> tuple[Array, Callable[[], Array]]:
        """The values, and the slopes in (s, x, ahead) on the second axis."""
        inputs = {(Kind.ENDOGENOUS, shift): values for shift, values in ((-1, s), (0, x), (1, ahead))}
        inputs |= {(Kind.EXOGENOUS, 1): shocks, (Kind.PARAMETER, 0): parameters, (Kind.STEADY, 0): steady}
        with np.errstate(all="ignore"):
            values, entries = system.evaluate(inputs, shape)

        def slopes() -> Array:
            rows, columns, shifts = system.entries
            offsets = np.cumsum([0, len(self.states), len(self.responses), len(self.forward)])
            dense = np.zeros((len(values), offsets[-1], *shape))
            with np.errstate(all="ignore"):
                dense[rows, offsets[shifts + 1] + columns] = entries()
            return dense

        return values, slopes

    def split(self, values: Array) -> Array:
        """(s, x) in an economy that rests at `values`."""
        states = [position + self.model.n_endogenous * (kind == Kind.EXOGENOUS) for kind, position, _ in self.states]
        return values[states + self.responses]

    def joined(self, s: Array, x: Array) -> Array:
        """The endogenous variables."""
        values = np.empty((self.model.n_endogenous, *s.shape[1:]))
        values[self.responses] = x
        for position in self._laws:
            values[position] = s[self.states.index(Leaf(Kind.ENDOGENOUS, position))]
        return values


def _isolated(graph: Graph, node: int, leaf: Leaf) -> int | None:
    """The leaf's value where `node` is 0: by undoing one operation after another, until what is left is linear."""
    target, value = graph.leaf(*leaf), ZERO
    while node != target:
        op, operands = graph.ops[node], graph.operands[node]
        slope = gradient(graph, node, Kind.ENDOGENOUS).get(leaf, ZERO)
        sides = [side for side, each in enumerate(operands) if target in graph.below([each])]
        if len(sides) == 2:
            if (
                slope == ZERO
                or target in graph.below([slope])
                or set(map(graph.ops.__getitem__, graph.below([node]))) & {">", "<", ">=", "<=", "sign"}
            ):
                return None
            (rest,) = graph.rewrite([node], Kind.ENDOGENOUS, lambda each: ZERO if each == leaf else None)
            return graph.divide(graph.subtract(value, rest), slope)
        other = operands[sides[0] - 1]
        inverses: dict[tuple[str, int], tuple[str, *tuple[int, ...]]] = {
            ("-", 0): ("+", value, other),
            ("-", 1): ("-", other, value),
            ("/", 0): ("*", value, other),
            ("/", 1): ("/", other, value),
            ("^", 0): ("^", value, graph.divide(ONE, other)),
            ("neg", 0): ("neg", value),
            ("log", 0): ("exp", value),
            ("exp", 0): ("log", value),
            **{(op, side): (back, value, other) for op, back in ("+-", "*/") for side in (0, 1)},
        }
        if (op, sides[0]) not in inverses:
            return None
        node, value = operands[sides[0]], graph.apply(*inverses[op, sides[0]])
    return value
