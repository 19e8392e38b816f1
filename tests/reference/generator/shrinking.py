"""Cutting a file down to the few lines that a disagreement needs."""

import re
from collections.abc import Callable, Iterator

from .models import VARIABLES

# What one cut may remove: a line, an entry of a block, a term, an option, a list of variables.
CUTS = [
    r"(?m)^(?!var|model|end;|parameters|a =|b =|my =).*\n",
    r"(?<=; )(var \w+; (periods [^;]*; values|stderr) [^;]*|[^;\n]* = [^;\n]*); ",
    r"(?<=[^\s;]) \+ [^\s;]+",
    r"(?<=\()[a-z_]{4,}(=[^,()]+|=\(\w\))?, ",
    r", [a-z_]{4,}(=[^,()]+|=\(\w\))?(?=[,)])",
    r"\([a-z_]{4,}(=[^,()]+)?\)(?=;)",
    r"(?<=\))( [a-z])+(?=;)",
    r"@\{weight\(2\)\}\*",
]


def _without_variable(text, name):
    """Drop a variable, its equation and the entries that set it."""
    text = re.sub(rf"(?m)^(\[.*\] )?({name}(\(\+1\))? = .*|.* (= |\+ -){name}(\(\+1\))?;)\n", "", text)
    text = re.sub(rf" m?{name}(\(-?\d\))? = [^;\n]*;", "", text)
    text = re.sub(rf"(?m)^((?:var|parameters)\b.*) m?{name}\b", r"\1", text)
    return re.sub(rf"\b(m?){name}\b", r"\1y", text)


def _smaller(text: str) -> Iterator[str]:
    yield re.sub(r"@#if.*\n(.*\n)@#else\n.*\n@#endif\n", r"\1", text)
    for name in [*VARIABLES[1:], "gy"]:
        yield _without_variable(text, name)
    for cut in CUTS:
        for match in reversed(list(re.finditer(cut, text))):
            yield text[: match.start()] + text[match.end() :]


def shrink(text: str, still_shows: Callable[[str], bool]) -> str:
    """Make each cut that keeps `still_shows` true. A cut that has failed is not tried again."""
    failed = set()
    while True:
        for candidate in _smaller(text):
            removed = frozenset(set(text.splitlines()) ^ set(candidate.splitlines()))
            if len(candidate) >= len(text) or removed in failed:
                continue
            if still_shows(candidate):
                text = candidate
                break
            failed.add(removed)
        else:
            return text
