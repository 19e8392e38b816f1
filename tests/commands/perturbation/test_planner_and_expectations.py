"""The planner's discount factor and objective, and expectations of the current period."""

import pytest
from numpy.testing import assert_allclose

import dynnb

PHILLIPS = """
var p x; varexo u; parameters bet;
{before}
model; p = 0.9*p(+1) + x + u; end;
shocks; var u; stderr 1; end;
planner_objective p^2 + x^2;
ramsey_model{options};
{after}
stoch_simul(order=1, irf=2);
"""
# From Dynare 5.3, by discount factor.
RESPONSES = {0.9: [0.392683, -0.238483], 0.5: [0.322904, -0.393547]}


@pytest.mark.parametrize(
    ("before", "options", "after", "discount"),
    [
        ("bet = 0.9;", "(planner_discount=bet)", "optimal_policy_discount_factor = 0.5;", 0.5),
        ("bet = 0.9;", "(planner_discount=bet)", "set_param_value('optimal_policy_discount_factor', 0.5);", 0.5),
        ("bet = 0.9;", "(planner_discount=bet)", "bet = 0.5;", 0.9),
        ("", "(planner_discount=bet)", "bet = 0.5;", 0.5),
        ("parameters optimal_policy_discount_factor; optimal_policy_discount_factor = 0.5;", "", "", 0.5),
    ],
)
def test_the_discount_factor_is_a_parameter_that_ramsey_model_sets(before, options, after, discount):
    session = dynnb.run(PHILLIPS.format(before=before, options=options, after=after))
    assert_allclose(session.perturbation.irfs["u"]["p"], RESPONSES[discount], rtol=1e-5)


@pytest.mark.parametrize("name", ["bet", "optimal_policy_discount_factor"])
def test_the_discount_factor_follows_a_rerun_and_a_later_cell(name):
    session = dynnb.run(PHILLIPS.format(before="bet = 0.9;", options="(planner_discount=bet)", after=""))
    assert_allclose(session.rerun(params={name: 0.5}).perturbation.irfs["u"]["p"], RESPONSES[0.5], rtol=1e-5)
    session.run(f"{name} = 0.5;")
    for each in (session, dynnb.run(session.to_mod())):
        assert_allclose(each.perturbation.irfs["u"]["p"], RESPONSES[0.5], rtol=1e-5)


@pytest.mark.parametrize("stock", ["k", "k(+1)"])
def test_a_predetermined_stock_in_the_objective_is_that_of_the_end_of_the_period(stock):
    session = dynnb.run(f"""
        var c k; predetermined_variables k;
        model; c + k(+1) = k^0.3 + 0.9*k; end;
        initval; k = 2.6; c = 1; end;
        planner_objective log(c) + 0.1*log({stock});
        ramsey_model(planner_discount=0.95); steady;
    """)
    c, k = session.steady_state[["c", "k"]]
    assert 0.1 * c / k + 0.95 * (0.3 * k**-0.7 + 0.9) == pytest.approx(1)


@pytest.mark.parametrize(
    ("value", "mean"),
    [
        ("expectation(0)(y(+1)^2) - expectation(0)(y(+1))^2", 0.25),
        ("log(expectation(0)(exp(y(+1))))", 0.125),
        ("expectation(0)((y(+1) - expectation(0)(y(+1)))^2)", 0.25),
        ("y(+1)*expectation(0)(y(+1))", 0.25 / 3),
        ("2*expectation(0)(y(+1)^2)", 2 / 3),
    ],
)
def test_a_function_of_an_expectation_is_not_the_expectation_of_the_function(value, mean):
    session = dynnb.run(f"""
        var y v; varexo e; model; y = 0.5*y(-1) + e; v = {value}; end;
        shocks; var e; stderr 0.5; end; stoch_simul(order=2);
    """)
    assert session.perturbation.moments.loc["v", "mean"] == pytest.approx(mean)


def test_under_perfect_foresight_an_expectation_is_the_value():
    session = dynnb.run("""
        var y v; varexo e; model; y = 0.5*y(-1) + e; v = expectation(0)(y(+1))^2; end;
        shocks; var e; periods 1; values 2; end; simul(periods=30);
    """)
    assert_allclose(session.path.loc[1:2, "v"], [1, 0.25])


def test_a_planner_may_face_an_expectation():
    text = PHILLIPS.format(before="", options="(planner_discount=0.5)", after="")
    session = dynnb.run(text.replace("p(+1)", "expectation(0)(p(+1))"))
    assert_allclose(session.perturbation.irfs["u"]["p"], RESPONSES[0.5], rtol=1e-5)
