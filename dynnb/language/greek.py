"""Greek letters in names. dynnb reads them; Dynare does not."""

import re
from collections.abc import Iterable

from dynnb.errors import compose, in_latin, listing

# The alphabet, and the second forms of theta, phi, pi, kappa, rho and epsilon. Each form is a letter of its own.
_GREEK = "\u0391-\u03a1\u03a3-\u03a9\u03b1-\u03c9\u03d1\u03d5\u03d6\u03f0\u03f1\u03f5"
# The letters of a name, to stand in the square brackets of a pattern.
LETTERS = f"A-Za-z{_GREEK}"
NAME = f"[{LETTERS}_][{LETTERS}0-9_]*"

_NAME_OR_FREE_TEXT = re.compile(
    rf"""(?://|%)[^\n]*|/\*(?s:.*?)\*/|\$[^$]*\$|"[^"\n]*"|(?<![\w)\]}}.'])'[^'\n]*'|({NAME})"""
)


def twin(name: str, names: Iterable[str]) -> str | None:
    """Another of the names that differs from this one only in its alphabet, as a Greek beta does from `beta`."""
    spelling = in_latin(name)
    return next((each for each in names if each != name and in_latin(each) == spelling), None)


def greek_warning(text: str) -> str | None:
    """The warning for a `.mod` text with names that Dynare would refuse, or None if it has none."""
    if text.isascii():
        return None
    names = dict.fromkeys(_NAME_OR_FREE_TEXT.findall(text))
    greek = [name for name in names if not name.isascii()]
    if not greek:
        return None
    example = in_latin(greek[0])
    while example in names:
        example += "_"
    message = f"Dynare would refuse this text, because it takes no Greek letters in names: {listing(greek)}"
    return compose(message, hint=f"dynnb reads it as it is; for Dynare, spell them out, as in {example} for {greek[0]}")
