from pathlib import Path

import pytest

import dynnb
from dynnb.language.macros import expand


def expanded(text, folder=Path()):
    return expand(text, "m.mod", folder, {}).source.text.split()


# The right column is what Dynare 5.3 prints (onlymacro savemacro).
@pytest.mark.parametrize(
    ("expression", "printed"),
    [
        ("1/3", "0.333333333333333"),
        ("1e20", "1e+20"),
        ("1e-7", "1e-07"),
        ("1/0", "inf"),
        ("-2^2", "-4"),
        ("2^-1", "0.5"),
        ("mod(-1, 3)", "-1"),
        ("round(2.5)", "3"),
        ("1:2+3", "[1, 2, 3, 4, 5]"),
        ("0:0.1:0.3", "[0, 0.1, 0.2]"),
        ('[1, "a", (1, 2)]', "[1, a, (1, 2)]"),
        ("[1,2,2] | [3,1]", "[1, 2, 2, 3]"),
        ("[1,2,2] & [2,2]", "[2, 2]"),
        ("v - [5]", "[4, 6]"),
        ("[1,2]*[3,4]*[5]", "[(1, 3, 5), (1, 4, 5), (2, 3, 5), (2, 4, 5)]"),
        ("[1,2]^2", "[(1, 1), (1, 2), (2, 1), (2, 2)]"),
        ("v[2:3]", "[5, 6]"),
        ("v[1,3]", "[4, 6]"),
        ("v[2:2]", "5"),
        ('"abcd"[2:3] + "x"', "bcx"),
        ("true == 1", "false"),
        ("!1 == 0", "false"),
        ("1 in 1:3", "true"),
        ("isempty(v) || defined(v)", "true"),
        ("sum(v) + length(v)", "18"),
        ('(real) "1" + 2', "3"),
        ('(bool) "false"', "false"),
        ("(array) 5 + (array) 6", "[5, 6]"),
        ("[i in 1:5 when mod(i, 2) == 0]", "[2, 4]"),
        ("[(j, i+1) for (i, j) in (1:2)^2 when i < j]", "[(2, 2)]"),
        ("isreal(1) && !isstring(1) && isarray(v)", "true"),
    ],
)
def test_expressions_print_as_in_dynare(expression, printed):
    assert expanded(f"@#define v = [4, 5, 6]\n@{{{expression}}}") == printed.split()


def test_a_function_reads_its_free_names_when_called():
    assert expanded("@#define f(x) = x + y\n@#define y = 1\n@{f(1)}\n@#define y = 10\n@{f(1)}") == ["2", "11"]


def test_branches_loops_and_continued_lines():
    text = """
    @#define flag
    @#for (a, b) in [(1, "x"), (2, "y"), \\\\
                     (3, "z")] when a != 2
      @#if a == 2
        never
      @#elseif a == 1 && flag
        first_@{b}
      @#else // a comment
        other_@{b}
      @#endif
    @#endfor
    @#ifndef missing
      last
    @#endif
    """
    assert expanded(text) == ["first_x", "other_z", "last"]


def test_includes_are_found_on_the_path_and_beside_the_including_file(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "a.inc").write_text('a\n@#include "b.inc"')
    (tmp_path / "parts" / "b.inc").write_text("b")
    assert expanded('@#include "parts/a.inc"\n@#includepath "parts"\n@#include "b.inc"', tmp_path) == ["a", "b", "b"]


def test_define_comes_before_ifndef_and_the_first_line_options():
    text = "// --+ options: -DM=7 +--\n@#ifndef N\n@#define N = 1\n@#endif\nparameters a b; a = @{N}; b = @{M};"
    assert dynnb.run(text, define={"N": 3}).params.tolist() == [3, 7]


def test_an_error_points_through_an_include_a_loop_and_a_substitution(tmp_path):
    (tmp_path / "equations.inc").write_text("@#for j in 1:2\n  y@{j} = @{10*j}*rho@{j};\n@#endfor")
    (tmp_path / "main.mod").write_text('var y1 y2; parameters rho1;\nmodel;\n@#include "equations.inc"\nend;')
    with pytest.raises(dynnb.ModelError) as caught:
        dynnb.load(tmp_path / "main.mod")
    assert str(caught.value).splitlines()[:7] == [
        "'rho2' is not declared",
        "  equations.inc, line 2",
        "    y@{j} = @{10*j}*rho@{j};",
        "                    ^^^^^^^",
        "  expands to: y2 = 20*rho2;",
        "  in the @#for of line 1, with j = 2",
        "  included from main.mod, line 3",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@#if 1\nx", "never closed"),
        ("@#endfor", "belongs to nothing"),
        ("@#defin x = 1", "did you mean @#define"),
        ("@#define size = 1\n@{sise}", "did you mean 'size'"),
        ('@{"a" + 1}', "does not apply to string and real"),
        ("@{[1, 2][3]}", "outside 1 to 2"),
        ('@#error "stop here"', "stop here"),
        ('@#include "nowhere.mod"', "was not found"),
        ("@#define f(x) = f(x)\n@{f(1)}", "call themselves"),
        ("@{1:1e9}", "limit"),
        ("x = @{1", "never closed"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(dynnb.ModelError, match=message):
        expanded(text)


def test_an_include_cycle_is_an_error(tmp_path):
    (tmp_path / "a.mod").write_text('@#include "a.mod"')
    with pytest.raises(dynnb.ModelError, match="includes itself"):
        dynnb.load(tmp_path / "a.mod")
