import numpy as np
import pytest
from economies import AT_REST, GROWTH, steady_capital

import dynnb
from dynnb.display import events


def event(session, kind):
    return next(each for _, each in session._execution.events if isinstance(each, kind))


@pytest.mark.parametrize("guess", [-3, 0.5])
def test_the_guess_picks_among_steady_states(guess):
    session = dynnb.run(f"var y; model; y*y(-1) = 4; end; initval; y = {guess}; end; steady;")
    assert session.steady_state["y"] == pytest.approx(2 * np.sign(guess), rel=1e-15)


def test_a_far_guess_still_leads_to_the_steady_state():
    session = dynnb.run(
        GROWTH.replace("c(+1) =", "c(+1)/c =").replace("*c;", ";") + "initval; c = 30; k = 80; z = 1; end; steady;"
    )
    assert session.steady_state["k"] == pytest.approx(steady_capital(), rel=1e-13)


def test_a_unit_root_keeps_its_guess():
    session = dynnb.run(
        "var p infl; model; p = p(-1) + infl; infl = 0.5*infl(-1); end; initval; p = 7; infl = 1; end; steady;"
    )
    assert session.steady_state.tolist() == pytest.approx([7, 0])


def test_one_of_many_steady_states_comes_with_a_warning():
    with pytest.warns(dynnb.DynnbWarning, match="not unique in a and b"):
        session = dynnb.run("var a b; model; a + b = 1; a - a(-1) = b - b(-1); end; steady;")
    assert session.steady_state.sum() == pytest.approx(1)


def test_a_closed_form_takes_temporaries_and_updates_parameters():
    session = dynnb.run(
        GROWTH
        + """
        steady_state_model; k = 0.25; saved = k^(1 - alpha)/z; beta = saved/alpha; c = z*k^alpha - k; end;
        initval; z = 2; end; steady;
    """
    )
    assert session.params["beta"] == pytest.approx(0.25**0.7 / 0.6)


def test_a_wrong_closed_form_names_the_equation_unless_nocheck():
    text = GROWTH + "steady_state_model; k = 0.25; c = k^alpha - k; end; initval; z = 1; end;"
    with pytest.raises(dynnb.SolveError, match="equation 2"):
        dynnb.run(text + "steady;")
    assert dynnb.run(text + "steady(nocheck);").steady_state["k"] == 0.25


def test_no_steady_state_is_an_error_that_ranks_the_equations():
    with pytest.raises(dynnb.SolveError, match=r"(?s)no steady state.*equation 2 \('drift'\)"):
        dynnb.run("var a b; model; a = 1; [name='drift'] b = b(-1) + a; end; steady;")


def test_resid_gives_left_side_minus_right():
    session = dynnb.run(GROWTH + "initval; c = 1; k = 1; z = 1; end; resid;")
    assert event(session, events.ResidualsShown).residuals == pytest.approx([1, 1 - 0.3 * 0.96])


def test_the_growth_model_has_the_roots_alpha_and_one_over_alpha_beta():
    result = event(dynnb.run(GROWTH + AT_REST + "check;"), events.StabilityChecked).stability
    assert result.eigenvalues.real == pytest.approx([0.3, 1 / (0.3 * 0.96)])
    assert result.has_full_rank


@pytest.mark.parametrize(
    ("equations", "verdict"),
    [
        ("p = 2*p(+1); k = 0.5*k(-1);", "indeterminacy"),
        ("p = 0.5*p(+1); k = 2*k(-1);", "no stable path"),
        ("p = 2*p(+1); k = 2*k(-1);", "rank condition fails"),
    ],
)
def test_check_warns_when_blanchard_kahn_fails(equations, verdict):
    with pytest.warns(dynnb.DynnbWarning, match=verdict):
        dynnb.run(f"var p k; model; {equations} end; check;")


@pytest.mark.parametrize(("result", "command"), [("steady_state", "steady;"), ("path", "perfect_foresight_solver")])
def test_a_missing_result_names_its_command(result, command):
    with pytest.raises(dynnb.ModelError, match=command):
        getattr(dynnb.run(GROWTH), result)
