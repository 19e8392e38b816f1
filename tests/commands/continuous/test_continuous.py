"""Continuous time, against closed forms."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import dynnb
from dynnb import DynnbError, DynnbWarning

ASSET = """
var(state) k; var(jump) v; var y; varexo u; parameters r; r = 0.5;
model; diff(k) = u - k; diff(v) = r*v - y; y = 2*k; end;
"""
RISE = "initval(steady, e={u: 1}); end; shocks; var u; path = 2; end;"
RUN = "simulate(T = 30, N = 300);"
PRICE = "var(jump) v; varexo u; model; diff(v) = v - u; end;"
RAMSEY = """
var(state, positive) k; var(jump, positive) c; parameters alpha; alpha = 0.3;
model; diff(k) = k^alpha - c - 0.1*k; diff(c) = c*(alpha*k^(alpha - 1) - 0.15)/alpha; end;
"""


def solved(text):
    path = dynnb.run(text).path
    return path, path.index.to_numpy()


def assert_asset(path, start=0.0, r=0.5):
    age = path.index.to_numpy() - start
    fading = np.exp(-np.maximum(age, 0))
    assert_allclose(path["k"], 2 - fading, atol=1e-6)
    assert_allclose(path["v"], np.where(age < 0, 2 / r, 4 / r - 2 / (1 + r) * fading), atol=1e-6)
    assert_allclose(path["y"], 2 * path["k"])


def test_a_permanent_change_at_date_0():
    session = dynnb.run(ASSET + RISE + RUN)
    assert_asset(session.path)
    assert (session.path.index.name, list(session.path)) == ("t", ["k", "v", "y", "u"])
    assert session.simulation.boundary[["variable", "t", "value"]].to_numpy().tolist() == [["k", 0, 1], ["v", 30, 8]]
    assert session.simulation.deviation("percent").loc[30, "k"] == pytest.approx(100)


@pytest.mark.parametrize("date", [3, 3.333])
def test_a_surprise(date):
    session = dynnb.run(ASSET + f"initval(steady); end; shocks; var u; path at t={date} = 2; path = 1; end;" + RUN)
    assert_asset(session.path, date)
    assert (session.path.index.is_unique, session.path.index[-1]) == (True, 30)
    assert list(session.simulation.plans) == [0, date]
    assert_allclose(session.simulation.plans[0]["v"], 4)


def test_the_order_of_blocks_means_nothing():
    declarations, model = ASSET.strip().replace("r = 0.5;", "").split("\n")
    assert_asset(dynnb.run(f"r = 0.5;\n{RUN} {RISE} {model} {declarations}").path)


@pytest.mark.parametrize(
    ("scheme", "order"),
    [("crank_nicolson", 2)]
    + [(f"{name}, order={order}", order) for name in ("gauss", "lobatto_iiia") for order in (2, 4, 6)]
    + [(f"radau, order={order}", order) for order in (1, 3, 5)],
)
@pytest.mark.filterwarnings("ignore:the grid is too coarse")
def test_each_scheme_converges_at_its_order(scheme, order):
    text = "var(state) x; var z; model; diff(x) = z; z = x*(1 - x); end; initval; x = 0.1; end;"
    errors = []
    for intervals in (16, 32):
        path, t = solved(text + f"simulate(T=6, N={intervals}, scheme={scheme});")
        errors.append(np.abs(path["x"] - 1 / (1 + 9 * np.exp(-t))).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("scheme", ["gauss", "radau", "lobatto_iiia"])
@pytest.mark.parametrize("step", ["step(t, 2.07)", "(t > 2.07)", "if(t < 2.07, 0, 1)", "step(t^2, 2.07^2)"])
def test_a_step_between_the_nodes(scheme, step):
    path, t = solved(PRICE + f"shocks; var u; path = {step}; end; simulate(T=10, N=50, scheme={scheme});")
    assert_allclose(path["v"], np.minimum(1, np.exp(t - 2.07)), atol=1e-5, rtol=0)
    assert (len(path), path.loc[2.07, "u"]) == (51, 1)


@pytest.mark.parametrize("monitor", ["residual", "richardson"])
def test_an_adaptive_grid_goes_where_the_path_bends(monitor):
    text = "var(state) x; model; diff(x) = 20*x*(1 - x); end; initval; x = 0.1; end;"
    path, t = solved(text + f"simulate(T=5, N=50, adapt=1e-7, monitor={monitor});")
    assert_allclose(path["x"], 1 / (1 + 9 * np.exp(-20 * t)), atol=2e-7, rtol=0)
    assert (t < 1).sum() > 2 * (t > 2).sum()


def test_a_state_of_second_order():
    text = "var(state) x; var g; model; diff(diff(x)) = -x; g = diff(x); end; initval; x = 0; diff(x) = 1; end;"
    path, t = solved(text + "simulate(T=20, N=400);")
    assert_allclose(path, np.column_stack([np.sin(t), np.cos(t)]), atol=1e-6)


def test_a_jump_of_second_order():
    text = "var(jump) v; varexo u; model; diff(v, 2) - 3*diff(v) + 2*v = u; end;"
    path, t = solved(text + "shocks; var u; path = expdecay(t, 0, 1); end; simulate(T=25, N=500);")
    assert_allclose(path["v"], np.exp(-t) / 6, atol=1e-7)


@pytest.mark.parametrize(
    ("equations", "x"),
    [
        ("diff(x) = 1; g = diff(x);", lambda t: 1 + t),
        ("x = -diff(x); g = diff(x, 0);", lambda t: np.exp(-t)),
        ("diff(x) + g; g = 2*t;", lambda t: 1 - t**2),
        ("diff(x) = g; g = if(t >= 0.55, 2);", lambda t: 1 + 2 * np.maximum(t - 0.55, 0)),
        ("diff(x) = g; g = if(x > 0, -x/4, sqrt(-x));", lambda t: np.exp(-t / 4)),
        ("diff(x) = g; g = min(600, 2^3^2, 700) + (x < 0 && !x);", lambda t: 1 + 512 * t),
    ],
)
def test_equations_in_any_form_and_with_no_steady_state(equations, x):
    path, t = solved(f"var g; var(state) x; model; {equations} end; initval; x = 1; end; simulate(T=2, N=40);")
    assert list(path) == ["x", "g"]
    assert_allclose(path["x"], x(t), atol=1e-7)


def test_the_terminal_steady_state_is_that_of_the_terminal_date():
    path, t = solved("var(jump) v; model; diff(v) = v - 1 + exp(-t); end;" + RUN)
    assert_allclose(path["v"], 1 - np.exp(-t) / 2, atol=1e-6)


def test_a_model_with_no_derivative():
    path, t = solved("var y; varexo u; model; y^3 = u; end; shocks; var u; path = 1 + t; end; simulate(T=1, N=4);")
    assert_allclose(path["y"], np.cbrt(1 + t))


@pytest.mark.parametrize("share", [0.001, 0.5, 20])
def test_a_saddle_path_from_a_numerical_steady_state(share):
    # With the curvature of utility equal to the capital share, c = (0.15/alpha - 0.1)*k on the saddle path.
    session = dynnb.run(RAMSEY + f"initval; k = {share}*steady_state(k); end; simulate(T=80, N=400, adapt=1e-7);")
    assert session.steady_state["k"] == pytest.approx(2 ** (1 / 0.7))
    assert_allclose(session.path["c"], 0.4 * session.path["k"], rtol=1e-5)


@pytest.mark.parametrize(
    ("qualifier", "guess", "root"),
    [
        ("", "", 2),
        ("", "initial_guess; x = -3; end;", -2),
        (", negative", "", -2),
        (", boundaries=(-cap, 0)", "", -2),
        (", boundaries=(u - 1, inf)", "", 2),
    ],
)
def test_guesses_and_domains_choose_a_steady_state(qualifier, guess, root):
    text = f"var(state{qualifier}) x; varexo u; parameters cap; cap = 5; model; diff(x) = x^2 - 4; end; {guess} steady;"
    assert dynnb.run(text).steady_state["x"] == pytest.approx(root)


def test_steady_takes_a_date_and_overrides():
    text = ASSET + "initval(steady); end; shocks; var u; path = 1 + step(t, 2); end;" + RUN
    for command, k in [("steady;", 2), ("steady(t=1);", 1), ("steady(e={u: 7}, solver=hybr, options={factor: 1});", 7)]:
        assert dynnb.run(text + command).steady_state["k"] == pytest.approx(k)
    bounded = "var(state, negative) x; model; diff(x) = 1 - x; end;"
    assert dynnb.run(bounded + "steady(nodomain);").steady_state["x"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("start", "k"),
    [
        ("initval(steady); end;", 3),
        ("initval(steady, e={u: 1}); k = steady_state(k); end;", 3),
        ("initval; k = steady_state(y, e={u: r}); end;", 1),
        ("initval; k = steady_state(k, t=5) + u; end;", 5),
    ],
)
def test_anchors(start, k):
    assert solved(ASSET + start + "shocks; var u; path = 2 + pulse(t, 0, 1); end;" + RUN)[0].loc[
        0, "k"
    ] == pytest.approx(k)


def test_long_cycles_keep_their_invariant():
    text = "var(state) x y; model; diff(x) = x*(1 - y); diff(y) = y*(x - 1); end; initval; x = 4; y = 1; end;"
    path, _ = solved(text + "simulate(T=200, N=4000);")
    assert_allclose((path - np.log(path)).sum(axis=1), 5 - np.log(4), atol=1e-4)


def test_cells_replace_parts_and_rerun_follows():
    session = dynnb.Session()
    for cell in (ASSET, RISE, RUN, "r = 1;"):
        session.run(cell)
    assert_asset(session.path, r=1)
    session.run("initval(steady); end; shocks; var u; path = 1; path at t=2 = 2; end; rplot v;")
    assert_asset(session.path, 2, r=1)
    session.run("simulate(N=600);")
    other = session.rerun(params={"r": 0.25}, initial={"k": 1}, shocks={"u": "2"}, periods=40)
    assert_asset(other.path, r=0.25)
    assert (len(session.path), len(other.path)) == (601, 801)
    assert dynnb.run(other.to_mod()).path.equals(other.path)
    session.run("var x; model; x = 1; end; simul(periods=2);")
    assert session.path.index.name == "period"


def test_the_model_as_sympy():
    t, (k, u) = sympy.Symbol("t", real=True), map(sympy.Function, "ku")
    model = dynnb.run(ASSET).model
    assert model.to_sympy()[0] == sympy.Eq(k(t).diff(t), u(t) - k(t))
    assert r"\dot{k}" in model._repr_markdown_()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            PRICE.replace("v - u", "u - v") + "shocks; var u; path = pulse(t, 5, 6); end;" + RUN,
            "0 unstable roots for 1",
        ),
        (ASSET + RISE + "simulate(T=2, N=20);", "too short: at t = 2, 14% .* k"),
        (PRICE + "shocks; var u; path = pulse(t, 70, 71); end;" + RUN, "u still moves after t = 30"),
        (PRICE + "shocks; var u; path at t=30 = 1; end;" + RUN, "never used"),
        (ASSET + RISE + "simulate(T=30, N=5);", "too coarse"),
        (ASSET + RISE + "simulate(T=30, N=50, scheme=radau, order=1, adapt=1e-9);", "gave up"),
        ("var(state, positive) x; model; diff(x) = -1; end; initval; x = 1; end;" + RUN, "leaves its domain at t = 1"),
        (PRICE + "steady_state_model; v = 1; end;" + RUN, "no steady state for u = 0"),
    ],
)
def test_warnings(text, words):
    with pytest.warns(DynnbWarning, match=words):
        dynnb.run(text)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("var y;", "var y, k;", "'k' is declared twice"),
        ("var y;", "var y, __z;", "'__z' cannot be declared"),
        ("var y;", "var y t;", "it is time"),
        ("var y;", "var(stat) y;", "did you mean 'state'"),
        ("var(jump)", "var(jump, state)", "two roles"),
        ("var y;", "var(positive, negative) y;", "two domains"),
        ("var y;", "var(boundaries=(1, 1)) y;", "no domain for 'y'"),
        ("var y;", "var(boundaries=(-inf, inf)) y;", "no domain for 'y'"),
        ("var y;", "var(boundaries=(0, k)) y;", "endogenous"),
        ("var y;", "var(boundaries=(0, cap)) y;", "'cap' is not declared"),
        ("var y;", "var(boundaries=1) y;", "two bounds"),
        ("r = 0.5;", "", "'r' has no value"),
        ("r = 0.5;", "r = 0.5 + t;", "cannot use 't'"),
        ("r = 0.5;", "r = 0.5; r = 1;", "second value for 'r'"),
        ("r = 0.5;", "r = 0.5; rr = 1;", "'rr' is no parameter"),
        ("r = 0.5;", "r = 0.5; k = 1;", "'k' is an endogenous variable"),
        (RUN, "shocks; end;", "second shocks block"),
        ("2*k", "2*z", "'z' is not declared"),
        ("2*k", "foo(k)", "'foo' is no function"),
        ("2*k", "exp(k, 1)", "takes 1 argument"),
        ("2*k", "if(k)", "2 or 3"),
        ("2*k", "'k'", "cannot stand"),
        ("2*k", "{k: 1}", "cannot stand"),
        ("2*k", "k(-1)", "no leads or lags"),
        ("2*k", "step(t, 1)", "cannot stand"),
        ("2*k", "steady_state(k)", "cannot stand"),
        ("2*k", "diff(y)", "'y' is algebraic"),
        ("2*k", "diff(u)", "'u' is an exogenous"),
        ("2*k", "diff(r)", "'r' is a parameter"),
        ("2*k", "diff(2*k)", "not an expression"),
        ("2*k", "diff(k, -1)", "whole number"),
        ("2*k", "diff(k, r)", "whole number"),
        ("diff(k) =", "0 =", "'k' is a state, but no equation"),
        ("y = 2*k;", "", "2 equations for 3"),
        ("y = 2*k;", "v = 2*k;", "equation 3 is one too many"),
        ("1}); end;", "1}); v = 1; end;", "'v' is a jump"),
        ("1}); end;", "1}); u = 1; end;", "'u' is an exogenous"),
        ("1}); end;", "1}); k = 1; k = 2; end;", "'k' twice"),
        ("1}); end;", "1}); diff(k) = 1; end;", "of order 1"),
        ("1}); end;", "1}); k = v; end;", "write steady_state"),
        ("1}); end;", "1}); k = steady_state(z); end;", "'z' is not declared"),
        ("(steady, e={u: 1})", "", "no initial value for k"),
        ("e={u: 1}", "f={u: 1}", "no keyword"),
        ("e={u: 1}", "e=1", "in braces"),
        ("e={u: 1}", "e={t: 1}", "'t' is no exogenous"),
        (RUN, "initial_guess; v = 1; v = 2; end;" + RUN, "each variable once"),
        (RUN, "initial_guess; u = 1; end;" + RUN, "'u' is an exogenous"),
        ("var y;", "var(positive) y; initial_guess; y = 0; end;", "outside its domain"),
        (RUN, "steady_state_model; k = u; y = k; end;", "does not set v"),
        (RUN, "steady_state_model; k = u; k = u; end;", "'k' twice"),
        (RUN, "steady_state_model; y = k; end;", "'k' is used before"),
        (RUN, "steady_state_model; r = 1; end;", "'r' is a parameter"),
        ("var u;", "var k;", "'k' is an endogenous"),
        ("path = 2;", "path = 2; var u; path = 3;", "two entries"),
        ("path = 2;", "path = 2; path at t=0 = 3;", "two paths"),
        ("path = 2;", "path = k;", "not the variable 'k'"),
        ("path = 2;", "periods 1; values 2;", "a shock is a path"),
        ("T = 30, ", "", "the horizon T"),
        (", N = 300", "", "intervals N"),
        ("T = 30", "T = 0", "positive"),
        ("N = 300", "N = 2.5", "whole number"),
        ("N = 300", "N = 1e9", "limit"),
        ("N = 300", "N = 300, N = 3", "twice"),
        ("N = 300", "300", "no option"),
        ("N = 300", "N = 300, grid = 1", "no option"),
        ("N = 300", "N = 300, scheme = euler", "no scheme"),
        ("N = 300", "N = 300, solver = lu", "no solver"),
        ("N = 300", "N = 300, adapt = 1, monitor = x", "no monitor"),
        ("N = 300", "N = 300, order = 3", "orders 2, 4"),
        ("N = 300", "N = 300, scheme = crank_nicolson, order = 2", "takes no order"),
        ("N = 300", "N = 300, monitor = residual", "add adapt"),
        (RUN, "", "no path has been computed"),
        (RUN, RUN + "steady(t = 31);", "after the horizon"),
        (RUN, "steady(options = {factor: 1});", "belong to a solver"),
        (RUN, "simul(periods=5);", "belongs to discrete time"),
        ("u - k", "1 + k^2", "(?s)no steady state was found.*no real root in k"),
    ],
)
def test_errors(old, new, words):
    text = ASSET + RISE + RUN
    assert old in text
    with pytest.raises(DynnbError, match=words):
        solved(text.replace(old, new))


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("diff(x) = -1; z = log(x - 0.02);", r"t = 0\.9|t = 1"),
        ("diff(x) = x^2; z = 0;", r"t = 0\.9|t = 1"),
        ("diff(x) + z = 1; 2*diff(x) + 2*z = x;", "singular"),
    ],
)
def test_a_failed_solve_says_where(equations, words):
    with pytest.raises(dynnb.SolveError, match=f"(?s)({words}).*finer grid"):
        dynnb.run(f"var(state) x; var z; model; {equations} end; initval; x = 1; end; simulate(T=2, N=40);")


def test_a_failed_solve_keeps_the_warnings_that_explain_it():
    text = RAMSEY + "steady_state_model; k = -1; c = 1; end; initval; k = 1; end;" + RUN
    with pytest.raises(dynnb.SolveError, match=r"(?s)no path was found.*steady_state_model are no steady state"):
        dynnb.run(text)
