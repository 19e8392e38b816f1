"""Tab completion of keywords, options and model names inside a `%%dynare` cell."""

import re
from typing import Any

from dynnb.commands.conditions.shapes import SHAPES
from dynnb.commands.table import CONTINUOUS, TABLE
from dynnb.language.keywords import DECLARATIONS
from dynnb.model.symbols import FUNCTIONS, NOUNS
from dynnb.session import Session

_IN_BLOCKS = ("end", "periods", "values", "stderr", "corr", "path", "add", "multiply", "exogenize", "endogenize")
_DECLARATION = re.compile(rf"\b({'|'.join(sorted(DECLARATIONS))})\b([^;]*);")
_NOT_NAMES = re.compile(r"//.*|%.*|\$[^$]*\$|'[^']*'|\([^)]*\)|@#.*")


def candidates(cell: str, before: str, namespace: dict[str, Any]) -> dict[str, str]:
    """Each word that can stand after `before` in this cell, with its kind."""
    header, _, body = cell.lstrip().partition("\n")
    if (command := re.search(r"(\w+)\s*\((?:[^()=;]*(?:=[^(),;]*)?,)*\s*\w*$", before)) and command[
        1
    ] in TABLE | CONTINUOUS:
        entries = [table[command[1]] for table in (TABLE, CONTINUOUS) if command[1] in table]
        if options := [word for entry in entries for word in f"{entry.honoured} {entry.inert}".split()]:
            return {option.rstrip("?"): "option" for option in options}
    words = dict.fromkeys([*FUNCTIONS, *SHAPES], "function") | dict.fromkeys(
        [*TABLE, *CONTINUOUS, *_IN_BLOCKS], "keyword"
    )
    name = re.match(r"%%dynare(?:\s+--\w+)*\s+(\w+)", header)
    session = namespace.get(name[1] if name else "dynare")
    if isinstance(session, Session):
        state = session._execution.state
        words |= {name: "helper" for name in state.workspace if "." not in name}
        words |= {name: NOUNS[symbol.kind] for name, symbol in state.symbols.by_name.items()}
    # The cell is being written, so it may not parse.
    for keyword, names in _DECLARATION.findall(_NOT_NAMES.sub(" ", body)):
        words |= {word: words.get(word, keyword) for word in re.findall(r"[A-Za-z_]\w*", names)}
    return words
