"""The commonest mistakes, each made once in a correct file. The message must lead to the mend."""

import pytest

import dynnb

CORRECT = """var c k;
varexo x;
parameters alph delt bet;
alph = 0.33;
delt = 0.1;
bet = 0.96;
model;
c + k = x*k(-1)^alph + (1-delt)*k(-1);
1/c = bet/c(+1)*(alph*x(+1)*k^(alph-1) + 1 - delt);
end;
initval; c = 1; k = 3; x = 1; end;
steady;
shocks; var x; periods 1:3; values 1.1; end;
perfect_foresight_setup(periods=100);
perfect_foresight_solver;
rplot c k;
"""
EULER = "1/c = bet/c(+1)*(alph*x(+1)*k^(alph-1) + 1 - delt);\n"
SHOCK = "periods 1:3; values 1.1;"


def test_the_correct_file_draws_no_word():
    assert dynnb.run(CORRECT).steady_state["k"] == pytest.approx((0.33 / (1 / 0.96 - 0.9)) ** (1 / 0.67))


@pytest.mark.parametrize(
    ("right", "wrong", "mend"),
    [
        ("delt = 0.1;", "delt = 0.1", "add ';' after '0.1'"),
        ("k(-1);", "k(-1)", "add ';' after ')'"),
        ("model;", "model", "add ';' after 'model'"),
        ("model;", "", "put 'model;' before it"),
        (f"{EULER}end;", EULER, "add 'end;' before 'initval'"),
        ("^alph ", "^alpha ", "did you mean the parameter 'alph'"),
        ("x*k(-1)", "x*K(-1)", "did you mean the endogenous variable 'k'"),
        (" bet;", ";", "add it to 'parameters'"),
        ("parameters", "parameter", "did you mean 'parameters'"),
        ("bet = 0.96;", "", "write 'bet = ...;'"),
        ("bet = 0.96;", "beta = 0.96;", "a slip for 'bet'"),
        ("bet = 0.96;", "bet = 0.9;\nbet <- 0.96;", "write bet = ...;"),
        ("0.96", "0,96", "written with a point"),
        ("delt = 0.1", "delt = 10%", "'%' starts a comment"),
        ("bet = 0.96;", "bet = 0.96; k = 3;", "between 'initval;' and 'end;'"),
        ("k = x*k(-1)^alph + (1-delt)*k(-1)", "k(+1) = x*k^alph + (1-delt)*k", "write k = ... k(-1)"),
        ("x*k(-1)", "x*k(t-1)", "write k(-1) for a lag"),
        ("x*k(-1)", "x*k_{t-1}", "k(-1) for the last"),
        ("x*k(-1)", "x*k[-1]", "a lag reads k(-1)"),
        (EULER, "", "add an equation"),
        ("var c k", "var c k y", "no equation uses y"),
        (EULER, EULER + "x = 1;", "this one has no endogenous variable"),
        ("(1-delt)*k", "(1-delt)k", "put an operator, such as '*'"),
        ("^alph ", "**alph ", "written with '^'"),
        ("x*k(-1)", "e^x*k(-1)", "write exp(...)"),
        ("bet/c(+1)", "bet*E(1/c(+1))", "x(+1) is an expectation"),
        ("c + k =", "c + k ==", "a single '='"),
        ("1 - delt);", "1 - delt;", "add ')'"),
        ("model;", "model; # resource constraint\n", "a comment starts with //"),
        ("initval; c = 1; k = 3; x = 1; end;", "", "give one in initval"),
        (" x = 1; end", " end", "if x should not be 0, set it"),
        ("steady;", "", "put 'steady;' after"),
        ("steady;", "stedy;", "did you mean 'steady'"),
        ("steady;", "steady; endval; x = 1.1; end;", "put 'steady;' after the last initval or endval"),
        ("var x; periods", "var c; periods", "the model has x"),
        (SHOCK, "stderr 0.01;", "write: var e; periods 1; values 0.01;"),
        (SHOCK, "periods = 1:3; values = 1.1;", "leave it out"),
        ("values 1.1;", "values 1.1 1.2 1.3;", "one vector in brackets"),
        ("perfect_foresight_setup(periods=100);", "", "run 'perfect_foresight_setup(periods=100);' first"),
        ("perfect_foresight_solver;", "", "run 'perfect_foresight_solver;'"),
        ("periods=100", "periods=5", "simulate more periods"),
        ("rplot c k;", "rplot(c);", "without brackets"),
        ("rplot c k;", "dynare.path", "a cell of its own"),
    ],
)
def test_a_mistake_leads_to_its_mend(right, wrong, mend):
    assert right in CORRECT
    with pytest.raises((dynnb.DynnbError, dynnb.DynnbWarning)) as caught:
        _ = dynnb.run(CORRECT.replace(right, wrong, 1)).path
    assert mend in str(caught.value)


def test_a_lead_on_the_left_of_an_euler_equation_is_no_mistake():
    text = CORRECT.replace(EULER, "c(+1) = c*bet*(alph*k^(alph-1) + 1 - delt);")
    assert dynnb.run(text).simulation.max_residual < 1e-12
