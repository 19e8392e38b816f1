import math
import warnings

import pandas as pd
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from hypothesis import given, settings
from hypothesis import strategies as st

import dynnb
from dynnb.solvers.path import PathSolver

K = steady_capital()
SHOCK = "shocks; var z; periods 2; values 1.5; end;"
RISE = "endval; z = 2; end; steady;"
POOR = "histval; k(0) = 0.05; end;"


def session_of(*cells):
    session = dynnb.run(cells[0])
    for cell in cells[1:]:
        session.run(cell)
    return session


def test_a_model_can_be_built_up_cell_by_cell():
    declarations, values, model = GROWTH.split("\n", 3)[1:]
    assert_capital(session_of(declarations, model, SHOCK, values, AT_REST, SOLVE), K, {2: 1.5})


def test_running_a_cell_twice_equals_running_it_once():
    cell = "beta = beta/2; mshocks; var z; periods 2; values 1.5; end;" + SOLVE
    assert_capital(session_of(GROWTH + AT_REST, cell, cell), steady_capital(beta=0.48), {2: 1.5}, beta=0.48)


def test_a_cell_replaces_the_parts_that_it_writes_and_keeps_the_rest():
    session = session_of(GROWTH + AT_REST, SHOCK, RISE, "shocks; var z; periods 3; values 3; end;", "var c;", SOLVE)
    assert_capital(session, K, {3: 3}, level=2)


def test_a_new_initial_block_goes_before_the_terminal_block():
    session = session_of(GROWTH + AT_REST + RISE, "initval; c = 1; k = 1; z = 3; end; steady;" + SOLVE)
    assert_capital(session, steady_capital(3), level=2)


def test_a_new_model_keeps_the_declarations_and_the_experiment():
    model = "model; k = alpha*z*k(-1)^alpha; c = 1; end;"
    assert_capital(session_of(GROWTH + AT_REST + SHOCK + SOLVE, model), steady_capital(beta=1), {2: 1.5}, beta=1)


def test_declarations_with_a_model_start_afresh():
    session = session_of(GROWTH + AT_REST + SHOCK + SOLVE, "var beta; model; beta = 1; end;")
    assert session.params.empty
    with pytest.raises(dynnb.ModelError, match="no path"):
        _ = session.path


@pytest.mark.parametrize("last", ["perfect_foresight_solver;", "simul;", "rplot k;", "% nothing more"])
def test_nothing_goes_stale_after_a_parameter_changes(last):
    text = GROWTH.replace("beta = 0.96;", "\nrate = 0.25;\nbeta = 1/(1 + rate);") + AT_REST + RISE + SOLVE
    session = session_of(text, "rate = 1;", last)
    assert session.params["beta"] == 0.5
    assert session.steady_state["k"] == pytest.approx(steady_capital(2, beta=0.5))
    assert session.path.index[-1] == 61
    assert_capital(session, steady_capital(beta=0.5), level=2, beta=0.5)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("a = 5;", [5, 10, 3]),
        ("a = c;", [3, 6, 3]),
        ("a = b;", [2, 4, 3]),
        ("h = 4;\na = h + 1;", [5, 10, 3]),
        ("t = 1;\nc = t;\nt = 7;\na = t;", [7, 14, 1]),
        ("c = b; a = 5;", [5, 10, 10]),
        ("c = a; a = 5;", [5, 10, 1]),
        ("set_param_value('a', 4);", [4, 8, 3]),
        ("if c > 2\n a = 6;\nend", [6, 12, 3]),
    ],
)
def test_derived_parameters_follow_whatever_the_new_value_reads(cell, expected):
    assert session_of("parameters a b c; a = 1; b = 2*a; c = 3;", cell).params.tolist() == expected


def test_a_parameter_set_after_a_cells_commands_reaches_the_next_solve():
    session = session_of(GROWTH, AT_REST + "beta = 0.5;", POOR + SOLVE)
    assert_capital(session, 0.05, beta=0.5)


def test_a_new_experiment_drops_the_blocks_of_the_last():
    assert_capital(session_of(GROWTH + AT_REST + RISE + POOR + SOLVE, SHOCK + SOLVE), K, {2: 1.5})


def test_a_cell_without_such_blocks_keeps_the_experiment():
    assert_capital(session_of(GROWTH + AT_REST, RISE + POOR + SOLVE, "alpha = 0.2;" + SOLVE), 0.05, level=2, alpha=0.2)


def test_blocks_of_a_cell_that_does_not_simulate_outlast_experiments():
    assert_capital(session_of(GROWTH + AT_REST + POOR, RISE + SOLVE, SHOCK + SOLVE), 0.05, {2: 1.5})


def test_a_cell_cannot_read_a_path_that_it_replaces():
    with pytest.raises(dynnb.ModelError, match="-i k1"):
        session_of(GROWTH + AT_REST + POOR + SOLVE, "k1 = oo_.endo_simul(2, 2);\nhistval; k(0) = k1; end; simul;")


def test_a_file_that_builds_on_its_first_path_still_does_so_after_a_later_cell():
    text = GROWTH + AT_REST + POOR + SOLVE + "k1 = oo_.endo_simul(2, 2);\nhistval; k(0) = k1; end; simul;"
    assert_capital(session_of(text, "beta = 0.5;", SOLVE), 0.15 * 0.05**0.3, beta=0.5)


def test_a_later_cell_can_start_from_the_steady_state():
    session = session_of(GROWTH + AT_REST + RISE, "half = oo_.steady_state(2)/2;\nhistval; k(0) = half; end;" + SOLVE)
    assert_capital(session, steady_capital(2) / 2, level=2)


def test_the_plotting_code_of_a_file_does_not_block_later_cells():
    assert_capital(session_of(GROWTH + AT_REST + SOLVE + "my_plots(oo_);", SHOCK + SOLVE), K, {2: 1.5})


@pytest.mark.parametrize(
    "bad", ["beta = 0.5; histval; k(0) = -1; end; simul;", "beta = 0.5; estimation;", "model; c = 1; end;"]
)
def test_a_cell_that_fails_changes_nothing(bad):
    session = session_of(GROWTH + AT_REST + SHOCK + SOLVE)
    before = session.to_mod()
    with pytest.raises(dynnb.DynnbError):
        session.run(bad)
    assert session.to_mod() == before
    assert_capital(session, K, {2: 1.5})


def test_an_interrupted_cell_changes_nothing(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    session = session_of(GROWTH + AT_REST + SHOCK + SOLVE)
    monkeypatch.setattr(PathSolver, "solve", interrupt)
    with pytest.raises(KeyboardInterrupt):
        session.run("beta = 0.5;" + SOLVE)
    assert session.params["beta"] == 0.96
    assert_capital(session, K, {2: 1.5})


def test_a_slip_in_a_parameters_name_draws_a_warning():
    with pytest.warns(dynnb.DynnbWarning, match="did you mean 'beta'"):
        session_of(GROWTH, "betta = 0.5;")


def test_macro_variables_carry_over_but_not_past_a_fresh_start():
    fresh = "@#ifndef N\n@#define N = {}\n@#endif\nvar y; model; y = @{{N}}; end; steady;"
    assert session_of("@#define N = 5", fresh.format(1)).steady_state["y"] == 5
    assert session_of(fresh.format(1), fresh.format(2)).steady_state["y"] == 2


CELLS = [
    AT_REST,
    "initval; c = 1; k = 0.3; z = 1.5; end;",
    RISE,
    RISE + SOLVE,
    SHOCK,
    POOR,
    POOR + "simul(periods=20);",
    "mshocks; var z; periods 1:3; values (size); end; simul;",
    "size = 0.9;",
    "beta = 0.9;",
    "alpha = beta/4;",
    "h = 2; alpha = 0.1;",
    "periods 30;",
    "steady;",
    "perfect_foresight_setup;",
    "perfect_foresight_solver;",
    "rplot k;",
    "steady_state_model; k = (alpha*beta*z)^(1/(1 - alpha)); c = z*k^alpha - k; end;",
    "for j = 1:2\nset_param_value('beta', 0.8 + j/20);\nsteady;\nsimul(periods=25);\nend",
    GROWTH,
]


def results(session):
    found = {}
    for name in ("params", "steady_state", "path"):
        try:
            found[name] = pd.DataFrame(getattr(session, name))
        except dynnb.ModelError:
            found[name] = pd.DataFrame()
    return found


@settings(max_examples=150)
@given(st.lists(st.sampled_from(CELLS), max_size=7))
def test_any_order_of_cells_agrees_with_to_mod(cells):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dynnb.DynnbWarning)
        session = dynnb.run(GROWTH + AT_REST)
        for cell in cells:
            try:
                session.run(cell)
            except dynnb.DynnbError:
                continue
        try:
            expected = results(dynnb.run(session.to_mod()))
        except dynnb.DynnbError as error:
            with pytest.raises(type(error)):
                _ = session.path
            return
        for name, table in results(session).items():
            pd.testing.assert_frame_equal(table, expected[name], rtol=1e-10)


def test_a_later_chart_can_ask_for_the_log_of_a_variable():
    text = "var(log) y; varexo e; model; y = 2*y(-1)^0.5*exp(e); end; initval; y = 4; end; simul(periods=2);"
    assert session_of(text, "rplot LOG_y;").path["LOG_y"].to_numpy() == pytest.approx(math.log(4))


def test_a_cell_that_fails_tells_the_warnings_before_the_error():
    with pytest.raises(dynnb.SolveError, match=r"(?s)Blanchard-Kahn.*P grows by 0.5%"):
        dynnb.run("""
            var P Pi R; varexo u;
            model; 1 = 0.99*R/Pi(+1); R = 1.005/0.99*(Pi/1.005)^1.5*exp(u); P = Pi*P(-1); end;
            initval; P = 1; Pi = 1.005; R = 1.015; end; steady;
            shocks; var u; stderr 0.01; end; stoch_simul(order=1);
        """)
