"""The tables of a model as the text of its file, which is what a result keeps.

A general writer would move inner tables to the end, and their order numbers the noises.
"""

import json
import os
import re
from collections.abc import Mapping

import pandas as pd

from ._flags import items_of, plain, scalar_text


def quoted(text: str) -> str:
    # JSON's escapes are TOML's too, but for this one character.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def key_text(key: object) -> str:
    text = scalar_text(key)
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else quoted(text)


def value_text(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(pair_text(*pair) for pair in value.items()) + " }"
    value = plain(value)
    if (items := items_of(value)) is not None:
        return "[" + ", ".join(map(value_text, items)) + "]"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int) and abs(value) >= 2**63:
        return quoted(str(value))
    text = scalar_text(value)
    return quoted(text) if isinstance(value, str | os.PathLike) else text


def pair_text(key: object, value: object) -> str:
    try:
        return f"{key_text(key)} = {value_text(value)}"
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def measured(table: object) -> object:
    """A Series, or a DataFrame of two columns, as the rows of one of [tables]."""
    if isinstance(table, pd.Series):
        return {"x": table.index, "y": table}
    if isinstance(table, pd.DataFrame):
        if table.shape[1] != 2:
            raise ValueError("tables: give two columns, the time and the value, or a Series.")
        return {"x": table.iloc[:, 0], "y": table.iloc[:, 1]}
    return table


def document(tables: Mapping[str, object]) -> str:
    head, body = [], []
    for name, table in tables.items():
        table = table.to_dict() if isinstance(table, pd.Series) else table
        if name == "tables" and isinstance(table, Mapping):
            table = {key: measured(value) for key, value in table.items()}
        if isinstance(table, Mapping):
            body += ["", f"[{name}]", *(pair_text(*pair) for pair in table.items())]
        elif isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
            for row in table:
                body += ["", f"[[{name}]]", *(pair_text(*pair) for pair in row.items())]
        elif table is not None:
            head.append(pair_text(name, table))
    return "\n".join(head + body).lstrip("\n") + "\n"
