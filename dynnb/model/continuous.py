"""A model in continuous time. On its graph, the shift of a leaf is the order of a derivative."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dynnb.arrays import Array
from dynnb.errors import ModelError, counted, listing
from dynnb.language.syntax import Call, Expression, Matrix, ModelBlock, Name, dotted
from dynnb.model.base import VARIABLES, BaseModel
from dynnb.model.external import External
from dynnb.model.graph import ZERO, Kind, Leaf
from dynnb.model.lowering import Lowering, whole_number
from dynnb.model.symbols import Symbol, Symbols, a_noun
from dynnb.model.system import System
from dynnb.model.tape import Inputs, Tape

HIGHEST_ORDER = 20


class _Lowering(Lowering):
    """Turns expressions into nodes, with `diff(x, n)` as the leaf of `x` at shift `n`."""

    def _shift(self, call: Call) -> int:
        name = call.callee.span.brief()
        hint = f"write diff({name}) for a rate of change; for discrete time, drop state, jump and simulate"
        raise ModelError("a model in continuous time has no leads or lags", call.span, hint)

    def _function(self, callee: Name, call: Call) -> int:
        graph, name, count = self.graph, callee.name.lower(), len(call.arguments)
        if name == "diff":
            return graph.leaf(Kind.ENDOGENOUS, *self._derivative(call))
        if name in ("steady_state", "expectation", "adl", "step", "pulse", "ramp", "bump", "expdecay", "smoothstep"):
            hint = "use an exogenous variable or a parameter"
            raise ModelError(f"{name}() cannot stand in an equation in continuous time", call.span, hint)
        if name == "if":
            if count not in (2, 3):
                raise ModelError(f"'if' takes 2 or 3 arguments, not {count}", call.span)
            condition, then, otherwise, *_ = *map(self.lower, call.arguments), ZERO
            fails = graph.apply("==", condition, ZERO)
            return graph.add(graph.apply("if", condition, then), graph.apply("if", fails, otherwise))
        if name in ("max", "min") and count > 2:
            return reduce(lambda a, b: graph.apply(name, a, b), map(self.lower, call.arguments))
        return super()._function(callee, call)

    def _derivative(self, node: Expression) -> tuple[int, int]:
        """The position of the variable that a `diff` differentiates, and the order of the derivative."""
        if isinstance(node, Name):
            symbol = self.symbols.expect(node)
            if not symbol.role:
                is_variable = symbol.kind == Kind.ENDOGENOUS
                hint = f"declare it with var(state) {node.name}; or var(jump) {node.name};" if is_variable else None
                what = "algebraic" if is_variable else a_noun(symbol.kind)
                raise ModelError(f"'{node.name}' is {what}, and diff takes a state or a jump", node.span, hint)
            return symbol.position, 0
        if not (isinstance(node, Call) and dotted(node).lower() == "diff"):
            raise ModelError("diff takes one variable, not an expression", node.span, "apply the chain rule")
        if len(node.arguments) not in (1, 2):
            raise ModelError(f"'diff' takes 1 or 2 arguments, not {len(node.arguments)}", node.span)
        position, inner = self._derivative(node.arguments[0])
        order = whole_number(node.arguments[1]) if node.arguments[1:] else 1
        if order is None or not 0 <= order <= HIGHEST_ORDER - inner:
            raise ModelError(f"the order of a derivative is a whole number from 0 to {HIGHEST_ORDER}", node.span)
        return position, inner + order

    def timeless(self, nodes: list[int], *, keep_steady: bool = False) -> list[int]:
        return self.graph.rewrite(nodes, Kind.ENDOGENOUS, lambda leaf: ZERO if leaf.shift else None)


class ContinuousModel(BaseModel):
    """A model in continuous time: F(x', x, z, e) = 0, in states and jumps x, algebraic z and exogenous e.

    Time is the last exogenous variable. `dynamic` is of first order: each lower derivative of a variable of higher
    order is a variable of its own, and a leaf with shift 1 is a first derivative.

    Attributes
    ----------
    orders
        The highest derivative of each declared variable.
    rows
        `rows[position, order]` is the variable of `dynamic` that holds this derivative of a declared one.
    states, jumps
        The variables of `dynamic` that are given at the start, and at the end.
    is_timed
        Whether an equation reads time itself.
    """

    guess_block = "initial_guess"

    def __init__(self, symbols: Symbols, blocks: Sequence[ModelBlock], externals: Sequence[External] = ()) -> None:
        super().__init__(symbols, blocks, externals, _Lowering)
        for equation in self._numbers:
            if equation.condition or {"mcp", "static", "dynamic"} & equation.tags.keys():
                hint = "write a bound with max or min"
                raise ModelError("in continuous time, an equation has no mcp, static or dynamic", equation.span, hint)
        self._reads = self.graph.leaves_below(self._nodes.values(), VARIABLES)
        self._check_counts()
        self.declarations = [symbols.by_name[name] for name in symbols.endogenous]
        self.is_timed = Leaf(Kind.EXOGENOUS, len(symbols.exogenous) - 1) in self._reads

        self.orders = self._highest_orders()
        self._derivatives = [(position, 0) for position in range(self.n_endogenous)]
        for position, highest in enumerate(self.orders):
            self._derivatives += [(position, order) for order in range(1, highest)]
        self.rows = {derivative: row for row, derivative in enumerate(self._derivatives)}
        self.size = len(self._derivatives)
        roles = [self.declarations[position].role for position, _ in self._derivatives]
        self.states = np.flatnonzero([role == "state" for role in roles])
        self.jumps = np.flatnonzero([role == "jump" for role in roles])
        self.dynamic = self._first_order_system()
        self._check_index()

        self.has_domains = any(symbol.domain for symbol in self.declarations)
        self._limits = [node for symbol in self.declarations for node in self._domain(symbol)]

    def _highest_orders(self) -> list[int]:
        orders = [0] * self.n_endogenous
        for kind, position, order in self._reads:
            if kind == Kind.ENDOGENOUS:
                orders[position] = max(orders[position], order)
        for symbol, order in zip(self.declarations, orders):
            if symbol.role and not order:
                message = f"'{symbol.name}' is a {symbol.role}, but no equation has its diff"
                raise ModelError(message, symbol.span, "declare it with plain var if it is algebraic")
        return orders

    def _first_order_system(self) -> System:
        """The equations in first derivatives only, followed by the definition of each lower derivative."""
        graph = self.graph

        def as_first_derivative(position: int, order: int) -> int:
            return graph.leaf(Kind.ENDOGENOUS, self.rows[position, order - 1], 1)

        def rewritten(leaf: Leaf) -> int:
            if (leaf.position, leaf.shift) in self.rows:
                return graph.leaf(Kind.ENDOGENOUS, self.rows[leaf.position, leaf.shift])
            return as_first_derivative(leaf.position, leaf.shift)

        equations = graph.rewrite(list(self._nodes.values()), Kind.ENDOGENOUS, rewritten)
        definitions = [
            graph.subtract(as_first_derivative(*self._derivatives[row]), graph.leaf(Kind.ENDOGENOUS, row))
            for row in range(self.n_endogenous, self.size)
        ]
        return System(graph, equations + definitions)

    def _check_index(self) -> None:
        """Given the states and jumps, the equations must determine their derivatives and the algebraic variables."""
        rows, columns, shifts = self.dynamic.entries
        is_differential = np.isin(np.arange(self.size), [*self.states, *self.jumps])
        is_rate = (shifts == 1) | ~is_differential[columns]
        places = rows[is_rate].astype(np.int32), columns[is_rate].astype(np.int32)
        incidence = sparse.csr_array((np.ones(len(places[0])), places), shape=(self.size, self.size))
        match = csgraph.maximum_bipartite_matching(incidence, perm_type="column")
        if (match < 0).any():
            unmatched = np.setdiff1d(np.arange(self.size), match).tolist()
            names = listing(self.leaf_name(Leaf(Kind.ENDOGENOUS, row, int(is_differential[row]))) for row in unmatched)
            name, span = self.equation(self.dynamic, int(match.argmin()))
            hint = f"each of the {counted(int(is_differential.sum()), 'state or jump')} needs an equation with diff, "
            hint += "and the others must determine the algebraic variables"
            raise ModelError(f"no equation is left to determine {names}, and {name} is one too many", span, hint)

    def _domain(self, symbol: Symbol) -> list[int]:
        """The nodes of a variable's lower and upper bound."""
        option, graph = symbol.domain, self.graph
        if option is None:
            return [graph.constant(-np.inf), graph.constant(np.inf)]
        if option.name == "positive":
            return [ZERO, graph.constant(np.inf)]
        if option.name == "negative":
            return [graph.constant(-np.inf), ZERO]
        if not isinstance(option.value, Matrix):
            raise ModelError("boundaries takes two bounds", option.span, "write boundaries=(0, 1)")
        nodes = [self._lowering.lower(bound) for bound in option.value.rows[0]]
        if any(graph.uses[node] & Kind.ENDOGENOUS for node in nodes):
            raise ModelError(f"a bound of '{symbol.name}' uses an endogenous variable", option.span)
        return nodes

    @cached_property
    def _limit_tape(self) -> Tape:
        return Tape(self.graph, self._limits)

    def domains(self, exogenous: Array, parameters: Array) -> tuple[Array, Array]:
        """The lower and the upper bound of each declared variable."""
        limits = self._limit_tape(
            {(Kind.EXOGENOUS, 0): exogenous, (Kind.PARAMETER, 0): parameters}, exogenous.shape[1:]
        )
        for symbol, lower, upper in zip(self.declarations, limits[::2], limits[1::2]):
            if symbol.domain and not ((lower < upper) & (np.isfinite(lower) | np.isfinite(upper))).all():
                hint = "the lower bound comes first, and at least one is finite"
                ends = f"({np.max(lower):g}, {np.min(upper):g})"
                raise ModelError(f"{ends} is no domain for '{symbol.name}'", symbol.domain.span, hint)
        return limits[::2], limits[1::2]

    @cached_property
    def max_lag(self) -> list[int]:
        return [int(self.symbols.by_name[name].role == "state") for name in self.symbols.variables]

    @cached_property
    def max_lead(self) -> list[int]:
        return [int(self.symbols.by_name[name].role == "jump") for name in self.symbols.variables]

    def point_inputs(self, levels: Array, derivatives: Array, exogenous: Array, parameters: Array) -> Inputs:
        """The inputs of the dynamic system, with a column for each point in time."""
        return {
            (Kind.ENDOGENOUS, 0): levels,
            (Kind.ENDOGENOUS, 1): derivatives,
            (Kind.EXOGENOUS, 0): exogenous,
            (Kind.PARAMETER, 0): parameters,
        }

    def evaluate(
        self, parameters: Array, levels: Array, derivatives: Array, exogenous: Array
    ) -> tuple[Array, Callable[[], Array]]:
        """The residuals of the dynamic system, and a function that gives the entries of its Jacobian."""
        return self.dynamic.evaluate(self.point_inputs(levels, derivatives, exogenous, parameters), levels.shape[1:])

    def all_levels(self, steady_state: Array) -> Array:
        """The variables of the dynamic system at a steady state, where each derivative is 0."""
        return np.concatenate([steady_state[: self.n_endogenous], np.zeros(self.size - self.n_endogenous)])

    def steady_state_key(self, values: Array) -> bytes:
        """A key for the exogenous values that a steady state depends on. Time counts only if an equation reads it."""
        exogenous = values[self.n_endogenous :]
        return (exogenous if self.is_timed else exogenous[:-1]).tobytes()

    def dynamic_levels(self, steady_state: Array, parameters: Array) -> Array:
        return self.all_levels(steady_state)

    def steady_state_inputs(self, values: Array, parameters: Array) -> Inputs:
        return self.point_inputs(self.all_levels(values), np.zeros(self.size), values[self.n_endogenous :], parameters)

    def _endogenous_name(self, position: int, shift: int) -> str:
        declared, order = self._derivatives[position]
        name, order = self.symbols.endogenous[declared], order + shift
        if order > 1:
            return f"diff({name}, {order})"
        return f"diff({name})" if order else name
