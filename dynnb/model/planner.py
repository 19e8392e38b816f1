"""Ramsey policy: the first-order conditions of a planner who commits, derived on the graph.

The planner maximises E sum_t beta^t (U + sum_i MULT_i F_i), where F_i = 0 are the model's equations.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dynnb.errors import ModelError, counted
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.source import Span
from dynnb.language.syntax import Call, Command, Entry, ModelBlock, Name, Objective, Statement, dotted, walk
from dynnb.model.derivatives import gradient
from dynnb.model.graph import ONE, ZERO, Kind, Leaf
from dynnb.model.lowering import Lowering


@dataclass(frozen=True)
class Planner:
    objective: Objective
    command: Command


def read_planner(statements: Sequence[Statement]) -> Planner | None:
    objectives = [each for each in statements if isinstance(each, Objective)]
    commands = [each for each in statements if isinstance(each, Command) and each.keyword == "ramsey_model"]
    for second in objectives[1:2] or commands[1:2]:
        raise ModelError(f"this is a second {second.keyword}", second.span)
    if commands and not objectives:
        raise ModelError("the planner has no objective", commands[0].span, "write: planner_objective log(c);")
    return Planner(objectives[0], commands[0]) if commands else None


def constraint_spans(blocks: Iterable[ModelBlock]) -> list[Span]:
    """Each equation is a constraint, and after them the definition of each `expectation()`."""
    equations, expectations = [], []
    for entry in (entry for block in blocks for entry in block.entries):
        sides = [entry.value] if isinstance(entry, Entry) else [entry.left, entry.right]
        equations += [] if isinstance(entry, Entry) or "static" in entry.tags else [entry.span]
        for node in (node for side in sides if side for node in walk(side)):
            if isinstance(node, Call) and isinstance(node.callee, Name) and dotted(node).lower() == "expectation":
                expectations.append(node.span)
    return equations + expectations


@dataclass(frozen=True)
class PlannerProblem:
    """`conditions[i]` is the node of the condition for the variable in position `chosen[i]`.

    `written_discount` is the node of the option planner_discount, if it is given.
    """

    span: Span
    objective: int
    discount: int
    written_discount: int | None
    instruments: list[int]
    chosen: list[int]
    conditions: list[int]

    @classmethod
    def of(cls, planner: Planner, lowering: Lowering, equations: Sequence[int]) -> "PlannerProblem":
        graph, symbols, span = lowering.graph, lowering.symbols, planner.objective.span
        if len(equations) >= len(symbols.shown):
            counts = f"{counted(len(equations), 'equation')} for {counted(len(symbols.shown), 'variable')}"
            raise ModelError(
                f"with {counts}, the planner has nothing to choose", planner.command.span, "remove the policy rule"
            )
        objective = _objective(planner, lowering)
        discount, written = _discount(planner, lowering)
        names = planner.command.option("instruments")
        words = names.names() if names else []

        expected = range(len(symbols.endogenous), len(symbols.endogenous) + len(lowering.expectations))
        definitions = [
            graph.subtract(graph.leaf(Kind.ENDOGENOUS, i), node)
            for i, (node, _) in zip(expected, lowering.expectations)
        ]
        conditions = dict.fromkeys([*range(len(symbols.shown)), *expected], ZERO)
        weights = [ONE, *(graph.leaf(Kind.ENDOGENOUS, symbols.by_name[name].position) for name in symbols.hidden)]
        for weight, node in zip(weights, [objective, *equations, *definitions], strict=True):
            for leaf, slope in gradient(graph, node, Kind.ENDOGENOUS).items():
                if leaf.position not in conditions:
                    raise ModelError("the model cannot use a Lagrange multiplier", span)
                # Today's value is the lead of an earlier period's constraint, and the lag of a later one's.
                term = graph.shifted(graph.multiply(weight, slope), -leaf.shift)
                term = graph.multiply(graph.power(discount, graph.constant(float(-leaf.shift))), term)
                conditions[leaf.position] = graph.add(conditions[leaf.position], term)
        instruments = [symbols.expect(word, Kind.ENDOGENOUS).position for word in words]
        return cls(span, objective, discount, written, instruments, list(conditions), list(conditions.values()))


def _objective(planner: Planner, lowering: Lowering) -> int:
    """The node of one period's objective. As in Dynare, `predetermined_variables` does not move its timing."""
    graph, symbols, span = lowering.graph, lowering.symbols, planner.objective.span
    objective = lowering.detrend([lowering.lower(planner.objective.value)])[0]
    leaves = graph.leaves_below([objective])
    predetermined = {symbol.position for symbol in symbols.by_name.values() if symbol.is_predetermined}

    def as_written(leaf: Leaf) -> int | None:
        now = leaf._replace(shift=0)
        is_moved = leaf.position in predetermined and leaf.shift == -1 and now not in leaves
        return graph.leaf(*now) if is_moved else None

    objective = graph.rewrite([objective], Kind.ENDOGENOUS, as_written)[0]
    for leaf in graph.leaves_below([objective]):
        is_expectation = leaf.kind == Kind.ENDOGENOUS and leaf.position >= len(symbols.endogenous)
        if leaf.shift or is_expectation:
            raise ModelError("the objective takes no lead or lag", span, "give that term a variable of its own")
    return objective


def _discount(planner: Planner, lowering: Lowering) -> tuple[int, int | None]:
    """The nodes of the planner's discount factor, and of the option planner_discount.

    The factor is a parameter, which ramsey_model sets from the option. If the option had no value yet where the
    command stands, the parameter is NaN and the option is read in its place.
    """
    graph, option = lowering.graph, planner.command.option("planner_discount")
    parameter = lowering.lower(Name(planner.command.span, PLANNER_DISCOUNT))
    if option is None:
        return parameter, None
    written = lowering.lower(option.value) if option.value else None
    if written is None or graph.uses[written] & ~Kind.PARAMETER:
        raise ModelError("planner_discount is a number, or an expression in parameters", option.span)
    return graph.apply("unless_nan", parameter, written), written
