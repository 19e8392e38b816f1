"""What a set-up keeps, and the warnings that depend on options and units."""

import pytest

import dynnb

KINKED = "var y r; varexo e; model; y = 0.5*y(+1) + e; r = max(y, -1); end; shocks; var e; periods 1; values -3; end;"
LAGGED = "var y; varexo e; parameters a; a = 0.5; model; y = a*y(-1) + e; end;"


def test_linear_approximation_warns_of_the_kink_that_it_drops():
    with pytest.warns(dynnb.DynnbWarning, match="only the side of this kink"):
        assert dynnb.run(KINKED + "simul(periods=5, linear_approximation);").path.loc[1, "r"] == pytest.approx(-3)
    assert dynnb.run(KINKED + "simul(periods=5);").path.loc[1, "r"] == pytest.approx(-1)


@pytest.mark.parametrize("unit", [1, 1e6])
def test_a_short_horizon_is_noticed_in_any_units_of_a_variable_that_ends_at_zero(unit):
    with pytest.warns(dynnb.DynnbWarning, match="k and p did not come near"):
        dynnb.run(f"""var a k p; varexo e;
            model; a = 0.2*a(-1) + {unit}*e; k = 0.05 + 0.95*k(-1) + a/{unit}; p = 0.5*p(+1) + 0.5*k; end;
            initval; k = 1; p = 1; end; shocks; var e; periods 1; values 0.1; end; simul(periods=10);""")


@pytest.mark.parametrize(
    ("later", "first"), [("", 1), ("simul(periods=2);", 1), ("initval_file(datafile=b); simul(periods=2);", 2)]
)
def test_the_last_data_file_is_carried_to_a_later_cell(tmp_path, later, first):
    (tmp_path / "a.csv").write_text("y,e\n1,0\n0,0\n0,0\n")
    (tmp_path / "b.csv").write_text("y,e\n2,0\n0,0\n0,0\n")
    (tmp_path / "m.mod").write_text(f"{LAGGED} simul(periods=2, datafile=a); {later}")
    session = dynnb.load(tmp_path / "m.mod")
    session.run("a = 0.9;")

    assert session.path["y"].tolist() == pytest.approx([first, 0.9 * first, 0.81 * first])


def test_endval_steady_on_the_solver_warns_that_it_undoes_an_edit():
    lines = "\noo_.exo_simul(2) = 1;\n"
    with pytest.warns(dynnb.DynnbWarning, match="undoes the lines"):
        dynnb.run(f"{LAGGED} perfect_foresight_setup(periods=2); {lines} perfect_foresight_solver(endval_steady);")
    session = dynnb.run(
        f"{LAGGED} perfect_foresight_setup(periods=2, endval_steady); {lines} perfect_foresight_solver;"
    )

    assert session.path.loc[1, "y"] == pytest.approx(1)
