"""Greek letters in names."""

# ruff: noqa: RUF001
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital

import dynnb
from dynnb.display.latex import default_tex
from dynnb.language.greek import greek_warning, twin


def in_greek(text):
    return text.replace("alpha", "α").replace("beta", "β")


def test_a_growth_model_in_greek_has_its_closed_form():
    session = dynnb.run(in_greek(GROWTH) + AT_REST + "histval; k(0) = 0.1; end;" + SOLVE)
    assert_capital(session, 0.1)
    assert_capital(session.rerun(params={"β": 0.5}), 0.1, beta=0.5)
    session.run("ρ = 0.25; β = 1/(1 + ρ); steady;")
    assert session.steady_state["k"] == pytest.approx(steady_capital(beta=0.8))


def test_variables_shocks_locals_and_macros_may_be_greek():
    session = dynnb.run("""
        @#define σ = 2
        var π Δπ; varexo ε_π; parameters ρ1; ρ1 = 0.25;
        model; # λ = 2*ρ1; π = λ*π(-1) + ε_π; Δπ = π - π(-1); end;
        shocks; var ε_π; stderr @{σ}; end;
        stoch_simul(order=1, irf=3) π Δπ;
    """)
    assert session.perturbation.moments.loc["π", "variance"] == pytest.approx(4 / (1 - 0.25))
    assert r"\Delta \pi" in session.model._repr_markdown_()


def test_every_letter_is_a_name_of_its_own():
    letters = "αβγδεζηθικλμνξοπρςστυφχψωϑϕϖϰϱϵΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ"
    values = {letter: number for number, letter in enumerate(letters)}
    text = f"parameters {' '.join(letters)};" + "".join(f"{name} = {value};" for name, value in values.items())
    assert dynnb.run(text).params.to_dict() == values


def test_the_micro_sign_of_a_keyboard_is_mu():
    assert dynnb.run("parameters μ; μ = 1; \xb5 = 2;").params.to_dict() == {"μ": 2}


@pytest.mark.parametrize(
    ("declared", "used"), [("β", "beta"), ("beta", "β"), ("φ", "ϕ"), ("A", "Α"), ("λ_w", "lambda_w")]
)
def test_the_other_spelling_is_another_name_and_gets_a_hint(declared, used):
    assert twin(used, ["y", declared]) == declared
    with pytest.raises(dynnb.ModelError, match=f"did you mean the parameter '{declared}'"):
        dynnb.run(f"var y; parameters {declared}; model; y = {used}; end;")


@pytest.mark.parametrize(("declared", "set_"), [("β", "beta"), ("beta", "β"), ("ε", "ϵ")])
def test_setting_the_other_spelling_draws_a_warning_unless_it_is_read(declared, set_):
    first = f"parameters {declared}; {declared} = 1;\n"
    with pytest.warns(dynnb.DynnbWarning, match=f"did you mean '{declared}'"):
        session = dynnb.run(f"{first}{set_} = 2;")
    with pytest.warns(dynnb.DynnbWarning, match=f"did you mean '{declared}'"):
        session.run(f"{set_} = 3;")
    assert dynnb.run(f"{first}{set_} = 2;\n{declared} = {set_};").params[declared] == 2


def test_saved_values_come_back(tmp_path):
    (tmp_path / "a.mod").write_text(in_greek(GROWTH) + AT_REST + "save_params_and_steady_state('v.txt');", "utf-8")
    blank = in_greek(GROWTH).replace("α = 0.3; β = 0.96;", "")
    (tmp_path / "b.mod").write_text(blank + "load_params_and_steady_state('v.txt');", "utf-8")
    dynnb.load(tmp_path / "a.mod")
    assert dynnb.load(tmp_path / "b.mod").params.to_dict() == {"α": 0.3, "β": 0.96}


def test_to_mod_says_that_dynare_would_refuse_the_text_which_runs_here():
    with pytest.warns(dynnb.DynnbWarning, match="Dynare would refuse .*: α and β"):
        text = dynnb.run(in_greek(GROWTH) + AT_REST).to_mod()
    assert dynnb.run(text).steady_state["k"] == pytest.approx(steady_capital())


def test_only_names_keep_a_text_from_dynare():
    assert greek_warning("var y $β$ (long_name='β'); // β\n/* β\nβ */ x = y'; % β's") is None
    warning = greek_warning("parameters β beta ρ_z; β = 1;")
    assert "β and ρ_z" in warning and "beta_ for β" in warning


@pytest.mark.parametrize(
    ("name", "tex"),
    [("β", r"\beta"), ("ρ_z", r"\rho_{z}"), ("σε", r"\sigma_{\varepsilon}"), ("ϕ", r"\phi"), ("Α", "A")],
)
def test_greek_names_are_typeset(name, tex):
    assert default_tex(name) == tex
