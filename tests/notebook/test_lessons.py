"""The lessons' prose against their numbers: each claim is the text as it stands, with the test that it passes."""

import warnings
from pathlib import Path

import nbformat
import pytest
from pytest import approx

import dynnb

FOLDER = Path(__file__).parents[2] / "notebooks"


class Lesson:
    """`sessions` holds the session after each `%%dynare` cell that does not name another."""

    def __init__(self, name):
        cells = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4).cells
        self.prose = " ".join(cell.source for cell in cells if cell.cell_type == "markdown")
        self.sessions, session = [], dynnb.Session()
        for header, _, text in (cell.source.partition("\n") for cell in cells if cell.cell_type == "code"):
            if header == "%%dynare" or header.startswith("%%dynare -"):
                session.run(text)
                self.sessions.append(session.rerun())

    def says(self, words, holds):
        assert words in self.prose
        assert holds, words


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dynnb.DynnbWarning)
        yield


def after(session, cell):
    session = session.rerun()
    session.run(cell)
    return session


def first(condition):
    return condition.idxmax()


def test_solow():
    lesson = Lesson("02-solow")
    session = lesson.sessions[-1]
    path, percent = session.path, session.simulation.deviation("percent")
    lesson.says("which is 2.83", round(path.loc[0, "k"], 2) == 2.83)
    lesson.says("1.6% in period 2", round(percent.loc[2, "y"], 1) == 1.6)
    lesson.says("22% higher", round(percent.loc[80, "y"]) == 22)
    lesson.says("falls by 12.5%", percent.loc[1, "c"] == approx(-12.5))
    lesson.says("old level in period 15", first(percent.loc[1:, "c"] > 0) == 15)
    rests = [after(session, f"endval; s = {s}; end; steady;").steady_state["c"] for s in (0.32, 1 / 3, 0.35)]
    lesson.says("A size of 0.133", max(rests) == rests[1])
    gaps = [
        run.simulation.deviation(baseline="terminal")["k"] for run in (session, session.rerun(params={"delta": 0.2}))
    ]
    lesson.says("13% in place of 6.7%", [1 - gap[61] / gap[60] for gap in gaps] == approx([0.067, 0.133], abs=1e-3))


def test_ramsey():
    lesson = Lesson("03-ramsey")
    (session,) = lesson.sessions
    percent, eager = session.simulation.deviation("percent"), session.rerun(params={"sigma": 0.5})
    lesson.says("25% below", round(percent.loc[1, "c"]) == -25)
    lesson.says("12.5%, against 4.2%", session.path.loc[[1, 81], "r"].round(3).tolist() == [0.125, 0.042])
    lesson.says("back by period 8", first(percent["k"] > -25) == 8)
    lesson.says("back by period 4", first(eager.simulation.deviation("percent")["k"] > -25) == 4)
    lesson.says("a deeper cut", eager.path.loc[1, "c"] < session.path.loc[1, "c"])
    rich = after(session, "initval(steady); k = 1.5*steady_state(k); end;").simulation.deviation()
    lesson.says("starts high and falls", rich.loc[1, "r"] < 0 < rich.loc[2, "c"] < rich.loc[1, "c"])


def test_boundaries():
    lesson = Lesson("04-boundaries")
    right, trap = lesson.sessions[2].path, lesson.sessions[4].path
    lesson.says("less than 0.01%", abs(trap.loc[1, "c"] / right.loc[1, "c"] - 1) < 1e-4)
    lesson.says("29% too high", round(100 * (trap.loc[60, "k"] / right.loc[60, "k"] - 1)) == 29)


def test_fiscal_shocks():
    lesson = Lesson("05-fiscal-shocks")
    temporary, permanent, announced, surprise = (each.simulation.deviation() / 0.01 for each in lesson.sessions[1:])
    lesson.says("by 0.76", round(permanent.loc[1, "y"], 2) == 0.76 and permanent.loc[1, "k"] > 0)
    lesson.says("only 0.45", round(temporary.loc[1, "y"], 2) == 0.45 and temporary.loc[4, "k"] < 0)
    lesson.says("built up ahead", announced.loc[1, "c"] < 0 < announced.loc[5, "k"])
    lesson.says(
        "five periods later", surprise.loc[5:20, "y"].tolist() == approx(permanent.loc[:15, "y"].tolist(), abs=1e-5)
    )
    lesson.says("0.91 for each unit", round(permanent.loc[61, "y"], 2) == 0.91)
    longer = lesson.sessions[1].rerun(shocks={"g": dict.fromkeys(range(1, 11), 0.11)}).simulation.deviation() / 0.01
    lesson.says("toward the permanent case", temporary.loc[1, "y"] < longer.loc[1, "y"] < permanent.loc[1, "y"])


def test_zero_lower_bound():
    lesson = Lesson("06-zero-lower-bound")
    (session,) = lesson.sessions

    def gap(length=8, **params):
        return session.rerun(params=params, shocks={"rn": dict.fromkeys(range(1, length + 1), -1)}).path.loc[1, "x"]

    lesson.says("opens to -12.8%", round(gap(), 1) == -12.8)
    lesson.says("more than seven times", 7 < gap(12) / gap(4) < 8)
    lesson.says("deepens to -19.1%", round(gap(kappa=0.1), 1) == -19.1)
    lesson.says("Not at all", gap(phi=3) == approx(gap()))
    lesson.says("At -1", gap(lowest=-1) == approx(0, abs=1e-12) and gap(lowest=-0.9) < 0)


def test_hard_steady_states():
    lesson = Lesson("07-hard-steady-states")
    rich, push = lesson.sessions
    roots = [after(rich, f"initval; k = {guess}; y = 1; end; steady;") for guess in (0.1, 0.5, 2)]
    low, middle, high = (root.steady_state["k"] for root in roots)
    with pytest.warns(dynnb.DynnbWarning, match="no stable path"):
        roots[1].run("check;")
    lesson.says("The middle one is the threshold", low + 0.1 < middle < high - 0.1)

    def end(aid):
        return push.rerun(shocks={"aid": dict.fromkeys(range(1, 11), aid)}).path.loc[200, "k"]

    lesson.says("goes on to the high steady state", push.path.loc[200, "k"] == approx(high, abs=0.02))
    lesson.says("About 0.04. With 0.03", end(0.03) < middle < end(0.04))


def test_business_cycles():
    lesson = Lesson("08-business-cycles")
    first, second, _ = lesson.sessions
    moments, responses = first.perturbation.moments, first.perturbation.irfs["e"]
    swings = moments["std"] / moments["mean"]
    lesson.says("investment swings 3.3 times", round(swings["i"] / swings["y"], 1) == 3.3)
    lesson.says("consumption 0.3 times", round(swings["c"] / swings["y"], 1) == 0.3)
    lesson.says("fall by 98%", round(20 * responses.loc[1, "i"] / 0.007 / first.steady_state["i"]) == 98)
    slump = second.rerun(shocks={"e": {1: -0.2}}).simulation.deviation("percent")
    lesson.says("falls by 86%", round(slump.loc[1, "i"]) == -86)
    brief = first.rerun(params={"rho": 0.5}).perturbation.irfs["e"]
    lesson.says("More. A short boom", brief.loc[1, "n"] > responses.loc[1, "n"])


def test_tobins_q():
    lesson = Lesson("09-tobins-q")
    announced, surprise = lesson.sessions
    lesson.says("jumps to 1.037", round(announced.path.loc[0, "q"], 3) == 1.037)
    lesson.says("rising until the tax falls", announced.path["q"].idxmax() == 5)
    lesson.says("already 5.5% higher", round(announced.simulation.deviation("percent").loc[5, "k"], 1) == 5.5)
    lesson.says("jumps to 1.068", round(surprise.path.loc[5, "q"], 3) == 1.068)
    lesson.says("25% more capital", round(surprise.simulation.deviation("percent").loc[100, "k"]) == 25)
    lesson.says("More. Capital", surprise.rerun(params={"phi": 5}).path["q"].max() > surprise.path["q"].max())


def test_storage():
    lesson = Lesson("10-storage")
    session = lesson.sessions[0]
    first, second = (each.global_solution for each in lesson.sessions)
    moments = first.moments()
    lesson.says("one year in four", round(1 / moments.loc["S", "at lower bound"]) == 4)
    lesson.says("skewed to the right", moments.loc["P", "skewness"] > 1)
    lesson.says("about 100 times", round(second.first_guess_residual / first.first_guess_residual, -2) == 100)
    lesson.says("the same rule", second.policy(first.grid).to_numpy() == approx(first.policy(first.grid), abs=1e-8))
    costly = after(session, "cost = 0.2;").global_solution.moments()
    lesson.says("It swings more", costly.loc["P", "std"] > moments.loc["P", "std"])
