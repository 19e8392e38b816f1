"""What a compiled model has in discrete and in continuous time alike."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.errors import ModelError, counted, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Equation, Expression, ModelBlock, Option
from dynnb.model.external import External
from dynnb.model.graph import Graph, Kind, Leaf
from dynnb.model.lowering import Lowering
from dynnb.model.symbols import Symbols
from dynnb.model.system import System
from dynnb.model.tape import Inputs

VARIABLES = Kind.ENDOGENOUS | Kind.EXOGENOUS


class BaseModel(ABC):
    """The equations of the model blocks, compiled: all that a steady state or a display needs.

    Attributes
    ----------
    static
        The equations of a steady state, in the `n_endogenous` declared variables.
    dynamic
        The equations as a system of first order in `size` variables, the declared ones first.
    guess_block
        The block in which guesses for a steady state are written.
    """

    dynamic: System
    size: int
    guess_block: str
    # Each variable that an equation reads, with its shift.
    _reads: list[Leaf]

    def __init__(
        self, symbols: Symbols, blocks: Sequence[ModelBlock], externals: Sequence[External], lowering: type[Lowering]
    ) -> None:
        self.symbols = symbols
        self.blocks = blocks
        self.span = Span(blocks[0].span.source, blocks[0].span.start, blocks[0].span.start + len("model"))
        self.externals = externals
        self.graph = Graph()
        # The brackets keep these names apart from those of the built-in operations.
        self.graph.functions = {f"{external.name}()": external for external in externals}
        self.n_endogenous = len(symbols.endogenous)
        self._lowering = lowering(symbols, self.graph)

        self.entries = [entry for block in blocks for entry in block.entries]
        lowered = self._lowering.equations(self.entries)
        self._numbers = {equation: number for number, (equation, _) in enumerate(lowered, 1)}
        self._with_trends = dict(lowered)
        self._nodes = dict(zip(self._numbers, self._lowering.detrend([node for _, node in lowered])))
        self.equations = [equation for equation, _ in lowered if "static" not in equation.tags]
        self.static_equations = [equation for equation, _ in lowered if "dynamic" not in equation.tags]

    @property
    @abstractmethod
    def max_lag(self) -> list[int]:
        """The longest lag of each of `symbols.variables`. In continuous time, it is 1 for a state."""

    @property
    @abstractmethod
    def max_lead(self) -> list[int]:
        """The longest lead of each of `symbols.variables`. In continuous time, it is 1 for a jump."""

    @abstractmethod
    def dynamic_levels(self, steady_state: Array, parameters: Array) -> Array:
        """The value of each variable of the dynamic system at a steady state."""

    @abstractmethod
    def steady_state_inputs(self, values: Array, parameters: Array) -> Inputs:
        """The inputs of the dynamic system at a steady state."""

    @abstractmethod
    def _endogenous_name(self, position: int, shift: int) -> str:
        """A variable of the dynamic system as the user would write it."""

    @cached_property
    def static(self) -> System:
        return System(self.graph, self._lowering.timeless(self._static_nodes()))

    def _static_nodes(self) -> list[int]:
        return [self._nodes[equation] for equation in self.static_equations]

    @cached_property
    def in_shocks(self) -> System:
        """The dynamic equations, differentiated in the exogenous variables."""
        return System(self.graph, self.dynamic.equations, kind=Kind.EXOGENOUS)

    @cached_property
    def is_log(self) -> Mask:
        """Which endogenous variables are declared with `var(log)`."""
        return np.array([self.symbols.by_name[name].is_log for name in self.symbols.endogenous])

    @cached_property
    def used_parameters(self) -> list[int]:
        """The positions of the parameters that must have a value for the model to be solved."""
        return self._parameters_below([*self._nodes.values(), *self.dynamic.equations])

    def _parameters_below(self, nodes: list[int]) -> list[int]:
        return [leaf.position for leaf in self.graph.leaves_below(nodes, Kind.PARAMETER)]

    def static_inputs(self, values: Array, parameters: Array) -> Inputs:
        """The inputs of the static system. `values` has a row for each declared variable."""
        return {
            (Kind.ENDOGENOUS, 0): values,
            (Kind.EXOGENOUS, 0): values[self.n_endogenous :],
            (Kind.PARAMETER, 0): parameters,
        }

    def node(self, equation: Equation) -> int:
        """The node of an equation's residual, before any auxiliary variable."""
        return self._nodes[equation]

    def lower(self, expression: Expression) -> int:
        """The node of an expression in the model's names."""
        return self._lowering.detrend([self._lowering.lower(expression)])[0]

    def option(self, name: str) -> Option | None:
        """An option of the model block, such as `linear`."""
        return next((found for block in self.blocks if (found := block.option(name))), None)

    def origin(self, leaf: Leaf) -> Leaf:
        """The leaf that a message should name for a leaf of the dynamic system."""
        return leaf

    def leaf_name(self, leaf: Leaf) -> str:
        """A leaf as the user would write it."""
        kind, position, shift = leaf
        if kind == Kind.PARAMETER:
            return self.symbols.parameters[position]
        if kind == Kind.STEADY:
            return f"steady_state({self.symbols.endogenous[position]})"
        if kind == Kind.EXOGENOUS:
            name = self.symbols.exogenous[position]
            return f"{name}({shift:+d})" if shift else name
        return self._endogenous_name(position, shift)

    def equation(self, system: System, row: int) -> tuple[str, Span]:
        """How to refer to a row of the static or the dynamic system, and where it is written."""
        equations = self.static_equations if system is self.static else self.equations
        if row >= len(equations):
            return self._added_equation(row)
        equation = equations[row]
        name = equation.tags.get("name")
        return f"equation {self._numbers[equation]}" + (f" ('{name}')" if name else ""), equation.span

    def _added_equation(self, row: int) -> tuple[str, Span]:
        """The same for a row that the user did not write."""
        return f"the definition of {self.leaf_name(Leaf(Kind.ENDOGENOUS, row))}", self.span

    def _check_counts(self, *, is_square: bool = True) -> None:
        """Each endogenous variable must appear; and if the model `is_square`, there is an equation for each."""
        if len(self.equations) != len(self.static_equations):
            raise ModelError("each [static] equation needs one [dynamic] equation to stand in for", self.span)
        used = {leaf.position for leaf in self._reads if leaf.kind == Kind.ENDOGENOUS}
        unused = [name for position, name in enumerate(self.symbols.endogenous) if position not in used]
        if not self.n_endogenous or (is_square and len(self.equations) != self.n_endogenous):
            raise self._wrong_count(unused)
        if unused:
            span = self.symbols.by_name[unused[0]].span
            hint = "every endogenous variable must appear in the model"
            raise ModelError(f"no equation uses {listing(unused)}", span, hint)

    def _wrong_count(self, unused: list[str]) -> ModelError:
        equations = counted(len(self.equations), "equation")
        message = f"the model has {equations} for {counted(self.n_endogenous, 'endogenous variable')}"
        if len(self.equations) < self.n_endogenous:
            hint = "add an equation, or take a name out of 'var'"
            return ModelError(message, self.span, f"no equation uses {listing(unused)}: {hint}" if unused else hint)
        for equation in self.equations:
            if not self.graph.uses[self._nodes[equation]] & Kind.ENDOGENOUS:
                hint = "this one has no endogenous variable: remove it, or declare with 'var' what it determines"
                return ModelError(message, equation.span, hint)
        if unused:
            return ModelError(message, self.span, f"no equation uses {listing(unused)}")
        return ModelError(message, self.span, "remove an equation, or declare with 'var' what it determines")
