"""The problem of a planner, which takes the place of the policy rules that a model lacks.

A Ramsey planner commits, and maximises E sum_t beta^t (U + sum_i MULT_i F_i), where F_i = 0 are the model's
equations. The first-order conditions are derived on the graph. Under discretion they depend on the solution itself,
so the model only gets an empty equation, 0 = 0, for each instrument.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dynnb.errors import ModelError, Place, counted
from dynnb.language.keywords import PLANNER_COMMANDS, PLANNER_DISCOUNT
from dynnb.language.source import Span
from dynnb.language.syntax import Call, Command, Entry, ModelBlock, Name, Objective, Statement, dotted, walk
from dynnb.model.derivatives import gradient
from dynnb.model.graph import ONE, ZERO, Kind, Leaf
from dynnb.model.lowering import Lowering
from dynnb.model.system import System


@dataclass(frozen=True)
class Planner:
    """The statements that describe a planner."""

    objective: Objective
    command: Command

    @property
    def commits(self) -> bool:
        return self.command.keyword != "discretionary_policy"


def read_planner(statements: Sequence[Statement]) -> Planner | None:
    """The planner that these statements describe, if any."""
    objectives = [each for each in statements if isinstance(each, Objective)]
    commands = [each for each in statements if isinstance(each, Command) and each.keyword in PLANNER_COMMANDS]
    if len(objectives) > 1:
        raise ModelError("this is a second planner_objective", objectives[1].span)
    if not commands:
        return None
    first = commands[0]
    is_discretionary = first.keyword == "discretionary_policy"
    if other := next((each for each in commands if each.keyword != first.keyword), None):
        hint = "run this one in a cell of its own, where it takes the place of the other"
        raise ModelError(f"{other.keyword} does not go with {first.keyword} in one program", other.span, hint)
    if len(commands) > 1 and not is_discretionary:
        raise ModelError(f"this is a second {first.keyword}", commands[1].span)
    if not objectives:
        example = "pie^2 + 0.25*x^2" if is_discretionary else "log(c)"
        raise ModelError("the planner has no objective", first.span, f"write: planner_objective {example};")
    return Planner(objectives[0], first)


def constraint_spans(blocks: Iterable[ModelBlock]) -> list[Span]:
    """Where the planner's constraints are written: each equation, and then each `expectation()`."""
    equations, expectations = [], []
    for entry in (entry for block in blocks for entry in block.entries):
        sides = [entry.value] if isinstance(entry, Entry) else [entry.left, entry.right]
        if not isinstance(entry, Entry) and "static" not in entry.tags:
            equations.append(entry.span)
        for node in (node for side in sides if side for node in walk(side)):
            if isinstance(node, Call) and isinstance(node.callee, Name) and dotted(node).lower() == "expectation":
                expectations.append(node.span)
    return equations + expectations


@dataclass(frozen=True)
class PlannerProblem:
    """A planner's objective, discount factor and first-order conditions, as nodes of the model's graph.

    `conditions[i]` is the condition for the variable in position `chosen[i]`. `written_discount` is the option
    planner_discount of a Ramsey planner, if it is given. `objective_system` differentiates the objective.
    """

    span: Span
    objective: int
    discount: int
    written_discount: int | None
    instruments: list[int]
    chosen: list[int]
    conditions: list[int]
    commits: bool
    objective_system: System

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
        instruments = [symbols.expect(word, Kind.ENDOGENOUS).position for word in names.names()] if names else []
        if planner.commits:
            conditions = _ramsey_conditions(lowering, objective, discount, equations, span)
        else:
            conditions = _empty_conditions(planner, instruments, len(equations), len(symbols.shown))
        chosen, nodes, system = list(conditions), list(conditions.values()), System(graph, [objective])
        return cls(span, objective, discount, written, instruments, chosen, nodes, planner.commits, system)


def require_equations_for_policy(planner: PlannerProblem | None, keyword: str, place: Place | None) -> None:
    """Refuse a command that needs an equation for each variable, if policy is discretionary."""
    if planner and not planner.commits:
        message = f"'{keyword}' needs an equation for each variable, and under discretion the instruments have none"
        raise ModelError(message, place, "remove it, or write a policy rule in place of discretionary_policy")


def _empty_conditions(planner: Planner, instruments: list[int], n_equations: int, n_variables: int) -> dict[int, int]:
    """An equation 0 = 0 for each instrument, which keeps the model square."""
    missing = n_variables - n_equations
    if len(set(instruments)) != missing:
        counts = f"{counted(n_equations, 'equation')} for {counted(n_variables, 'variable')}"
        message = f"with {counts}, the planner has {counted(missing, 'instrument')}, not {len(set(instruments))}"
        hint = "name one variable for each missing equation, as in instruments=(i)"
        raise ModelError(message, planner.command.span, hint)
    return dict.fromkeys(instruments, ZERO)


def _ramsey_conditions(
    lowering: Lowering, objective: int, discount: int, equations: Sequence[int], span: Span
) -> dict[int, int]:
    """The derivative of the Lagrangian in each variable, by the variable's position."""
    graph, symbols = lowering.graph, lowering.symbols
    expected = range(len(symbols.endogenous), len(symbols.endogenous) + len(lowering.expectations))
    definitions = [
        graph.subtract(graph.leaf(Kind.ENDOGENOUS, i), node) for i, (node, _) in zip(expected, lowering.expectations)
    ]
    conditions = dict.fromkeys([*range(len(symbols.shown)), *expected], ZERO)
    weights = [ONE, *(graph.leaf(Kind.ENDOGENOUS, symbols.by_name[name].position) for name in symbols.hidden)]
    for weight, node in zip(weights, [objective, *equations, *definitions], strict=True):
        for leaf, derivative in gradient(graph, node, Kind.ENDOGENOUS).items():
            if leaf.position not in conditions:
                raise ModelError("the model cannot use a Lagrange multiplier", span)
            # Today's value is the lead of an earlier period's constraint, and the lag of a later one's.
            term = graph.shifted(graph.multiply(weight, derivative), -leaf.shift)
            term = graph.multiply(graph.power(discount, graph.constant(float(-leaf.shift))), term)
            conditions[leaf.position] = graph.add(conditions[leaf.position], term)
    return conditions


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
    if option is None or not planner.commits:
        return parameter, None
    written = lowering.lower(option.value) if option.value else None
    if written is None or graph.uses[written] & ~Kind.PARAMETER:
        raise ModelError("planner_discount is a number, or an expression in parameters", option.span)
    return graph.apply("unless_nan", parameter, written), written
