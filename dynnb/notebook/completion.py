"""Tab completion of keywords, options and model names inside a `%%dynare` cell."""

import re
from typing import Any

from dynnb.commands.checking import option_forms
from dynnb.commands.conditions.shapes import SHAPES
from dynnb.commands.declaration import declarations
from dynnb.language.keywords import BLOCK_WORDS, DECLARATIONS
from dynnb.model.symbols import FUNCTIONS, NOUNS
from dynnb.session import Session

_DECLARATION = re.compile(rf"\b({'|'.join(sorted(DECLARATIONS))})\b([^;]*);")
_NOT_NAMES = re.compile(r"//.*|%.*|\$[^$]*\$|'[^']*'|\([^)]*\)|@#.*")


def candidates(cell: str, before: str, namespace: dict[str, Any]) -> dict[str, str]:
    """Each word that can stand after `before` in this cell, with its kind."""
    header, _, body = cell.lstrip().partition("\n")
    tables = declarations(is_continuous=False), declarations(is_continuous=True)
    if opened := re.search(r"(\w+)\s*\((?:[^()=;]*(?:=[^(),;]*)?,)*\s*\w*$", before):
        forms = [form for table in tables if opened[1] in table for form in option_forms(table[opened[1]]).values()]
        if forms:
            return {form.rstrip("?"): "option" for form in forms}
    words = dict.fromkeys([*FUNCTIONS, *SHAPES], "function")
    words |= dict.fromkeys([*tables[0], *tables[1], *BLOCK_WORDS], "keyword")
    name = re.match(r"%%dynare(?:\s+--\w+)*\s+(\w+)", header)
    session = namespace.get(name[1] if name else "dynare")
    if isinstance(session, Session):
        context = session._execution.context
        words |= {name: "helper" for name in context.workspace.variables if "." not in name}
        words |= {name: NOUNS[symbol.kind] for name, symbol in context.symbols.by_name.items()}
    # The cell is being written, so it may not parse.
    for keyword, names in _DECLARATION.findall(_NOT_NAMES.sub(" ", body)):
        words |= {word: words.get(word, keyword) for word in re.findall(r"[A-Za-z_]\w*", names)}
    return words
