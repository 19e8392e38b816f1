"""The Blanchard-Kahn conditions in words: whether they hold and, if not, why."""

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import Place, SolveError, counted, listing
from dynnb.methods import stocks
from dynnb.methods.linearised import jacobian_blocks
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.solvers.stability import Stability, dependent_equations, leading_variables

_UNDETERMINED = "the linearised equations do not determine all the variables"


class NoUniqueSolution(SolveError):
    """The linearised model has no stable solution, or many. `stability` is None if its equations are singular.

    The message is one line, so that an optimiser pays little for a bad point. `explained` gives the user's.
    """

    def __init__(self, model: Model, steady_state: Array, parameters: Array, stability: Stability | None) -> None:
        super().__init__(f"the Blanchard-Kahn conditions fail: {verdict(stability)}" if stability else _UNDETERMINED)
        self._point = model, steady_state, parameters
        self.stability = stability

    def explained(self, span: Place | None) -> SolveError:
        """The error with the variables, eigenvalues or equations at fault."""
        if self.stability:
            message, hint = explain_instability(*self._point, self.stability)
            return SolveError(f"the Blanchard-Kahn conditions fail: {message}", span, hint)
        model, steady_state, _ = self._point
        dependence = _explain_dependence(model, jacobian_blocks(*self._point)[0], steady_state)
        message, hint = dependence or (_UNDETERMINED, "'model_diagnostics;' may tell why")
        return SolveError(message, span, hint)


def verdict(stability: Stability) -> str:
    """One line that counts the unstable roots against the forward-looking variables."""
    roots, jumps = counted(stability.unstable, "eigenvalue"), counted(stability.jumps, "forward-looking variable")
    counts = f"{roots} above 1 in modulus for {jumps}"
    if stability.is_singular:
        return f"an eigenvalue is 0/0: {_UNDETERMINED}"
    if stability.unstable < stability.jumps:
        return f"{counts}: many stable paths exist (indeterminacy)"
    if stability.unstable > stability.jumps:
        return f"{counts}: no stable path exists near the steady state"
    if not stability.has_full_rank:
        return f"{counts}, but the rank condition fails: there is no unique stable path"
    return f"{counts}: the Blanchard-Kahn conditions hold"


def explain_instability(model: Model, steady_state: Array, parameters: Array, stability: Stability) -> tuple[str, str]:
    """A message that says which way the conditions fail, with the variables and eigenvalues by name; and a hint."""
    blocks, states, jumps = jacobian_blocks(model, steady_state, parameters)
    if dependence := _explain_dependence(model, blocks, steady_state):
        return dependence

    def name(position: int) -> str:
        return model.leaf_name(Leaf(Kind.ENDOGENOUS, int(position)))

    sizes = np.abs(model.with_auxiliaries(steady_state[:, None], parameters)[:, 0])
    roots = leading_variables(blocks, states, jumps, np.where(sizes > 1e-8, sizes, 1.0))
    nearest = sorted(sorted(roots, key=lambda root: abs(np.log(root[0])))[:8])
    lines = [verdict(stability), f"forward-looking: {listing(map(name, jumps), 12) or 'none'}"]
    if named := listing(f"{size:.4g} ({name(row)})" for size, row in nearest):
        lines.append(f"moduli nearest to 1, with the variable that each moves most: {named}")

    if stability.unstable == stability.jumps:
        hint = "an unstable root belongs to a state that no forward-looking variable can offset"
    elif stability.unstable > stability.jumps:
        hint = "check the timing and the parameters: is a process explosive, or a choice written with a lag?"
    elif suspect := stocks.likely_stock(model, steady_state, parameters):
        equation, stock = suspect
        lines.append(f"'{equation.span.brief()}' builds up {stock}, which has a lead and no lag")
        hint = stocks.mend(stock)
    else:
        hint = "check the timing and the parameters: is a policy rule too weak?"
    return "\n".join(lines), hint


def _explain_dependence(model: Model, blocks: Array, steady_state: Array) -> tuple[str, str] | None:
    """A message that names the linearised equations that follow from one another, and a hint; None if none do."""
    rows = dependent_equations(blocks, steady_state[: model.n_endogenous])
    names = [model.equation(model.dynamic, int(row))[0] for row in rows if row < model.n_endogenous]
    if not names:
        return None
    if len(names) == 1:
        return f"{_UNDETERMINED}\nto first order, {names[0]} does not depend on any variable", "check its coefficients"
    hint = "one of them is redundant, as by Walras's law: replace it with the condition that is missing"
    return f"{_UNDETERMINED}\nto first order, these are linearly dependent: {listing(names, 12)}", hint
