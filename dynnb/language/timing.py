"""Whether a text is in discrete or in continuous time."""

from collections.abc import Iterable

from dynnb.language.syntax import Keyworded, Statement, flatten

ROLES, DOMAINS = ("state", "jump"), ("positive", "negative", "boundaries")


def is_continuous(statements: Iterable[Statement]) -> bool:
    """Whether the statements hold `simulate`, or a `var` with a role or a domain."""
    return any(
        each.keyword == "simulate" or (each.keyword == "var" and any(o.name in ROLES + DOMAINS for o in each.options))
        for each in flatten(statements)
        if isinstance(each, Keyworded)
    )
