"""`#` is what Ctrl-/ writes in a notebook, and what defines a model-local variable in Dynare."""

import pytest

import dynnb

HEAD = "var y; varexo e; parameters a b;\na = 1; b = 2;\n"
MODEL = "model; y = a + b + e; end;\n"


@pytest.mark.parametrize(
    "lines",
    [
        "# a = 4; b = 9;",
        "#a = 4, b = 9;",
        "a = 1; # b = 9;",
        "h = 1; # h = 2; set_param_value('b', 9);\na = h;",
        "h = 1 # it's not 2; h = 2;\na = h;",
        "h = [1 # 5\n 2]; \nb = h(2);",
        "a = 1 # + 5;\n;",
        "# initval; e = 5; end;",
        "initval;\n# e = 5; e = 6;\nend;",
        "initval; e = 0; # e = 5; end;\nend; # b = 9;",
        "steady_state_model;\ny = 3;\n# y = 4; y = 5;\nend;",
        "parameters c # d\n# f;\n g;",
        "# if true; b = 9; end",
        "if true # b = 9;\nend",
        "verbatim;\n# if 1; disp(1); end; set_param_value('b', 9);\nend;",
        "verbatim;\n#{\nset_param_value('b', 9);\n#}\nend;",
        "# a /* that is never closed, a ( and a β",
        "# @#define n = 9\n# b = @{n};",
        "# @#for i in 1:2\n  # b = @{i};\n# @#endfor",
        "@#define n = 2 # or 9\nb = @{n};",
        "s = '#'; h = 2;\nb = h;",
        "# model;\n# y = 7;\n# end;",
    ],
)
def test_outside_the_model_block_the_rest_of_the_line_is_a_comment(lines):
    session = dynnb.run(f"{HEAD}{MODEL}{lines}\nsteady;")
    assert session.steady_state["y"] == pytest.approx(3)
    assert dynnb.run(session.to_mod()).steady_state["y"] == pytest.approx(3)


def test_a_commented_out_shock_and_option_are_not_read():
    shocks = "shocks;\n# var e; periods 1; values 5;\nvar e; periods 2; # 3\nvalues 1; end;\n"
    session = dynnb.run(f"{HEAD}{MODEL}steady; {shocks} simul(periods=2 # , periods=9\n);")
    assert session.path["y"].tolist() == pytest.approx([3, 4])


def test_a_later_cell_that_is_commented_out_changes_nothing():
    session = dynnb.run(f"{HEAD}{MODEL}steady;")
    session.run("# a = 4; b = 9;\nsteady;")
    assert session.params.tolist() == [1, 2]


def test_the_exported_text_has_comments_that_dynare_reads():
    text = dynnb.run("var y $\\#$ (long_name='# jobs') # x\n; model; # w = 2; y = w; end;\ninitval; # y = 1;\nend;")
    assert text.to_mod().splitlines()[:4] == [
        "var y $\\#$ (long_name='# jobs') // x",
        ";",
        "model; # w = 2; y = w; end;",
        "initval; // y = 1;",
    ]


@pytest.mark.parametrize("locals_", ["# w = a;\n# v = w + b;", "#w=a; #v=w+b;", "# w =\n a;\n#\n v = w + b;"])
def test_model_local_variables_keep_their_meaning(locals_):
    text = f"{HEAD}model_local_variable w;\n# v is a local\nmodel;\n{locals_}\ny = v + e;\nend; steady;"
    assert dynnb.run(text).steady_state["y"] == pytest.approx(3)


@pytest.mark.parametrize(
    "line",
    [
        "# y = 2*a;",
        "# a = y;",
        "# y(+1) = 2*a;",
        "# log(y) = a;",
        "# 1/y = a;",
        "# y - a;",
        "# y + e = a; y = 1;",
        "# [name='old']",
        "# # w = 1;",
        "# z|e = 1;",
        "# the resource constraint",
        "# w = 1;\n# w = y;",
    ],
)
def test_a_commented_out_equation_is_an_error_whose_hint_mends_it(line):
    text = HEAD + "model;\n{}\ny = a + b + e;\nend; steady;"
    with pytest.raises(dynnb.ModelError, match="a comment starts with //"):
        dynnb.run(text.format(line))
    assert dynnb.run(text.format(line.replace("#", "//"))).steady_state["y"] == pytest.approx(3)


@pytest.mark.parametrize("equation", ["y = a\n# + b\n;", "[name='old']\n# y = 1;\ny = 2;", "y = 1; # output"])
def test_a_hash_in_or_after_an_equation_is_an_error(equation):
    with pytest.raises(dynnb.ModelError, match="a comment starts with //"):
        dynnb.run(f"{HEAD}model;\n{equation}\nend;")


@pytest.mark.parametrize("declarations", ["var y;\n# var c;", "var y\n# c $c$ (long_name='Use')\n;"])
def test_an_equation_commented_out_with_its_variable_draws_a_warning(declarations):
    with pytest.warns(dynnb.DynnbWarning, match="makes 'c' a model-local variable"):
        dynnb.run(f"{declarations}\nmodel;\n# c = 2;\ny = c;\nend;")


def test_a_local_in_the_steady_state_block_gets_a_hint_that_mends_it():
    text = HEAD + MODEL + "steady_state_model;\n# w = a + b;\ny = w;\nend; steady;"
    with pytest.raises(dynnb.ModelError, match="without '#'"):
        dynnb.run(text)
    assert dynnb.run(text.replace("#", "")).steady_state["y"] == 3


def test_an_undefined_macro_variable_in_a_local_is_still_an_error():
    with pytest.raises(dynnb.ModelError, match="the macro variable 'i' is not defined"):
        dynnb.run("var y; model;\n# w@{i} = 1;\ny = 1; end;")


@pytest.mark.parametrize("lines", ["#define n = 2", '#include "values.mod"', "#if 0\nb = 9;\n#endif"])
def test_a_directive_without_its_at_sign_draws_a_warning(lines):
    with pytest.warns(dynnb.DynnbWarning, match="starts with @#"):
        dynnb.run(f"{HEAD}{lines}\n{MODEL}")
