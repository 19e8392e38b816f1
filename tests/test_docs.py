"""The manual's examples run, and its table of commands is the code's. Run this file to rewrite that table."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dynnb
from dynnb.commands.declaration import Role, declarations
from dynnb.language import keywords

ROOT = Path(__file__).parents[1]
COMMANDS = ROOT / "docs" / "coming-from-dynare.md"
MARKED = re.compile(r"(?s)(?<=<!-- table -->\n).*(?=<!-- end of table -->)")


def blocks(page, kind):
    return re.findall(rf"(?s)```{kind}\n(.*?)```", page.read_text(encoding="utf-8"))


def table_of_commands():
    def code(words):
        return " ".join(f"`{word}`" for word in dict.fromkeys(words) if word != "positional")

    rows = {}
    table = sorted(declarations(is_continuous=False).values(), key=lambda each: (each.role.value, each.keyword))
    for each in table:
        if each.role is not Role.SKIPPED:
            ignored = [name for name in each.ignored_options if name not in each.refused_options]
            working = [field.name for field in each.option_fields.values()]
            rows.setdefault(tuple(map(code, (working, ignored, each.refused_options))), []).append(each.keyword)
    lines = ["| Commands that work | Options that work | Accepted without effect | Refused |", "|---|---|---|---|"]
    lines += [f"| {code(names)} | {' | '.join(options)} |" for options, names in rows.items()]
    skipped = code(each.keyword for each in table if each.role is Role.SKIPPED)
    refused = keywords.KEYWORDS - {*declarations(is_continuous=False), *declarations(is_continuous=True), "verbatim"}
    lines.append(f"| | | Skipped with a note: {skipped} | {code(sorted(refused))} |")
    return "\n".join([*lines, ""])


def test_the_table_of_commands_is_current():
    assert MARKED.search(COMMANDS.read_text(encoding="utf-8"))[0] == table_of_commands()


@pytest.mark.parametrize("experiment", blocks(ROOT / "docs" / "boundaries.md", "dynare"))
def test_each_experiment_solves_without_a_warning_and_moves_capital(experiment):
    (model,) = blocks(ROOT / "docs" / "boundaries.md", "dynare model")
    assert dynnb.run(f"{model}{experiment} simul(periods=100);").path["k"].std() > 0.01


@pytest.mark.parametrize(
    "example", [each for page in sorted(ROOT.glob("docs/*.md")) for each in blocks(page, "python")]
)
def test_python_examples_pass_their_own_assertions(example):
    assert "assert" in example
    exec(example, {})


def test_the_recipe_for_a_new_command_works(tmp_path):
    page = ROOT / "docs" / "architecture.md"
    method, declaration, member, example = blocks(page, "py")
    package = shutil.copytree(Path(dynnb.__file__).parent, tmp_path / "dynnb")
    for path, code in zip(re.findall(r"in `(dynnb/\S+)`", page.read_text(encoding="utf-8")), (method, declaration)):
        (tmp_path / path).write_text(code)

    def insert(file, before, text):
        source = (package / file).read_text(encoding="utf-8")
        (package / file).write_text(source.replace(before, text + before, 1), encoding="utf-8")

    insert("session.py", "    def __repr__", member)
    insert("session.py", "from dynnb.errors", "from dynnb.commands.perturbation.half_life import HALF_LIVES\n")
    insert("language/keywords.py", "steady resid check", "half_life ")
    done = subprocess.run(
        [sys.executable, "-c", f"import dynnb\n{example}"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_the_readmes_cell_gives_its_steady_state():
    (cell,) = blocks(ROOT / "README.md", "dynare")
    assert dynnb.run(cell.partition("\n")[2]).steady_state["k"] == pytest.approx((0.25 * 1.1 / 0.07) ** 2)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_to_a_page_and_a_heading(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / (file or page.name)
        assert target.is_file()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


if __name__ == "__main__":
    COMMANDS.write_text(
        MARKED.sub(lambda _: table_of_commands(), COMMANDS.read_text(encoding="utf-8")), encoding="utf-8"
    )
