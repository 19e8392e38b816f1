"""Python values for a cell. Numbers become assignments at its top, so that `to_mod()` holds them too."""

import re
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from dynnb.commands.conditions.observations import COLUMNS_FIELD, INDEX_FIELD
from dynnb.errors import ModelError
from dynnb.language.greek import NAME
from dynnb.language.macro_values import MacroValue
from dynnb.language.printer import literal

_NAME = re.compile(NAME)


def macro_value(name: str, value: object) -> MacroValue:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple | range):
        items = [macro_value(name, item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    if hasattr(value, "__array__"):
        return macro_value(name, np.asarray(value).tolist())
    raise ModelError(
        f"'{name}' is a {type(value).__name__}", hint="pass a number, a string, a list, an array or a Series"
    )


def check_names(values: Mapping[str, object]) -> None:
    for name in values:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise ModelError(f"{name!r} cannot be a name in a model", hint="use Latin or Greek letters, digits and '_'")


def assignments(name: str, value: object) -> list[str]:
    """A DataFrame becomes a structure with a field for each column of numbers, and its index and names."""
    if not isinstance(value, pd.DataFrame):
        return [line] if (line := _assignment(name, value)) else []
    if not value.columns.is_unique:
        raise ModelError(f"the DataFrame '{name}' has two columns of one name")
    numbers = value.select_dtypes(["number", "bool"]).astype(float)
    columns = {str(label).strip(): column for label, column in numbers.items() if _NAME.fullmatch(str(label).strip())}
    lists = {COLUMNS_FIELD: columns, INDEX_FIELD: (" ".join(str(label).split()) for label in value.index)}
    lines = [f"{name}.{field} = {{{', '.join(map(_quoted, texts))}}};" for field, texts in lists.items()]
    return lines + [line for label, column in columns.items() for line in assignments(f"{name}.{label}", column)]


def _quoted(text: str) -> str:
    return "'{}'".format(text.replace("'", "''"))


def _assignment(name: str, value: object) -> str | None:
    """The MATLAB line for a number, a vector (a column) or a matrix; None for anything else."""
    if isinstance(value, str):
        return None if "\n" in value or "\r" in value else f"{name} = {_quoted(value)};"
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    if array.dtype.kind not in "biuf" or array.ndim > 2:
        return None
    if array.ndim == 0:
        return f"{name} = {literal(float(array))};"
    rows = array.astype(float).reshape(len(array), -1 if array.size else 0)
    return f"{name} = [{'; '.join(', '.join(map(literal, row)) for row in rows)}];"
