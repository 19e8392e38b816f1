"""The method on its own: a tree whose dividend d follows an AR(1), so that p = d / (1 - beta*rho) with no floor."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dynnb import SolveError
from dynnb.commands.definitions import Definitions
from dynnb.language.parser import parse_text
from dynnb.methods.global_solution.diagnostics import indeterminacy, steady_state_outside
from dynnb.methods.global_solution.first_guess import first_guess
from dynnb.methods.global_solution.problem import GlobalProblem
from dynnb.methods.global_solution.solve import IterationOptions, solve_globally
from dynnb.model.recursive import RecursiveForm
from dynnb.solvers.bases import Basis

BETA, RHO, SIGMA = 0.9, 0.5, 0.1
D = np.array([[-0.8, 0.1, 0.7]])


def tree(equation="p = d + beta*p(+1)", beta=BETA, lower=-1.0):
    *statements, box = parse_text(
        f"""var p d; varexo e; parameters beta rho;
        model; {equation}; d = rho*d(-1) + e; end; state_space; d, 0, 0, 0; end;""",
        "test",
    )
    form = RecursiveForm(Definitions(statements, {}).model, [axis.state for axis in box.axes])
    basis = Basis("spline", np.array([lower]), np.array([1.0]), (9,))
    return GlobalProblem(form, np.array([beta, RHO]), np.zeros(3), basis)


def solved(problem, **options):
    guess = first_guess(problem, "steady_state")
    return solve_globally(problem, np.array([[SIGMA]]), guess.table, IterationOptions(**options))


def test_perturbation_is_exact_in_a_linear_model():
    problem = tree()
    guess = first_guess(problem)
    assert guess.method == "perturbation"
    assert_allclose(guess.table, problem.basis.nodes / (1 - BETA * RHO), atol=1e-12)


@pytest.mark.parametrize("periods", [1, 4])
def test_perfect_foresight_adds_up_the_dividends_within_its_horizon(periods):
    problem = tree()
    factor = (1 - (BETA * RHO) ** periods) / (1 - BETA * RHO)
    assert_allclose(first_guess(problem, "perfect_foresight", periods).table, factor * problem.basis.nodes, atol=1e-9)


def test_a_convex_payoff_earns_a_premium_for_risk():
    result = solved(tree("p = d^2 + beta*p(+1)"))
    curvature = 1 / (1 - BETA * RHO**2)
    premium = BETA * curvature * SIGMA**2 / (1 - BETA)
    assert_allclose(result.policy.responses(D), curvature * D**2 + premium, atol=1e-8)
    assert result.largest_error < 1e-8 and result.diagnostics == ()


def test_a_bound_holds_in_the_guess_the_policy_and_a_simulation():
    problem = tree("p = d ⟂ p > -0.05")
    guess, policy = first_guess(problem), solved(problem).policy
    assert guess.method == "perfect_foresight"
    assert_allclose(guess.table, np.maximum(problem.basis.nodes, -0.05), atol=1e-9)
    d, p = policy.simulate(np.zeros((1, 4)), 25, seed=3)
    assert_allclose(p, np.maximum(d, -0.05), atol=1e-10)
    at_lower, at_upper = policy.frequencies_at_bounds(d, np.vstack([p, d]))
    assert 0 < at_lower[0] == (d < -0.05).mean() and not at_lower[1] and not at_upper.any()


def test_each_step_from_the_steady_state_adds_one_more_dividend():
    # The second step adds beta*rho*d, which is largest at the edge of the box.
    with pytest.raises(SolveError, match=r"after 2 steps, the rule still changes by 4\.5e-01"):
        solved(tree(), maxit=2)


def test_warnings_come_as_values():
    assert indeterminacy(tree()) == steady_state_outside(tree()) == ()
    assert "not unique" in indeterminacy(tree(beta=1.5))[0].message
    assert "steady state of d" in steady_state_outside(tree(lower=0.5))[0].message
