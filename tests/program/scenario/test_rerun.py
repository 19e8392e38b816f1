import pickle

import numpy as np
import pandas as pd
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital

import dynnb

K = steady_capital()


@pytest.fixture
def session():
    return dynnb.run(GROWTH + AT_REST + "endval; z = 2; end; steady; shocks; var z; periods 2; values 3; end;" + SOLVE)


@pytest.mark.parametrize(
    ("overrides", "k0", "shocks", "parameters"),
    [
        ({}, K, {2: 3}, {}),
        ({"params": {"beta": 0.5}}, steady_capital(beta=0.5), {2: 3}, {"beta": 0.5}),
        ({"params": pd.Series({"alpha": np.float32(0.25)})}, steady_capital(alpha=0.25), {2: 3}, {"alpha": 0.25}),
        ({"initial": {"k": 1}}, 1, {2: 3}, {}),
        ({"shocks": {"z": pd.Series({5: 0.5, 3: 4})}}, K, {3: 4, 5: 0.5}, {}),
        ({"shocks": {"z": {}}}, K, {}, {}),
        ({"periods": 90, "initial": {"k": 0.01}, "params": {"beta": 0.9}}, 0.01, {2: 3}, {"beta": 0.9}),
    ],
)
def test_overrides_give_a_new_session_and_its_text(session, overrides, k0, shocks, parameters):
    other = session.rerun(**overrides)

    for each in (other, dynnb.run(other.to_mod())):
        assert_capital(each, k0, shocks, level=2, **parameters)
        assert each.path.index[-1] == overrides.get("periods", 60) + 1
    assert_capital(session, K, {2: 3}, level=2)


def test_reruns_chain_and_take_further_cells(session):
    other = session.rerun(initial={"k": 1}).rerun(params={"beta": 0.5})
    assert_capital(other, 1, {2: 3}, level=2, beta=0.5)
    other.run("shocks; var z; periods 1; values 2; end; simul;")
    assert_capital(other, steady_capital(beta=0.5), {1: 2}, beta=0.5)


def test_initial_leaves_the_other_states_alone_and_sets_every_lag():
    session = dynnb.run("var a b; model; a = 0.5*a(-2) + 1; b = 0.5*b(-1) + 2; end; steady; simul(periods=3);")
    assert session.rerun(initial={"a": 10}).path.T.to_numpy().tolist() == [[10, 10, 6, 6, 4], [4] * 5]


def test_a_change_after_the_steady_state_stays_an_experiment():
    solow = dynnb.run("var k; parameters s; s = 1; model; k = s + 0.5*k(-1); end; steady; s = 2; simul(periods=2);")
    assert solow.rerun(params={"s": 3}).path["k"].tolist() == [2, 4, 5]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"params": {"bta": 1}}, "did you mean 'beta'"),
        ({"params": {"k": 1}}, "not a parameter"),
        ({"params": {"beta": np.nan}}, "finite number"),
        ({"initial": {"c": 1}}, "no state"),
        ({"shocks": {"k": {1: 1}}}, "no exogenous variable"),
        ({"shocks": {"z": [1, 2]}}, "need periods"),
        ({"shocks": {"z": pd.Series([1, 2])}}, "from 1"),
        ({"shocks": {"z": {99: 1}}}, "after the last period"),
        ({"periods": 2.5}, "whole number"),
    ],
)
def test_bad_overrides_are_named(session, overrides, message):
    with pytest.raises(dynnb.ModelError, match=message):
        session.rerun(**overrides)


def test_a_parameter_that_the_closed_form_computes_cannot_be_overridden():
    session = dynnb.run("var y; parameters a; model; y = a; end; steady_state_model; y = 1; a = y; end; steady;")
    with pytest.raises(dynnb.ModelError, match="steady_state_model computes it"):
        session.rerun(params={"a": 2})


def test_inputs_serve_macros_parameters_and_shocks_and_enter_the_text():
    text = GROWTH.replace("beta = 0.96;", "alpha = twice(0.15);") + AT_REST
    text += "shocks; var z; periods 1:@{length(news)}; values (news); end; simul(periods=horizon);"
    inputs = {"beta": 0.5, "news": pd.Series([2, 1 / 3]), "horizon": np.int64(50), "twice": lambda x: 2 * x}
    session = dynnb.run(text, inputs=inputs)

    for each in (session, dynnb.run(session.to_mod(), inputs={"twice": inputs["twice"]})):
        assert_capital(each, steady_capital(beta=0.5), {1: 2, 2: 1 / 3}, beta=0.5)


def test_an_input_that_would_be_lost_is_reported():
    with pytest.warns(dynnb.DynnbWarning, match="overwrites the input 'beta'"):
        dynnb.run(GROWTH, inputs={"beta": 0.5})
    with pytest.raises(dynnb.ModelError, match="name of a variable"):
        dynnb.run(GROWTH, inputs={"z": 1})


def test_a_session_pickles(session):
    assert_capital(pickle.loads(pickle.dumps(session)).rerun(initial={"k": 1}), 1, {2: 3}, level=2)


def test_a_rerun_starts_from_the_last_path_and_needs_fewer_steps():
    session = dynnb.run(GROWTH + AT_REST + "histval; k(0) = 0.01; end;" + SOLVE)
    near = session.rerun(params={"beta": 0.959})
    assert_capital(near, 0.01, beta=0.959)
    assert near.simulation._trajectory.statistics.iterations < session.simulation._trajectory.statistics.iterations


def test_a_rerun_does_not_stay_in_a_trap_that_the_file_would_not_find():
    """y = max(-1, 2y + e) is solved by -e, and also by -1, if e < 1. Dynare's start, 0, leads to the first."""
    text = """
        var y; varexo e; model; y = max(-1, min(2*y + e, 3)); end;
        shocks; var e; periods 1; values -4; end; simul(periods=2);"""
    trapped = dynnb.run(text)
    assert trapped.path.loc[1, "y"] == -1
    assert trapped.rerun(shocks={"e": {1: 0.5}}).path.loc[1, "y"] == -0.5


def test_a_rerun_far_from_the_last_path_finds_the_root_that_the_file_does():
    """y^3 - y = 0.099 has the roots -0.1, near Dynare's start, and 1.046, near the last path."""
    far = dynnb.run(
        "var y; varexo e; model; y^3 - y = e; end; shocks; var e; periods 1; values 6; end; simul(periods=2);"
    )
    assert far.path.loc[1, "y"] == pytest.approx(2)
    assert far.rerun(shocks={"e": {1: 0.099}}).path.loc[1, "y"] == pytest.approx(-0.1)
