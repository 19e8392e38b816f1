"""Bad text marks with <<...>> where the carets must stand."""

import pytest

import dynnb

HEAD = "var c k; varexo x; parameters alpha; alpha = 0.3;\n"
MODEL = HEAD + "model; c = k(-1)^alpha + x; k = 0.5*c; end;\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "model; c = k(-1)^<<alpah>>; k = c; end;", "did you mean the parameter 'alpha'"),
        (HEAD + "model; c = k(-1)<< >>\nk = c; end;", "semicolon is missing"),
        ("var c k<< >>\nvarexo x;", "semicolon is missing"),
        (HEAD + "alpha = 0.4<< >>\nmodel;", "semicolon is missing"),
        (MODEL + "steady<< >>\ncheck;", "semicolon is missing"),
        (HEAD + "<<model>>; c = k; k = x;\ninitval; end;", "add 'end;' before 'initval'"),
        (HEAD + "<<model>>; c = k; end;", "1 equation for 2 endogenous variables"),
        ("var c <<k>>; model; c = 1; c(-1) = 1; end;", "no equation uses k"),
        (HEAD + "model; c = 2<<k>>; k = x; end;", "put an operator"),
        (HEAD + "model; c = k*<<*>>2; k = x; end;", r"written with '\^'"),
        (HEAD + "model; c = k^2<<^>>3; k = x; end;", "ambiguous"),
        (HEAD + "model; c = <<(>>k + 1; k = x; end;", "never closed"),
        (HEAD + "model; c = <<alpha(1 - k)>>; k = x; end;", r"alpha\*\(...\) for a product"),
        (HEAD + "model; c = <<lgo>>(k); k = x; end;", "did you mean 'log'"),
        (HEAD + "model; c = <<max(k)>>; k = x; end;", "takes 2 arguments"),
        (HEAD + "model; # w = 2*k; c = <<w(-1)>>; k = x; end;", "takes no lead or lag"),
        (HEAD + "model; c = <<steady_state(x)>>; k = x; end;", "cannot hold an exogenous"),
        (HEAD + "model(linear); <<c = k*x>>; k = x; end; simul(periods=2);", "declared linear"),
        (HEAD + "parameters <<k>>;", "already an endogenous variable"),
        (HEAD + "<<k>> = 3;", "not a parameter"),
        (MODEL + "initval; <<alpha>> = 1; end;", "is a parameter"),
        (MODEL + "histval; <<k(1) = 1;>> end;", "periods up to 0"),
        (MODEL + "<<initval(all_values_required); c = 1; end;>>", "no value for k and x"),
        (MODEL + "shocks; var <<k>>; periods 1; values 1; end;", "exogenous variable is needed"),
        (MODEL + "shocks; var x; periods 1 2; <<values 1;>> end;", "do not pair up"),
        (MODEL + "v = [1 2];\nshocks; var x; periods 1:3; values (<<v>>); end;", "2 values for 3 periods"),
        (MODEL + "shocks; <<var x; periods 9; values 1;>> end; simul(periods=5);", "after the last period"),
        (MODEL + "<<simul;>>", "number of periods"),
        (MODEL + "<<perfect_foresight_solver;>>", "perfect_foresight_setup"),
        (MODEL + "simul(<<period=5>>);", "did you mean 'periods'"),
        (MODEL + "simul(<<first_simulation_period=2030Q1>>);", "does not support the option 'first_simulation_period'"),
        (MODEL + "<<estimation>>(datafile=d);", "does not support 'estimation'"),
        (MODEL + "<<perfect_foresight_solvr>>;", "did you mean 'perfect_foresight_solver'"),
        (MODEL + "<<rplot c;>>", "no path to plot"),
        ("var y; parameters <<a>>; model; y = a; end; steady;", "'a' has no value"),
        ("var y; parameters a b; a = 2*<<b>>; b = 1; model; y = a; end; steady;", "'b' has no value yet"),
        ("var y; parameters a; a = 1 + <<log(-2)>>; model; y = a; end; steady;", "not a real number"),
        (MODEL + "plot<<(>>1;\nsteady;\ndisp(2));", "never closed"),
        (MODEL + "b = 1; <<@>>#if 0", "at the start of a line of its own"),
        ("var y; <</*>> never closed", "comment is never closed"),
    ],
)
def test_a_mistake_shows_its_line_with_carets(text, message):
    with pytest.raises(dynnb.ModelError, match=message) as caught:
        dynnb.run(text.replace("<<", "").replace(">>", ""))

    number, line = next((n, line) for n, line in enumerate(text.splitlines(), 1) if "<<" in line)
    carets = " " * line.index("<<") + "^" * (line.index(">>") - line.index("<<") - 2)
    shown = line.replace("<<", "").replace(">>", "").rstrip()
    assert f"  cell 1, line {number}\n    {shown}\n    {carets}\n" in f"{caught.value}\n"


def test_options_that_choose_an_algorithm_are_accepted():
    session = dynnb.run("""
        var y; varexo e; model(block, bytecode, cutoff=0, mfs=2); y = 0.5*y(-1) + 1 + e; end;
        steady(solve_algo=2); simul(periods=3, stack_solve_algo=5, markowitz=2, robust_lin_solve, noprint);
    """)
    assert session.path["y"].tolist() == [2, 2, 2, 2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_load_in_any_encoding_with_windows_line_ends(tmp_path, encoding):
    text = "% Galí's model\r\nVAR y (long_name='déficit'); /* it's */ PARAMETERS lambda pi;\r\nlambda = 1d1; pi = .5;"
    (tmp_path / "m.mod").write_bytes(f"{text}\r\nMODEL; y = EXP(0)*lambda*pi; END; STEADY;".encode(encoding))
    assert dynnb.load(tmp_path / "m.mod").steady_state["y"] == 5


def test_a_steady_state_file_is_not_ignored(tmp_path):
    (tmp_path / "m.mod").write_text(MODEL)
    (tmp_path / "m_steadystate.m").write_text("")
    with pytest.raises(dynnb.ModelError, match=r"m_steadystate\.m"):
        dynnb.load(tmp_path / "m.mod")
