"""`Explorer.to_html`: a page with sliders that needs no kernel."""

import re

import numpy as np
import pytest

import dynnb

LABEL = "</script><img src=x onerror=alert(1)> $a$ <!--"
# The path is k = 0, sqrt(s), (1 + rho)*sqrt(s), ...
MODEL = f"""var k (long_name='{LABEL}'); parameters s (long_name='{LABEL}') rho; s = 4; rho = 0.5;
model; k = sqrt(s) + rho*k(-1); end; steady; histval; k(0) = 0; end; simul(periods=20);"""


@pytest.fixture
def explorer():
    return dynnb.run(MODEL).explore()


def test_the_sliders_and_the_hover_work_in_a_page_that_is_opened_from_a_file(explorer, browser, tmp_path):
    from playwright.sync_api import expect

    file = tmp_path / "page.html"
    with pytest.warns(dynnb.DynnbWarning, match="2 of 6 points have no solution"):
        explorer.to_html(file, params={"s": [9, -1, 4], "rho": [0.25, 0.5]})
    page, requests, errors = browser.new_page(viewport={"width": 1366, "height": 768}), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(file.as_uri())
    s, rho = page.locator("input[name=s]"), page.locator("input[name=rho]")

    def expect_at_the_end(value):
        box = page.locator("svg[aria-label=k] polyline").last.bounding_box()
        page.mouse.move(box["x"] + box["width"] - 3, box["y"] + box["height"] / 2)
        expect(page.locator(".dynnb-layer").get_by_text(re.compile(f"^{value}$")).first).to_be_visible()

    expect(page.locator("output")).to_have_text(["4", "0.5"])
    s.press("End")
    rho.press("Home")
    expect(page.locator("output")).to_have_text(["9", "0.25"])
    expect_at_the_end(4)
    s.press("ArrowLeft")
    expect_at_the_end(r"2\.66+7")

    s.press("Home")
    expect(page.locator("#drawing")).to_contain_text("No solution")
    expect(page.locator("#drawing svg")).to_have_count(0)
    expect(page.locator("label span").first).to_have_text(f"{LABEL} (s)")
    assert (page.locator("img").count(), requests, errors) == (0, [file.as_uri()], [])


def test_the_explorer_stays_as_it_was(explorer, tmp_path):
    explorer.to_html(tmp_path / "page.html", params={"s": [1, 9]})
    assert explorer.path.loc[1, "k"] == pytest.approx(2)


def test_impulse_responses_get_a_page_too(tmp_path):
    text = "var y; varexo e; parameters rho; rho = 0.5; model; y = rho*y(-1) + e; end; shocks; var e = 1; end;"
    with pytest.warns(dynnb.DynnbWarning, match="At rho = 2"):
        dynnb.run(text + "stoch_simul(order=1);").explore().to_html(tmp_path / "page.html", {"rho": [0.5, 0.9, 2]})
    assert (tmp_path / "page.html").read_text().count("No solution") == 1


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("page.html", {"s": np.arange(100), "rho": np.linspace(0, 0.9, 50)}, r"100 x 50 has 5,000 points.* MB"),
        ("page.html", {"rh": [1]}, "did you mean 'rho'"),
        ("page.html", {"s": []}, "no values"),
        ("page.html", {}, "needs values"),
        ("page.html", {"s": [-1, -2]}, "no point has a solution"),
        ("missing/page.html", {"s": [1]}, "no folder"),
    ],
)
def test_a_page_that_is_refused_writes_nothing(explorer, tmp_path, name, params, message):
    with pytest.raises(dynnb.DynnbError, match=message):
        explorer.to_html(tmp_path / name, params=params)
    assert not list(tmp_path.iterdir())
