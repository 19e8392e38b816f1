"""The errors and the warning that dynnb raises, and how they point at the user's text."""

import difflib
import unicodedata
import warnings
from collections.abc import Iterable
from typing import Protocol

# The Greek letters that look like Latin ones.
_LOOK_LATIN = "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7\u03bf"
_LOOKALIKES = dict(zip(_LOOK_LATIN, "ABEZHIKMNOPTYXo"))


class Place(Protocol):
    """A stretch of the user's text."""

    def quote(self) -> str:
        """Where it is, its line, and carets under it."""


def compose(message: str, place: Place | None = None, hint: str | None = None) -> str:
    """Say what is wrong, show the line, and offer one next step."""
    parts = [message]
    if place is not None:
        parts.append(place.quote())
    if hint:
        parts.append(f"  hint: {hint}")
    return "\n".join(parts)


def in_latin(name: str) -> str:
    """The name with its Greek letters spelt out, as 'beta' or 'Gamma'."""
    return name if name.isascii() else "".join(map(_latin_letter, unicodedata.normalize("NFKC", name)))


def _latin_letter(letter: str) -> str:
    description = unicodedata.name(letter, "")
    if letter in _LOOKALIKES or not description.startswith("GREEK"):
        return _LOOKALIKES.get(letter, letter)
    spelling = description.split()[-1].replace("LAMDA", "LAMBDA")
    return spelling.title() if letter.isupper() else spelling.lower()


def closest(word: str, candidates: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The candidate that `word` is most likely a misspelling of, if any is near."""
    by_lower_case = {in_latin(candidate).lower(): candidate for candidate in candidates if candidate != word}
    matches = difflib.get_close_matches(in_latin(word).lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def listing(words: Iterable[str], most: int = 8) -> str:
    """'a, b and c', cut short after `most` words."""
    items = list(words)
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def point_name(names: Iterable[object], values: Iterable[float]) -> str:
    """'a = 1, b = 2'."""
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, values))


def counted(number: int, noun: str) -> str:
    """'1 period', or '2 periods'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


class DynnbError(Exception):
    """Any failure that dynnb reports: the base of `ModelError` and `SolveError`.

    Its text says what is wrong, shows the line, and offers a next step. A cell that raises it changes nothing.

    Parameters
    ----------
    message : str
        What is wrong, in the model's terms.
    place : Place, optional
        The stretch of the model's text to quote.
    hint : str, optional
        One next step.
    """

    def __init__(self, message: str, place: Place | None = None, hint: str | None = None) -> None:
        super().__init__(compose(message, place, hint))
        self._message = message

    def _render_traceback_(self) -> list[str]:
        # IPython shows this in place of a traceback: the mistake is in the model, not in Python.
        return [f"\x1b[31m{type(self).__name__}\x1b[0m: {self}"]


class ModelError(DynnbError):
    """The model's text or an argument is wrong, or asks for something that dynnb does not support.

    It takes the arguments of `DynnbError`.

    Examples
    --------
    >>> try:
    ...     dynnb.run("var y; parameters alpha; model; y = alpah; end;")
    ... except dynnb.ModelError as error:
    ...     print(error)
    'alpah' is not declared
    ...
      hint: did you mean the parameter 'alpha'?
    """


class SolveError(DynnbError):
    """A steady state, a path or a decision rule could not be found.

    It takes the arguments of `DynnbError`. In a loop over calibrations, catch it to pass over those with no solution.

    Examples
    --------
    >>> try:
    ...     dynnb.run("var y; varexo e; model; y = 2*y(-1) + e; end; stoch_simul(order=1);")
    ... except dynnb.SolveError:
    ...     print("explosive")
    explosive
    """


def headline(error: DynnbError) -> str:
    """What is wrong, without the quoted line and the hint."""
    return error._message.partition("\n")[0]


class DynnbWarning(UserWarning):
    """The result stands, but may not be the one that was meant.

    Unlike most Python warnings, it is shown each time. The `warnings` module can silence it, or make it an error.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", dynnb.DynnbWarning)
    ...     session = dynnb.run("var y; model; y = 1; end; steady;")
    """


def warn(text: str) -> None:
    """Issue a `DynnbWarning`."""
    # With no registry, Python repeats the warning each time: the second wrong path needs it as much as the first.
    warnings.warn_explicit(text, DynnbWarning, "<dynnb>", 0, module="dynnb")
