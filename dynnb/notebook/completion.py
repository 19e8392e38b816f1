"""Tab completion of keywords, options and model names inside a `%%dynare` cell."""

import re
from typing import Any

from dynnb.commands.checking import option_forms
from dynnb.commands.conditions.shapes import SHAPES
from dynnb.commands.context import Context
from dynnb.commands.declaration import declarations
from dynnb.language.greek import NAME
from dynnb.language.keywords import BLOCK_WORDS, DECLARATIONS
from dynnb.model.symbols import FUNCTIONS, NOUNS
from dynnb.session import Session

_DECLARATION = re.compile(rf"\b({'|'.join(sorted(DECLARATIONS))})\b([^;]*);")
_NOT_NAMES = re.compile(r"//.*|%.*|\$[^$]*\$|'[^']*'|\([^)]*\)|@#.*")


def candidates(cell: str, before: str, namespace: dict[str, Any]) -> dict[str, str]:
    """Each word that can stand after `before` in this cell, with its kind."""
    tables = declarations(is_continuous=False), declarations(is_continuous=True)
    if opened := re.search(r"(\w+)\s*\((?:[^()=;]*(?:=[^(),;]*)?,)*\s*\w*$", before):
        forms = [form for table in tables if opened[1] in table for form in option_forms(table[opened[1]]).values()]
        if forms:
            return {form.rstrip("?"): "option" for form in forms}
    words = dict.fromkeys([*FUNCTIONS, *SHAPES], "function")
    words |= dict.fromkeys([*tables[0], *tables[1], *BLOCK_WORDS], "keyword")
    if context := session_context(cell, namespace):
        words |= {name: "helper" for name in context.workspace.variables if "." not in name}
        words |= {name: NOUNS[symbol.kind] for name, symbol in context.symbols.by_name.items()}
    return declared_in(cell) | words


def session_context(cell: str, namespace: dict[str, Any]) -> Context | None:
    """The context of the session that the cell's first line names, as far as it has run."""
    name = re.match(r"\s*%%dynare(?:[ \t]+(?:-o[ \t]+\w+|--output[ =]+\w+|--(?!input|output)\w+))*[ \t]+(\w+)", cell)
    session = namespace.get(name[1] if name else "dynare")
    return session._execution.context if isinstance(session, Session) else None


def declared_in(cell: str) -> dict[str, str]:
    """The names that the cell declares, each with its keyword. The cell is being written, so it may not parse."""
    found = _DECLARATION.findall(_NOT_NAMES.sub(" ", cell))
    return {name: keyword for keyword, names in reversed(found) for name in re.findall(NAME, names)}
