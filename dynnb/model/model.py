"""A compiled model in discrete time: its static and dynamic systems, and what they read at the boundaries."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.source import Span
from dynnb.language.syntax import Equation, ModelBlock
from dynnb.model.auxiliary import Auxiliary, Reduction
from dynnb.model.base import VARIABLES, BaseModel
from dynnb.model.complementarity import Bounds, read_bounds
from dynnb.model.external import External
from dynnb.model.graph import Kind, Leaf
from dynnb.model.lowering import Lowering
from dynnb.model.planner import Planner, PlannerProblem
from dynnb.model.symbols import Symbols
from dynnb.model.system import System
from dynnb.model.tape import Inputs, Tape


class Model(BaseModel):
    """A model in discrete time.

    `dynamic` adds `auxiliaries` to the declared variables, so that it has at most one lead and one lag of them. It
    reads exogenous variables at any shift, but `under_risk` only in their own period. With a `planner`, the
    equations are followed by the first-order conditions.

    A path of this model has a row for each of `symbols.variables`, and `lags + T + leads` columns.
    """

    guess_block = "initval"

    def __init__(
        self,
        symbols: Symbols,
        blocks: Sequence[ModelBlock],
        externals: Sequence[External] = (),
        planner: Planner | None = None,
        *,
        under_risk: bool = False,
    ) -> None:
        super().__init__(symbols, blocks, externals, Lowering)
        constraints = [self._nodes[equation] for equation in self.equations]
        self.planner = PlannerProblem.of(planner, self._lowering, constraints) if planner else None
        self._conditions = self.planner.conditions if self.planner else []
        reduction = Reduction(self.graph, constraints + self._conditions, self.n_endogenous)
        for index, (node, span) in enumerate(self._lowering.expectations):
            serves = Leaf(Kind.ENDOGENOUS, self.n_endogenous + index)
            reduction.add(Auxiliary(span.brief(), serves, at_steady_state=self._lowering.timeless([node])[0]), node)
        self._reads = self.graph.leaves_below(reduction.equations, VARIABLES)
        self.expectations = [node for node, _ in self._lowering.expectations]
        self.longest_written_lag = self._longest_written_lag()
        self._check_counts(is_square=not self.planner)
        self.bounds = self._read_bounds()
        if under_risk:
            reduction.isolate_long_leads(lambda node: self._lowering.timeless([node])[0])
            self._reads += self.graph.leaves_below(reduction.equations, VARIABLES)
            reduction.carry_shocks()
            reduction.shorten()
        else:
            self._reduce(reduction)
        self.auxiliaries = reduction.auxiliaries
        self.size = self.n_endogenous + len(self.auxiliaries)
        self.dynamic = System(self.graph, reduction.equations)
        self._bounded: dict[tuple[bool, bool, bool], System] = {}
        shifts = [0, -self.longest_written_lag, *(leaf.shift for leaf in self._reads)]
        has_differences = any(auxiliary.name == "diff" for auxiliary in self.auxiliaries)
        self.lags, self.leads = max(-min(shifts), int(has_differences)), max(shifts)
        self.exogenous_shifts = sorted({0, *(leaf.shift for leaf in self._reads if leaf.kind == Kind.EXOGENOUS)})

    def _read_bounds(self) -> dict[Equation, Bounds]:
        equations = list(self._numbers)
        if self.planner and not self.planner.commits:
            # No solver reads an mcp tag under discretion, so one that states no bound is only a label.
            equations = [each for each in equations if each.condition or {"<", ">"} & set(each.tags.get("mcp", ""))]
        return read_bounds(self._lowering, equations)

    def _longest_written_lag(self) -> int:
        """The longest lag of a declared variable: 3 in `expectation(-1)(y(-3))`, and 0 in `expectation(-2)(y)`."""
        shifts = [0]
        for read in self._reads:
            if read.kind == Kind.ENDOGENOUS and read.position >= self.n_endogenous:
                inside = self.graph.leaves_below([self.expectations[read.position - self.n_endogenous]], VARIABLES)
                shifts += [read.shift + leaf.shift for leaf in inside]
            else:
                shifts.append(read.shift)
        return -min(shifts)

    def looking_back(self) -> "Model":
        """The same model for a path that has no periods after T, as a random simulation has none."""
        other = copy.copy(self)
        other.leads, other.boundary_mask = 0, (self.boundary_mask[0], self.boundary_mask[1][:, :0])
        return other

    def _reduce(self, reduction: Reduction) -> None:
        by_name = self.symbols.by_name
        reduction.take_logs({by_name[n].position: n for n in self.symbols.endogenous if by_name[n].is_log})
        option = self.option("differentiate_forward_vars")
        reduction.shorten(exogenous_leads=option is not None and option.text is None)
        if option is not None:
            names = option.names()
            reduction.difference_leads({self.symbols.expect(n, Kind.ENDOGENOUS).position for n in names} or None)

    def _static_nodes(self) -> list[int]:
        return super()._static_nodes() + self._conditions

    def bounded(self, system: System, *, is_smooth: bool, is_swapped: bool = False) -> System:
        """The static or the dynamic system, with its complementarity conditions."""
        is_static = system is self.static
        key = is_static, is_smooth, is_swapped
        if key not in self._bounded:
            rows = list(system.equations)
            for row, equation in enumerate(self.static_equations if is_static else self.equations):
                if equation in self.bounds:
                    node = self.graph.negate(rows[row]) if is_swapped else rows[row]
                    rows[row] = self.bounds[equation].residual(self.graph, node, is_smooth=is_smooth)
            self._bounded[key] = System(self.graph, rows)
        return self._bounded[key]

    @cached_property
    def trending(self) -> Tape:
        """The dynamic equations before the level of each trend was dropped."""
        return Tape(self.graph, self._lowering.date_trends([self._with_trends[each] for each in self.equations]))

    @cached_property
    def used_parameters(self) -> list[int]:
        limits = [node for bounds in self.bounds.values() for node in (bounds.lower, bounds.upper) if node is not None]
        used = self._parameters_below([*self._nodes.values(), *self.dynamic.equations, *limits])
        if self.planner and self.planner.written_discount is not None:
            # While this one has no value, the option planner_discount stands in for it.
            return [position for position in used if self.symbols.parameters[position] != PLANNER_DISCOUNT]
        return used

    @cached_property
    def max_lag(self) -> list[int]:
        """The longest lag of each of `symbols.variables`."""
        return self._longest_shifts(-1)

    @cached_property
    def max_lead(self) -> list[int]:
        """The longest lead of each of `symbols.variables`."""
        return self._longest_shifts(1)

    def _longest_shifts(self, direction: int) -> list[int]:
        longest = [0] * len(self.symbols.variables)
        for kind, position, shift in self._reads:
            if kind == Kind.EXOGENOUS or position < self.n_endogenous:
                row = position + (self.n_endogenous if kind == Kind.EXOGENOUS else 0)
                longest[row] = max(longest[row], direction * shift)
        return longest

    @cached_property
    def boundary_mask(self) -> tuple[Mask, Mask]:
        """Whether an equation reads each value before period 1, and each after period T."""
        lags, leads = (np.array(longest)[:, None] for longest in (self.max_lag, self.max_lead))
        for auxiliary in self.auxiliaries:
            if auxiliary.name == "diff":
                kind, position, _ = self.origin(auxiliary.serves)
                if kind == Kind.EXOGENOUS or position < self.n_endogenous:
                    leads[position + (self.n_endogenous if kind == Kind.EXOGENOUS else 0)] = 0
        return np.arange(self.lags, 0, -1) <= lags, np.arange(1, self.leads + 1) <= leads

    def origin(self, leaf: Leaf) -> Leaf:
        """The declared variable, or expectation, behind a leaf."""
        while leaf.kind == Kind.ENDOGENOUS and leaf.position >= self.n_endogenous:
            auxiliary = self.auxiliaries[leaf.position - self.n_endogenous]
            if auxiliary.serves.position == leaf.position and auxiliary.serves.kind == leaf.kind:
                break
            leaf = auxiliary.serves._replace(shift=auxiliary.serves.shift + leaf.shift)
        return leaf

    def _endogenous_name(self, position: int, shift: int) -> str:
        if position < self.n_endogenous:
            name = self.symbols.endogenous[position]
        else:
            auxiliary = self.auxiliaries[position - self.n_endogenous]
            if auxiliary.copies:
                return self.leaf_name(auxiliary.copies._replace(shift=auxiliary.copies.shift + shift))
            name = f"diff({self.leaf_name(auxiliary.serves)})" if auxiliary.name == "diff" else auxiliary.name
        return f"{name}({shift:+d})" if shift else name

    def _added_equation(self, row: int) -> tuple[str, Span]:
        if self.planner and row < self.n_endogenous:
            chosen = self.leaf_name(Leaf(Kind.ENDOGENOUS, self.planner.chosen[row - len(self.equations)]))
            return f"the planner's condition for {chosen}", self.planner.span
        return super()._added_equation(row)

    def dynamic_inputs(self, endogenous: Array, exogenous: Array, parameters: Array, steady: Array) -> Inputs:
        """The inputs of the dynamic system. `endogenous` spans periods 0 to T + 1, and `exogenous` a whole path."""
        periods = endogenous.shape[1] - 2
        inputs = {(Kind.PARAMETER, 0): parameters, (Kind.STEADY, 0): steady}
        for shift in (-1, 0, 1):
            inputs[Kind.ENDOGENOUS, shift] = endogenous[:, 1 + shift : 1 + shift + periods]
        for shift in self.exogenous_shifts:
            inputs[Kind.EXOGENOUS, shift] = exogenous[:, self.lags + shift : self.lags + shift + periods]
        return inputs

    def dynamic_levels(self, steady_state: Array, parameters: Array) -> Array:
        return self.with_auxiliaries(steady_state[:, None], parameters)[:, 0]

    def steady_state_inputs(self, values: Array, parameters: Array) -> Inputs:
        endogenous = self.dynamic_levels(values, parameters)
        return {
            **{(Kind.ENDOGENOUS, shift): endogenous for shift in (-1, 0, 1)},
            **{(Kind.EXOGENOUS, shift): values[self.n_endogenous :] for shift in self.exogenous_shifts},
            (Kind.PARAMETER, 0): parameters,
            (Kind.STEADY, 0): values,
        }

    @cached_property
    def _static_auxiliaries(self) -> Tape:
        return Tape(self.graph, [auxiliary.at_steady_state for auxiliary in self.auxiliaries])

    def expectations_at(self, values: Array, parameters: Array) -> Array:
        """The value of each `expectation()` at the steady state `values`."""
        count = len(self._lowering.expectations)
        if not count:
            return np.zeros((0, 1))
        return self._static_auxiliaries(self.static_inputs(values, parameters))[:count, None]

    def with_auxiliaries(self, path: Array, parameters: Array, expected: Array | None = None) -> Array:
        """The rows of all endogenous variables, declared and auxiliary, that go with a path.

        `expected` holds what was expected before period 1: a row for each `expectation()`.
        """
        if not self.auxiliaries:
            return path[: self.n_endogenous].copy()
        width = path.shape[1]
        auxiliaries = self._static_auxiliaries(self.static_inputs(path, parameters), (width,))
        rows = np.vstack([path[: self.n_endogenous], auxiliaries])
        if expected is not None:
            rows[self.n_endogenous : self.n_endogenous + len(expected), : self.lags] = expected
        for row, auxiliary in enumerate(self.auxiliaries, self.n_endogenous):
            if auxiliary.copies:
                kind, position, shift = auxiliary.copies
                copied = rows[position] if kind == Kind.ENDOGENOUS else path[self.n_endogenous + position]
                rows[row] = copied[np.clip(np.arange(width) + shift, 0, width - 1)]
        return rows
