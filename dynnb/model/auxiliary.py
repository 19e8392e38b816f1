"""Auxiliary variables, which leave a model with at most one lead and one lag of each endogenous variable."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

from dynnb.errors import ModelError
from dynnb.model.graph import ZERO, Graph, Kind, Leaf

MOST_AUXILIARIES = 25_000


@dataclass(frozen=True, slots=True)
class Auxiliary:
    """A variable that the solvers see and the user does not.

    Its boundary values and first guess are those of the leaf `copies`, or else the value of the node `at_steady_state`
    in each period. `serves` is the position of the variable, or expectation, that it was made for.
    """

    name: str
    serves: Leaf
    copies: Leaf | None = None
    at_steady_state: int = ZERO


class Reduction:
    """A model's equations, rewritten step by step with auxiliary variables.

    Each auxiliary variable is appended together with the equation that defines it.
    """

    def __init__(self, graph: Graph, equations: Sequence[int], declared: int) -> None:
        self.graph = graph
        self.equations = list(equations)
        self.auxiliaries: list[Auxiliary] = []
        self._declared = declared

    def _variable(self, position: int, shift: int = 0) -> int:
        return self.graph.leaf(Kind.ENDOGENOUS, position, shift)

    def add(self, auxiliary: Auxiliary, definition: int) -> int:
        """Append a variable that equals the node `definition`, and give its position."""
        position = self._declared + len(self.auxiliaries)
        if len(self.auxiliaries) == MOST_AUXILIARIES:
            raise ModelError(f"the long leads and lags pass the limit of {MOST_AUXILIARIES:,} auxiliary variables")
        self.auxiliaries.append(auxiliary)
        self.equations.append(self.graph.subtract(self._variable(position), definition))
        return position

    def take_logs(self, positions: dict[int, str]) -> None:
        """Solve for the logs of these variables, as `var(log)` asks, which keeps them positive."""
        graph, first = self.graph, self._declared + len(self.auxiliaries)
        logs = {position: first + index for index, position in enumerate(positions)}

        def replace(leaf: Leaf) -> int | None:
            if leaf.position not in logs:
                return None
            return graph.apply("exp", self._variable(logs[leaf.position], leaf.shift))

        self.equations = graph.rewrite(self.equations, Kind.ENDOGENOUS, replace)
        for position, name in positions.items():
            level, serves = self._variable(position), Leaf(Kind.ENDOGENOUS, position)
            self.auxiliaries.append(Auxiliary(f"log({name})", serves, at_steady_state=graph.apply("log", level)))
            self.equations.append(graph.subtract(level, graph.apply("exp", self._variable(logs[position]))))

    def shorten(self, *, exogenous_leads: bool = False) -> None:
        """Reach x(+3) through variables that equal x(+1) and x(+2), and likewise for lags."""
        chain: dict[Leaf, int] = {}
        count = len(self.equations)

        def replace(leaf: Leaf) -> int | None:
            step = 1 if leaf.shift > 0 else -1
            is_endogenous = leaf.kind == Kind.ENDOGENOUS
            is_too_long = abs(leaf.shift) > 1 if is_endogenous else leaf.shift > 0
            if not is_too_long:
                return None
            start = step if is_endogenous else 0
            node = self.graph.leaf(leaf.kind, leaf.position, start)
            for shift in range(start, leaf.shift, step):
                link = Leaf(leaf.kind, leaf.position, shift)
                if link not in chain:
                    chain[link] = self.add(Auxiliary("", link, copies=link), node)
                node = self._variable(chain[link], step)
            return node

        kinds = Kind.ENDOGENOUS | (Kind.EXOGENOUS if exogenous_leads else 0)
        self.equations[:count] = self.graph.rewrite(self.equations[:count], kinds, replace)

    def isolate_long_leads(self, timeless: Callable[[int], int]) -> None:
        """Give each nonlinear term with a long lead its own variable: under risk, E f(x(+2)) is not f(E x(+2))."""
        graph, count = self.graph, len(self.equations)
        dated = Kind.ENDOGENOUS | Kind.EXOGENOUS
        lead: dict[int, int] = {}
        for node in graph.below(self.equations, dated):
            own = graph.leaves[node].shift if node in graph.leaves else 0
            lead[node] = max([own, *(lead.get(operand, 0) for operand in graph.operands[node])])

        def is_linear(node: int) -> bool:
            op, leads = graph.ops[node], [lead.get(operand, 0) for operand in graph.operands[node]]
            return op in ("leaf", "+", "-", "neg") or (op == "*" and min(leads) <= 0) or (op == "/" and leads[1] <= 0)

        reached = {root for root in self.equations if lead.get(root, 0) > 1}
        for node in sorted(lead, reverse=True):
            if node in reached and is_linear(node):
                reached.update(operand for operand in graph.operands[node] if lead.get(operand, 0) > 1)
        new: dict[int, int] = {}
        for node in sorted(reached):
            if not is_linear(node):
                serves = Leaf(Kind.ENDOGENOUS, self._declared + len(self.auxiliaries))
                auxiliary = Auxiliary("a term with a long lead", serves, at_steady_state=timeless(node))
                new[node] = self._variable(self.add(auxiliary, graph.shifted(node, 1 - lead[node])), lead[node] - 1)
            elif graph.operands[node]:
                new[node] = graph.apply(graph.ops[node], *(new.get(each, each) for each in graph.operands[node]))
        self.equations[:count] = [new.get(root, root) for root in self.equations[:count]]

    def carry_shocks(self) -> None:
        """Leave exogenous variables in the current period only: a lead or lag is that of a copy."""
        copies: dict[int, int] = {}
        count = len(self.equations)

        def replace(leaf: Leaf) -> int | None:
            if leaf.shift and leaf.position not in copies:
                now = leaf._replace(shift=0)
                copies[leaf.position] = self.add(Auxiliary("", now, copies=now), self.graph.leaf(*now))
            return self._variable(copies[leaf.position], leaf.shift) if leaf.shift else None

        self.equations[:count] = self.graph.rewrite(self.equations[:count], Kind.EXOGENOUS, replace)

    def difference_leads(self, positions: Container[int] | None) -> None:
        """Write x(+1) as x + dx(+1). The terminal condition becomes that x has stopped changing."""
        changes: dict[int, int] = {}
        count = len(self.equations)

        def replace(leaf: Leaf) -> int | None:
            position = leaf.position
            if leaf.shift != 1 or not (positions is None or position in positions):
                return None
            if position not in changes:
                change = self.graph.subtract(self._variable(position), self._variable(position, -1))
                changes[position] = self.add(Auxiliary("diff", leaf._replace(shift=0)), change)
            return self.graph.add(self._variable(position), self._variable(changes[position], 1))

        self.equations[:count] = self.graph.rewrite(self.equations[:count], Kind.ENDOGENOUS, replace)
