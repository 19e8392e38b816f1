"""A model restated for a global solution: in its states, its responses, and next period's responses and shocks."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError
from dynnb.language.syntax import Equation, Expression
from dynnb.model.base import VARIABLES
from dynnb.model.derivatives import gradient
from dynnb.model.graph import ONE, ZERO, Graph, Kind, Leaf
from dynnb.model.model import Model
from dynnb.model.system import System


class RecursiveForm:
    """The conditions F(s, x, x', e'), the transition s' = g(s, x, e') and the bounds on x, for the states `written`.

    In these systems, an endogenous leaf with shift -1, 0 or 1 is a state s, a response x, or a forward response x'.
    Two forms of one model in the same states are equal, so that a solution of one serves for the other.

    Attributes
    ----------
    names, states
        The states as they are written, and as leaves of the model.
    responses
        The positions of the endogenous variables that are no states.
    forward
        The responses that have a lead, by their index among the responses.
    bounded, paired
        Condition `bounded[i]` gives way to the bounds of response `paired[i]`.
    """

    def __init__(self, model: Model, written: Sequence[Expression]) -> None:
        self.model, graph = model, model.graph
        self.names = ["".join(each.span.written.split()) for each in written]
        self.states = _state_leaves(model, written)
        equations = {each: model.node(each) for each in model.equations}
        # The law of motion of each state that is a current variable, by its position.
        self._laws: dict[int, int] = {}
        for leaf, expression in zip(self.states, written):
            if _dated_kind(leaf) == (Kind.ENDOGENOUS, 0):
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
        self.bounded, self.paired, self.bounds = self._read_bounds()

    def _key(self) -> Hashable:
        return self.model, tuple(self.names), tuple(self.states)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RecursiveForm) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    @property
    def response_names(self) -> list[str]:
        return [self.model.symbols.endogenous[position] for position in self.responses]

    def _law(self, state: Leaf, written: Expression, equations: dict[Equation, int]) -> int:
        """The state as a function of lags and shocks. Its equation is taken out of `equations`."""
        graph, name = self.model.graph, written.span.brief()
        for equation, node in equations.items():
            leaves = graph.leaves_below([node], VARIABLES)
            others = {_dated_kind(leaf) for leaf in leaves if leaf != state}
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
        """The expression in s, x, x' and e'. An error points at the equation."""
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
            is_first_lag = kind == Kind.ENDOGENOUS and shift == -1 and position < model.n_endogenous
            if is_first_lag or (kind == Kind.EXOGENOUS and shift == 0):
                raise ModelError(f"the states do not cover '{name}'", equation.span, "add it to state_space")
            hint = "define a variable for each period in between"
            raise ModelError(f"global_solution takes one lag and one lead, and not '{name}'", equation.span, hint)

        return graph.rewrite([node], VARIABLES, replace)[0]

    def _read_bounds(self) -> tuple[list[int], list[int], System]:
        """The bounded conditions, their responses, and a system of all the lower and then all the upper bounds."""
        graph = self.model.graph
        bounded, paired, lowers, uppers = [], [], [], []
        for row, equation in enumerate(self.equations):
            bounds = self.model.bounds.get(equation)
            if not bounds:
                continue
            lower = graph.constant(-np.inf) if bounds.lower is None else self._restated(bounds.lower, equation)
            upper = graph.constant(np.inf) if bounds.upper is None else self._restated(bounds.upper, equation)
            leaves = graph.leaves_below([lower, upper], Kind.ENDOGENOUS)
            if bounds.position not in self.responses or any(leaf.shift != -1 for leaf in leaves):
                raise ModelError("a bound limits a variable that is no state, by states and parameters", equation.span)
            bounded.append(row)
            paired.append(self.responses.index(bounds.position))
            lowers.append(lower)
            uppers.append(upper)
        return bounded, paired, System(graph, lowers + uppers)

    def evaluate(
        self,
        system: System,
        parameters: Array,
        steady: Array,
        s: Array,
        x: Array,
        x_next: Array,
        shocks: Array,
        shape: tuple[int, ...],
    ) -> tuple[Array, Callable[[], Array]]:
        """A system's values, and a function that gives its Jacobian, with (s, x, x') on the second axis."""
        inputs = {(Kind.ENDOGENOUS, shift): values for shift, values in ((-1, s), (0, x), (1, x_next))}
        inputs |= {(Kind.EXOGENOUS, 1): shocks, (Kind.PARAMETER, 0): parameters, (Kind.STEADY, 0): steady}
        with np.errstate(all="ignore"):
            values, entries = system.evaluate(inputs, shape)

        def jacobian() -> Array:
            rows, columns, shifts = system.entries
            offsets = np.cumsum([0, len(self.states), len(self.responses), len(self.forward)])
            dense = np.zeros((len(values), offsets[-1], *shape))
            with np.errstate(all="ignore"):
                dense[rows, offsets[shifts + 1] + columns] = entries()
            return dense

        return values, jacobian

    def split(self, values: Array) -> Array:
        """A steady state as (s, x), from the values of the endogenous and then the exogenous variables."""
        offsets = {Kind.ENDOGENOUS: 0, Kind.EXOGENOUS: self.model.n_endogenous}
        states = [offsets[leaf.kind] + leaf.position for leaf in self.states]
        return values[states + self.responses]

    def joined(self, s: Array, x: Array) -> Array:
        """The endogenous variables, from the states and the responses."""
        values = np.empty((self.model.n_endogenous, *s.shape[1:]))
        values[self.responses] = x
        for position in self._laws:
            values[position] = s[self.states.index(Leaf(Kind.ENDOGENOUS, position))]
        return values


def _dated_kind(leaf: Leaf) -> tuple[Kind, int]:
    return leaf.kind, leaf.shift


def _state_leaves(model: Model, written: Sequence[Expression]) -> list[Leaf]:
    states: list[Leaf] = []
    for expression in written:
        leaf = model.graph.leaves.get(model.lower(expression))
        if leaf is None or _dated_kind(leaf) not in ((Kind.ENDOGENOUS, 0), (Kind.ENDOGENOUS, -1), (Kind.EXOGENOUS, 0)):
            raise ModelError("a state is a variable, or its first lag, or a shock", expression.span)
        if leaf in states:
            raise ModelError(f"'{expression.span.brief()}' is listed twice", expression.span)
        states.append(leaf)
    return states


def _isolated(graph: Graph, node: int, leaf: Leaf) -> int | None:
    """The leaf's value where `node` is 0: by undoing one operation after another, until what is left is linear."""
    target, value = graph.leaf(*leaf), ZERO
    while node != target:
        op, operands = graph.ops[node], graph.operands[node]
        derivative = gradient(graph, node, Kind.ENDOGENOUS).get(leaf, ZERO)
        sides = [side for side, each in enumerate(operands) if target in graph.below([each])]
        if len(sides) == 2:
            has_jumps = any(graph.ops[each] in (">", "<", ">=", "<=", "sign") for each in graph.below([node]))
            if derivative == ZERO or target in graph.below([derivative]) or has_jumps:
                return None
            (intercept,) = graph.rewrite([node], Kind.ENDOGENOUS, lambda each: ZERO if each == leaf else None)
            return graph.divide(graph.subtract(value, intercept), derivative)
        other = operands[sides[0] - 1]
        inverses: dict[tuple[str, int], tuple[str, *tuple[int, ...]]] = {
            ("+", 0): ("-", value, other),
            ("+", 1): ("-", value, other),
            ("*", 0): ("/", value, other),
            ("*", 1): ("/", value, other),
            ("-", 0): ("+", value, other),
            ("-", 1): ("-", other, value),
            ("/", 0): ("*", value, other),
            ("/", 1): ("/", other, value),
            ("^", 0): ("^", value, graph.divide(ONE, other)),
            ("neg", 0): ("neg", value),
            ("log", 0): ("exp", value),
            ("exp", 0): ("log", value),
        }
        if (op, sides[0]) not in inverses:
            return None
        node, value = operands[sides[0]], graph.apply(*inverses[op, sides[0]])
    return value
