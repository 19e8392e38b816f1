"""A path that the equations do not determine is an error, with any linear solver; a sensitive one is not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb.solvers import stacked

# Equation 6 follows from 4 and 5, and nothing pins r.
REDUNDANT = """
var c k y i r w; varexo u;
model;
  EULER;
  y = exp(u)*k(-1)^0.3;
  k = 0.975*k(-1) + i;
  y = w + r*k(-1);
  y = c + i;
  LAST;
end;
initval; k = 10; y = 10^0.3; i = 0.25; c = y - i; r = 1/0.99 - 0.975; w = y - 10*r; end;
"""
EULERS = ["c(+1)/c = 0.99*(r(+1) + 0.975)", "1/c = 0.99*(r(+1) + 0.975)/c(+1)"]
SHOCK = "shocks; var u; periods 1; values 0.01; end;"


@pytest.fixture(params=[stacked.BAND, stacked.KRYLOV, stacked.SPARSE])
def each_linear_solver(request, monkeypatch):
    def strategy(size, entries, periods):
        return stacked.Strategy(stacked.Pattern(size, entries), request.param)

    monkeypatch.setattr(stacked.Strategy, "of", strategy)


pytestmark = pytest.mark.usefixtures("each_linear_solver")


@pytest.mark.parametrize("shock", [SHOCK, ""])
@pytest.mark.parametrize("euler", EULERS)
@pytest.mark.parametrize("last", ["c + i = w + r*k(-1)", "log(c + i) = log(w + r*k(-1))"])
def test_a_redundant_equation_is_named(euler, last, shock):
    text = REDUNDANT.replace("EULER", euler).replace("LAST", last) + shock + "simul(periods=20);"
    with pytest.raises(dynnb.SolveError, match="equation 4, equation 5 and equation 6 depend on one another"):
        dynnb.run(text)


def test_the_missing_condition_mends_a_redundant_equation():
    text = REDUNDANT.replace("EULER", EULERS[0]).replace("LAST", "r = 0.3*y/k(-1)")
    path = dynnb.run(f"{text} steady; {SHOCK} simul(periods=200);").path
    assert path.loc[1, "r"] == pytest.approx((1 / 0.99 - 0.975) * np.exp(0.01))


@pytest.mark.parametrize("shock", [SHOCK, ""])
@pytest.mark.parametrize("unit", [1, 1e6, 1e-6])
def test_redundancy_is_found_in_any_units(unit, shock):
    text = f"""
        var x y z; varexo u;
        model; z = 0.3*z(-1) + 0.3*z(+1) + u; 0.1*x + 0.7*{unit}*y = z; 0.3*x + 2.1*{unit}*y = 3*z; end;
    """
    with pytest.raises(dynnb.SolveError, match=r"(?s)determine x and y .*\nequation 2 and equation 3 depend"):
        dynnb.run(text + shock + "simul(periods=10);")


def test_an_equation_that_repeats_another_a_period_later_is_redundant():
    text = "var x y; varexo u; model; x = 0.3*y(-1) + u; 0.3*y = x(+1) - u(+1); end;"
    with pytest.raises(dynnb.SolveError, match="equation 1 and equation 2 depend"):
        dynnb.run(text + SHOCK + "simul(periods=10);")


def test_a_variable_that_drops_out_in_one_period_is_not_determined():
    text = """
        var x y; varexo a u; model; x = 0.3*x(-1) + 0.3*x(+1) + u; a*y = a*x; end; initval; a = 1; end;
        shocks; var a; periods 3; values 0; var u; periods 1; values 1; end; simul(periods=10);
    """
    with pytest.raises(dynnb.SolveError, match=r"(?s)determine y in period 3.*equation 2 adds nothing"):
        dynnb.run(text)


def test_a_parameter_that_makes_the_model_singular_is_noticed_by_rerun():
    session = dynnb.run(f"""
        var x y z; varexo u; parameters a; a = 2.2;
        model; z = 0.3*z(-1) + 0.3*z(+1) + u; 0.1*x + 0.7*y = z; 0.3*x + a*y = 3*z; end; {SHOCK} simul(periods=10);
    """)
    with pytest.raises(dynnb.SolveError, match="equation 2 and equation 3 depend"):
        session.rerun(params={"a": 2.1})


def test_an_instrument_that_acts_too_late_is_named():
    text = """
        var y; varexo g; model; y = 0.5*y(-1) + g(-1); end;
        perfect_foresight_controlled_paths; exogenize y; periods 2; values 1; endogenize g; end; simul(periods=5);
    """
    with pytest.raises(dynnb.SolveError, match=r"(?s)control of y by g.*instrument cannot move its target"):
        dynnb.run(text)


@pytest.mark.parametrize(("periods", "start"), [(200, 0), (200, 1), (1500, 0)])
def test_an_explosive_path_is_ill_conditioned_but_exact(periods, start):
    text = f"var y; model; y = 2*y(-1); end; histval; y(0) = {start}; end; simul(periods={periods});"
    assert_allclose(dynnb.run(text).path["y"], np.ldexp(float(start), np.arange(periods + 1)))


@pytest.mark.parametrize("equation", ["y^3 = u", "sqrt(y) = u", "y = u + 1e12*x"])
def test_a_flat_or_a_steep_equation_may_still_determine_its_variable(equation):
    text = f"var x y; varexo u; model; x = 0.3*x(-1) + 0.3*x(+1); {equation}; end; simul(periods=5);"
    assert not dynnb.run(text).path.to_numpy().any()
