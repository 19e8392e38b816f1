"""Where Dynare passes through complex numbers to a real one, the hint gives a form with that same value."""

import math

import pytest

import dynnb

HEAD = "var y; parameters a b c; a = -8; b = -2; v = [-8 -2];"
PLACES = {
    "parameter": HEAD + "\nc = {};\nmodel; y = c; end; steady;",
    "steady_state_model": HEAD + "\nmodel; y = c; end; steady_state_model; c = {}; y = c; end; steady;",
    "initial_guess": HEAD + "\nmodel; y = 1; end; initial_guess; y = {}; end; steady;",
}


@pytest.mark.parametrize("place", ["parameter", "steady_state_model"])
@pytest.mark.parametrize(
    ("written", "form", "mended", "value"),
    [
        ("log(a) - log(b)", "log(a/b)", "log(a/b)", math.log(4)),
        ("1 - ln(b) + ln(a)", "log(a/b)", "1 + log(a/b)", 1 + math.log(4)),
        ("3*(log(1 + a) - log(b*2))", "log((1 + a)/(b*2))", "3*log((1 + a)/(b*2))", 3 * math.log(7 / 4)),
        ("log10(v(2)) - log10(v(1))", "log10(v(2)/v(1))", "log10(v(2)/v(1))", -math.log10(4)),
        ("log(-6) - log(-2)", "log((-6)/(-2))", "log((-6)/(-2))", math.log(3)),
        ("a^0.5/b^0.5", "(a/b)^0.5", "(a/b)^0.5", 2),
        ("sqrt(b)/sqrt(a)", "sqrt(b/a)", "sqrt(b/a)", 0.5),
    ],
)
def test_following_the_hint_gives_the_real_value(place, written, form, mended, value):
    with pytest.raises(dynnb.DynnbError) as raised:
        dynnb.run(PLACES[place].format(written))
    offered = str(raised.value).partition("combine the two as ")[2].splitlines()[0]
    assert offered == form and form in mended
    assert dynnb.run(PLACES[place].format(mended)).steady_state["y"] == pytest.approx(value)


def test_a_guess_gets_the_hint_too():
    with pytest.raises(dynnb.DynnbError, match=r"combine the two as log\(a/b\)"):
        dynnb.run(PLACES["initial_guess"].format("log(a) - log(b)"))


# The last is -4 in complex numbers, and sqrt(a*b) would be 4. The others are not real.
@pytest.mark.parametrize(
    "written", ["log(a)", "log(a)*log(b)", "2*log(a) - log(b)", "a^0.5 - b^0.5", "sqrt(a)*sqrt(b)"]
)
def test_no_form_is_offered_that_would_give_another_number(written):
    with pytest.raises(dynnb.DynnbError, match=r"hint: here [ab] = -"):
        dynnb.run(PLACES["parameter"].format(written))
