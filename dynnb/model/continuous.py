"""A model in continuous time. On its graph, the shift of a leaf is the order of a derivative."""

from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dynnb.arrays import Array
from dynnb.errors import ModelError, counted, listing
from dynnb.language.syntax import Call, Expression, Matrix, Name, dotted
from dynnb.model.graph import ZERO, Kind, Leaf
from dynnb.model.lowering import Lowering, whole_number
from dynnb.model.model import VARIABLES, Model
from dynnb.model.planner import Planner
from dynnb.model.symbols import Symbol, a_noun
from dynnb.model.system import System
from dynnb.model.tape import Inputs, Tape

HIGHEST_ORDER = 20


class _Lowering(Lowering):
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
        """The variable and the order."""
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


class ContinuousModel(Model):
    """`dynamic` is of first order: `rows[position, order]` is the row that holds a lower derivative.

    Time is the last exogenous variable.
    """

    _Lowering = _Lowering
    guess_block = "initial_guess"

    def _build(self, planner: Planner | None, under_risk: bool) -> None:
        graph, symbols = self.graph, self.symbols
        for equation in self._numbers:
            if equation.condition or {"mcp", "static", "dynamic"} & equation.tags.keys():
                hint = "write a bound with max or min"
                raise ModelError("in continuous time, an equation has no mcp, static or dynamic", equation.span, hint)
        self.planner, self._conditions, self.bounds, self.auxiliaries = None, [], {}, []
        self.lags = self.leads = 0
        self._reads = graph.leaves_below(self._nodes.values(), VARIABLES)
        self._check_counts()
        self.declarations = [symbols.by_name[name] for name in symbols.endogenous]
        self.orders = [0] * self.n_endogenous
        for kind, position, order in self._reads:
            if kind == Kind.ENDOGENOUS:
                self.orders[position] = max(self.orders[position], order)
        for symbol in (each for each in self.declarations if each.role and not self.orders[each.position]):
            hint = "declare it with plain var if it is algebraic"
            raise ModelError(f"'{symbol.name}' is a {symbol.role}, but no equation has its diff", symbol.span, hint)
        lower = [(position, order) for position, highest in enumerate(self.orders) for order in range(1, highest)]
        self._held = [(position, 0) for position in range(self.n_endogenous)] + lower
        self.rows, self.size = {held: row for row, held in enumerate(self._held)}, len(self._held)
        self.states, self.jumps = (
            np.flatnonzero([self.declarations[position].role == role for position, _ in self._held])
            for role in ("state", "jump")
        )
        self.is_timed = Leaf(Kind.EXOGENOUS, len(symbols.exogenous) - 1) in self._reads

        def slope(position: int, order: int) -> int:
            return graph.leaf(Kind.ENDOGENOUS, self.rows[position, order - 1], 1)

        def first_order(leaf: Leaf) -> int:
            return graph.leaf(leaf.kind, self.rows[leaf[1:]]) if leaf[1:] in self.rows else slope(*leaf[1:])

        equations = graph.rewrite(list(self._nodes.values()), Kind.ENDOGENOUS, first_order)
        links = [graph.subtract(slope(*held), graph.leaf(Kind.ENDOGENOUS, self.rows[held])) for held in lower]
        self.dynamic = System(graph, equations + links)
        self._check_index()
        self.has_domains = any(symbol.domain for symbol in self.declarations)
        self._limits = [node for symbol in self.declarations for node in self._domain(symbol)]

    def _check_index(self) -> None:
        """Given the states and jumps, the equations must settle their slopes and the algebraic variables."""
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
        option, graph = symbol.domain, self.graph
        if option is None or option.name != "boundaries":
            name = option.name if option else ""
            return [
                ZERO if name == word else graph.constant(sign * np.inf)
                for word, sign in (("positive", -1), ("negative", 1))
            ]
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
        """A state counts as having a lag."""
        return [int(self.symbols.by_name[name].role == "state") for name in self.symbols.variables]

    @cached_property
    def max_lead(self) -> list[int]:
        """A jump counts as having a lead."""
        return [int(self.symbols.by_name[name].role == "jump") for name in self.symbols.variables]

    def point_inputs(self, levels: Array, slopes: Array, exogenous: Array, parameters: Array) -> Inputs:
        return {
            (Kind.ENDOGENOUS, 0): levels,
            (Kind.ENDOGENOUS, 1): slopes,
            (Kind.EXOGENOUS, 0): exogenous,
            (Kind.PARAMETER, 0): parameters,
        }

    def evaluate(
        self, parameters: Array, levels: Array, slopes: Array, exogenous: Array
    ) -> tuple[Array, Callable[[], Array]]:
        return self.dynamic.evaluate(self.point_inputs(levels, slopes, exogenous, parameters), levels.shape[1:])

    def all_levels(self, steady: Array) -> Array:
        """The rows of `dynamic` at a steady state."""
        return np.concatenate([steady[: self.n_endogenous], np.zeros(self.size - self.n_endogenous)])

    def origin(self, leaf: Leaf) -> Leaf:
        return leaf

    def leaf_name(self, leaf: Leaf) -> str:
        if leaf.kind != Kind.ENDOGENOUS:
            return super().leaf_name(leaf)
        position, order = self._held[leaf.position]
        name, order = self.symbols.endogenous[position], order + leaf.shift
        return f"diff({name}, {order})" if order > 1 else f"diff({name})" if order else name
