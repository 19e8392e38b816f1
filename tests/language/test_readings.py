"""Text that could be read in two ways, and the hints that lead out of a mistake."""

import pytest

import dynnb


def value(expression, head=""):
    return dynnb.run(f"{head}\nvar y; model; y = {expression}; end; steady;").steady_state["y"]


@pytest.mark.parametrize("expression", ["3 < 1.5 == 0.25 < 3", "2 == 1 < 3", "0 != (1) >= (2)", "1 == 1 == 2 > 1"])
@pytest.mark.parametrize("text", ["var y; model; y = ({}); end;", "parameters p; p = {};"])
def test_comparisons_whose_grouping_matters_need_brackets(text, expression):
    with pytest.raises(dynnb.ModelError, match="add brackets"):
        dynnb.run(text.format(expression))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [("((2 == 1) < 3)", 1), ("(2 == (1 < 3))", 0), ("(1 < 2 == 1)", 1), ("(3 > 2 > 1)", 0), ("(2 == 1 + 1)", 1)],
)
def test_other_comparisons_follow_their_brackets_or_run_from_the_left(expression, expected):
    assert value(expression) == expected


def test_a_matlab_line_compares_from_the_left():
    assert value("p", "parameters p;\nh = 2 == 1 < 3;\np = h;") == 1


# The right column is what Dynare 5.3 gives.
@pytest.mark.parametrize(
    ("definitions", "expression", "expected"),
    [
        (["f(x) = g(1)"], "@{f(1)}", 101),
        (["f(y) = [g(1) for x in 1:2]"], "@{sum(f(1))} + @{x}", 302),
        ([], "@{sum([g(1) for x in 1:2])}", 5),
        ([], "@{length([x in 1:3 when x < 3])} + 10*@{x}", 32),
        (["f(x) = [x for x in 1:3] + [x]"], "@{sum(f(7))} + @{x}", 109),
        (["h(z) = defined(w)", "f(w) = h(1)"], "@{(real) f(1)}", 0),
    ],
)
def test_a_macro_function_sees_its_arguments_and_the_global_variables(definitions, expression, expected):
    head = "\n".join(f"@#define {each}" for each in ["x = 100", "g(z) = x + z", *definitions])
    assert value(expression, head) == expected


def test_a_macro_function_does_not_see_the_arguments_of_its_caller():
    with pytest.raises(dynnb.ModelError, match="'x' is not defined"):
        value("@{f(1)}", "@#define g(z) = x + z\n@#define f(x) = g(1)")


def test_an_argument_that_dynare_would_capture_draws_a_warning():
    """Dynare 5.3 gives 22: it has set the function's x to 2 when it reads the second argument."""
    head = "@#define x = 1\n@#define z = 2\n@#define f({0}, z) = 10*{0} + z"
    with pytest.warns(dynnb.DynnbWarning, match="Dynare gives another result"):
        assert value("@{f(z, x)}", head.format("x")) == 21
    assert value("@{f(z, x)}", head.format("first")) == 21


@pytest.mark.parametrize(
    ("head", "expression", "hint"),
    [
        ("@#define ages = 1:@{last}", "1", "write last without the at sign"),
        ("@#if @{last} > 1\n@#endif", "1", "write last without the at sign"),
        ("@#for i in 1:@last\n@#endfor", "1", "write last without the at sign"),
        ("@#define x@{last} = 1", "1", r"index an array, as in x\[last\]"),
        ('@#include "part@{last}.mod"', "1", "join the parts"),
        ('@#define s = "1@{last}"', "@{s}", "join the parts"),
        ("", "last", "write @{last}"),
        ("", "@last", "write @{last}"),
    ],
)
def test_braces_in_the_wrong_place_get_a_hint(head, expression, hint):
    with pytest.raises(dynnb.ModelError, match=hint):
        value(expression, f"@#define last = 3\n{head}")


def test_the_hints_on_braces_lead_to_the_number():
    head = '@#define last = 3\n@#define ages = 1:last\n@#define s = "1" + (string) last'
    assert value("@{sum(ages)} + @{s}", head) == 6 + 13


@pytest.mark.parametrize("change", ["endval; R = 1.04; end; steady;", "shocks; var R; periods 1:50; values 1.04; end;"])
def test_a_shock_to_a_parameter_is_told_to_make_it_exogenous(change):
    rest = f"model; q = (1 + q(+1))/R; end; {{}} steady; {change} simul(periods=50);"
    with pytest.raises(dynnb.ModelError, match="from parameters to varexo, and its value into initval"):
        dynnb.run("var q; parameters R; R = 1.01;" + rest.format(""))
    path = dynnb.run("var q; varexo R;" + rest.format("initval; R = 1.01; end;")).path
    end = 25 if "endval" in change else 100
    assert path.loc[1, "q"] == pytest.approx(25 + (end - 25) / 1.04**50)


@pytest.mark.parametrize(
    "lines", ["set_param_value('a', 3);\nh = 2*a;", "for i = 1:2\nset_param_value('a', a + 1);\nend\nh = 2*a;"]
)
def test_set_param_value_also_sets_the_matlab_variable(lines):
    assert value("b", f"parameters a b;\na = 1;\n{lines}\nb = h;") == 6
