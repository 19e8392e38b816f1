"""Seeded properties of any model text. For a longer search, set DYNNB_SEEDS to a larger number."""

import os
import pickle
import re
import signal
import warnings
from contextlib import chdir, contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from random import Random

import numpy as np
import pytest

import dynnb
from dynnb.language.printer import to_text
from dynnb.language.source import Span
from dynnb.program.reading import CellText, read_cell

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="a hang is caught by a timer")
FOLDER = Path(__file__).parent / "reference" / "models"
CONTINUOUS = """var(state) k; var(jump, positive) c; varexo z; parameters r; r = 0.05;
model; diff(k) = z*k^0.3 - c - 0.1*k; diff(c) = c*(0.3*z*k^-0.7 - 0.1 - r); end;
shocks; var z; path = 1; path at t=5 = 1 + 0.1*pulse(t, 6, 9); end;
initval(steady); k = 0.9*steady_state(k); end;
simulate(T=80, N=40);
"""
MACROS = """@#define names = ["a", "b"]
@#define f(x) = 2*x + length(names)
@#for (i, j) in [(n, f(1)) for n in names when n != "c"]
var y@{i}; // it's @{(string) j}
@#if i in ["a"] && !defined(z)
model; y@{i} = @{j}/10*y@{i}(-1) + 1; end;
@#else
model; [name='y'] y@{i} = ya(+1); end;
@#endif
@#endfor
for t = [2 3]
  if t > 2, options_.periods = t; end
end
steady; simul;
"""
TEXTS = [CONTINUOUS, MACROS] + [
    re.sub(r'@#include "(.*)"', lambda name: (FOLDER / name[1]).read_text(), file.read_text())
    for file in sorted(FOLDER.glob("*.mod"))
]
PIECES = [re.findall(r"\s+|@#\w+|[A-Za-z_]\w*|\d+\.?\d*|.", text) for text in TEXTS]
ODD = [
    "",
    "0",
    "-1",
    "1e308",
    "Inf",
    "NaN",
    "[]",
    "'",
    '"',
    "$",
    "@{",
    "/*",
    "...",
    "\n",
    "\0",
    "\u2019",
    "\xb2",
    "\u0663",
]
WORDS = sorted({piece for pieces in PIECES for piece in pieces})


SIGNS = [*"()[]{};,=+-*/^'\"@#$%\\\n\r\t .:!~<>&|_", "@#", "*/", "//", "%{", "%}", "\u2018", "\u201c", "\xa0", "\u2212"]
MACRO_WORDS = re.findall(
    r"\S+",
    """1 0 -1 .5 1e308 inf nan true "a" "" [ ] ( ) , : + - * / ^ ! == < in for when | & && x
    (real) (string) (array) (tuple) (bool) length sum mod round isempty defined log [1,2] (1,2) [] 1:3 }""",
)
seeded = pytest.mark.parametrize("seed", range(int(os.environ.get("DYNNB_SEEDS", 4))))


def mutant(random):
    pieces = list(random.choice(PIECES))
    for _ in range(random.choice([1, 1, 2, 4])):
        place, kind = random.randrange(len(pieces)), random.random()
        if kind < 0.7:
            pieces[place : place + random.choice([0, 1, 1])] = [random.choice(random.choice([ODD, WORDS, pieces]))]
        else:
            lines = "".join(pieces).splitlines(keepends=True)
            line = random.choice(random.choice(TEXTS).splitlines(keepends=True)) if kind < 0.85 else ""
            place = random.randrange(len(lines))
            pieces = [*lines[:place], line, *lines[place + (not line) :]]
    return "".join(pieces)


def garbled(random):
    """A mutant with stray signs, a soup of words, or a soup of macros."""
    kind, text = random.random(), mutant(random)
    if kind < 0.2:
        return "".join(random.choice(random.choice([SIGNS, WORDS, ODD])) + random.choice(["", " "]) for _ in range(9))
    if kind < 0.4:
        opening, closing = random.choice([("@#define x =", "\n@{x}"), ("@#if", "\n@#endif"), ("@#for", "\n@#endfor")])
        return " ".join([opening, *random.choices(MACRO_WORDS, k=random.randrange(1, 8)), closing])
    for _ in range(random.choice([0, 1, 2, 5])):
        place = random.randrange(len(text) + 1)
        text = text[:place] + random.choice(SIGNS) + text[place + random.choice([0, 1, 5]) :]
    return text


class Hang(BaseException):
    pass


@contextmanager
def guarded(text):
    def stop(*_):
        raise Hang

    with warnings.catch_warnings(), chdir(FOLDER), pytest.MonkeyPatch.context() as patch:
        warnings.simplefilter("ignore", dynnb.DynnbWarning)
        patch.setattr("dynnb.display.events.Saved.write", lambda _: None)
        old = signal.signal(signal.SIGVTALRM, stop)
        signal.setitimer(signal.ITIMER_VIRTUAL, 60)
        try:
            yield
        except dynnb.DynnbError:
            pass
        except BaseException as error:
            error.add_note(text)
            raise
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, old)


def shape(node):
    """A syntax tree without its places in the text."""
    if is_dataclass(node):
        parts = (getattr(node, field.name) for field in fields(node))
        return type(node).__name__, [shape(part) for part in parts if not isinstance(part, Span)]
    return [shape(item) for item in node] if isinstance(node, list | tuple) else repr(node)


def read(text):
    return read_cell(CellText(text, "cell", Path.cwd()), [], {}).statements


def assert_reads_back(statements):
    printed = to_text(statements)
    try:
        again = read(printed)
    except dynnb.DynnbError as error:
        pytest.fail(f"{error}\n{printed}")
    assert to_text(again) == printed
    assert shape(again) == shape(statements)


@seeded
def test_printing_and_reading_again_changes_no_statement(seed):
    random = Random(seed)
    for text in (garbled(random) for _ in range(300)):
        with guarded(text):
            assert_reads_back(read(text))


@pytest.mark.parametrize("number", range(len(TEXTS)))
def test_printing_reading_again_and_pickling_change_no_number(number):
    with chdir(FOLDER), warnings.catch_warnings():
        warnings.simplefilter("ignore", dynnb.DynnbWarning)
        session = dynnb.run(TEXTS[number])
        again = pickle.loads(pickle.dumps(dynnb.run(session.to_mod())))
        assert_reads_back(read(TEXTS[number]))
    for ours, theirs in zip(session.simulations, again.simulations, strict=True):
        assert ours.path.equals(theirs.path)
    assert np.array_equal(session.params, again.params, equal_nan=True)
    if not session.simulations:
        assert session.steady_state.equals(again.steady_state)


@seeded
def test_a_mutant_gives_a_result_or_an_error_of_ours(seed):
    random, solved = Random(seed), 0
    for text in (mutant(random) for _ in range(80)):
        with guarded(text):
            session = dynnb.Session()
            session._run(CellText(text, "cell", Path.cwd())).plain()
            assert all(np.isfinite(each.path.loc[1:1].to_numpy()).all() for each in session.simulations)
            solved += 1
    assert solved


@pytest.mark.parametrize(
    "text",
    [
        "parameters r;\nr = 1;\n... and nothing",
        "r = 0.5;\nvar(state) k; parameters r; model; diff(k) = -r*k; end;",
        "var p;\nx = 1; p = x end",
    ],
)
def test_what_a_long_search_has_found(text):
    with guarded(text):
        assert_reads_back(read(text))
