import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from numpy.testing import assert_allclose

import dynnb


# The right column is what Octave gives for v(:)'.
@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("v = 1:3;", [1, 2, 3]),
        ("v = 0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("v = [1 -2, 3 - 1, 4-1 +5];", [1, -2, 2, 3, 5]),
        ("w = [1 2]; v = [w' ; w'*2]';", [1, 2, 2, 4]),
        ("v = [1, 2 ... more\n 3];", [1, 2, 3]),
        ("v = [1 % one\n 2];", [1, 2]),
        ("v = 0.5.^(0:2) ./ [1 1 2];", [1, 0.5, 0.125]),
        ("v = [-2^2, 2^-1, 2^3^2, ~0];", [-4, 0.5, 64, 1]),
        ("v = cumprod(2*ones(3, 1)) + cumsum([1; 1; 1]);", [3, 6, 11]),
        ("v = zeros(1, 4); v(2:3) = 7; v(end) = 1; v(end + 2) = 2;", [0, 7, 7, 1, 0, 2]),
        ("m = [1 2; 3 4]; v = m(:, end)' * m;", [14, 20]),
        ("m = [1 2; 3 4]; v = m(:);", [1, 3, 2, 4]),
        ("v = [2 0; 0 4] \\ [1; 1];", [0.5, 0.25]),
        ("w = linspace(0, 1, 5); v = w(w > 0.4);", [0.5, 0.75, 1]),
        (
            "v = [max([1 5 2]), min(3, 2), sum(1:4), mean([1 2]), mod(-1, 3), round(2.5), numel(1:7)];",
            [5, 2, 10, 1.5, 2, 3, 7],
        ),
        ("v = [repmat([1 2], 1, 2), fliplr(1:2), size(ones(2, 3))];", [1, 2, 1, 2, 2, 1, 2, 3]),
        ("s.rate = 2; v = s.rate*pi;", [2 * np.pi]),
        ("v = [];\nfor j = 1:4, if j == 2, continue, end; v = [v j]; end", [1, 3, 4]),
        ("v = 1;\nwhile v < 20\n v = 3*v;\nend", [27]),
        ("verbatim;\nvar = 3;\n%{\nvar = 4;\n%}\nv = var;\nend;", [3]),
        ("v = [M_.params(2), get_param_by_name('a'), oo_.steady_state(1)];", [4, 3, 12]),
    ],
)
def test_assignments_feed_the_model(lines, expected):
    session = dynnb.run(f"""
        var y; varexo u; parameters a b; a = 3; b = 4; model; y = a*b + u; end; steady;
        {lines}
        shocks; var u; periods 1:{len(expected)}; values (v); end; simul(periods={len(expected)});
    """)
    assert_allclose(session.path["u"], expected, rtol=1e-15)


def test_plotting_and_housekeeping_are_skipped(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    session = dynnb.run(f"""
        close all; clc
        {GROWTH}{AT_REST}
        disp('it''s steady; 100%'); save results.mat
        unused = fsolve(@(x) x^2 - 2, 1);
        histval; k(0) = 0.1; end; {SOLVE}
        figure; plot(0:61, k', 'r-'); hold on
        my_own_plots(oo_, M_)
    """)
    assert_capital(session, 0.1)
    assert capsys.readouterr().out == ""
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ("root = fsolve(@(x) x - 1, 0);\nhalf = root/2;\nbeta = half;", "root = fsolve"),
        ("load calibration", "load calibration"),
        ("my_calibration;", "my_calibration"),
        ("eval('M_.params(1) = 0.5');", "eval"),
        ("ignored = evalc('M_.params(1) = 0.5');", "evalc"),
        ("system('touch created');", "system"),
        ("M_.maximum_lag = 2;", "M_.maximum_lag"),
        ("options_.ramsey_policy = 1;", "options_.ramsey_policy"),
        ("if exist('flag')\n  beta = 0.9;\nend", "if exist"),
        ("b = 0.9;\nif rand > 0.5, b = 0.8; end\nbeta = b;", "if rand"),
        ("b = 0.9; b += 0.01;\nbeta = b;", r"b \+= 0.01"),
        ("[b, ~] = deal(0.9, 1);\nbeta = b;", "deal"),
        ("if beta > 0.9, error('too patient'); end", "too patient"),
    ],
)
def test_a_line_that_could_change_a_result_stops_the_run(lines, named, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(dynnb.ModelError, match=named):
        dynnb.run(f"{GROWTH}{lines}\n{AT_REST}")
    assert not list(tmp_path.iterdir())


def test_the_rest_of_a_matlab_line_does_not_set_a_parameter_as_in_dynare():
    with pytest.warns(dynnb.DynnbWarning, match="leaves the parameter 'beta' at 0.96"):
        session = dynnb.run(f"{GROWTH}h = 2; beta = 0.5;\n{AT_REST}")
    assert session.steady_state["k"] == pytest.approx(steady_capital())


def test_an_endless_loop_meets_a_limit():
    with pytest.raises(dynnb.ModelError, match="limit"):
        dynnb.run(f"{GROWTH}while 1\nend\n{AT_REST}")


def test_every_simulation_of_a_loop_stays_reachable_with_its_parameters():
    session = dynnb.run("""
        var x y; varexo e; parameters rho; rho = 0; model; x = e; y = rho*y(-1) + x; end;
        row = strmatch('y', M_.endo_names, 'exact');
        [~, other] = ismember('x', M_.endo_names);
        for r = [0.25 0.5 0.75]
          set_param_value('rho', r);
          options_.periods = 4*r + 1;
          perfect_foresight_setup;
          oo_.endo_simul(row, 1) = 8;
          if r > 0.7, oo_.exo_simul(2, other) = 2; end
          perfect_foresight_solver;
        end""")
    assert [each.params["rho"] for each in session.simulations] == [0.25, 0.5, 0.75]
    assert [each.path["y"].round(12).tolist() for each in session.simulations] == [
        [8, 2, 0.5],
        [8, 4, 2, 1],
        [8, 8, 6, 4.5, 3.375],
    ]
    assert session.simulations[-1] is session.simulation
