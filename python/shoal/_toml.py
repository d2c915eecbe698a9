"""The tables of a model as the text of its file, which is what a result keeps.

A general writer would move inner tables to the end, and their order numbers the noises.
"""

import json
import math
import os
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ._flags import items_of, plain, refuse_dates, scalar_text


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
        if items and isinstance(items[0], str):
            refuse_dates(items[0])
        return "[" + ", ".join(map(value_text, items)) + "]"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int) and abs(value) >= 2**63:
        return quoted(str(value))
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number.")
    text = scalar_text(value)
    return quoted(text) if isinstance(value, str | os.PathLike) else text


def pair_text(key: object, value: object) -> str:
    try:
        return f"{key_text(key)} = {value_text(value)}"
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def series_in(frame: pd.DataFrame, name: str) -> "pd.Series[Any]":
    """The index is the time, unless it only counts the rows of two columns."""
    only_counts = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    if only_counts and frame.shape[1] == 2:
        time = 1 if frame.columns[0] == name else 0
        return pd.Series(frame.iloc[:, 1 - time].to_numpy(), frame.iloc[:, time].to_numpy())
    # An index without a name may be what is left of the row numbers, as after dropna().
    if frame.shape[1] == 1 or (name in frame.columns and frame.index.name is not None):
        return frame[name] if name in frame.columns else frame.iloc[:, 0]
    raise ValueError(
        f"tables: {name}: it is not clear which columns are the time and the value. Give a Series "
        "whose index is the time, as from frame.set_index('day')['rain']."
    )


def measured(table: object, name: str) -> object:
    """A Series or a DataFrame as the rows of one of [tables]."""
    table = series_in(table, name) if isinstance(table, pd.DataFrame) else table
    if not isinstance(table, pd.Series):
        return table
    # Text would be read as an expression, and 2020-01-01 as a difference.
    for part, kind in (("index", table.index.dtype), ("values", table.dtype)):
        if not pd.api.types.is_numeric_dtype(kind):
            raise ValueError(
                f"tables: {name}: the {part} must be numbers, not {kind}. For dates, give "
                "(index - index[0]) / pandas.Timedelta(days=1), or the like in the model's unit."
            )
    if table.hasnans:
        raise ValueError(
            f"tables: {name}: the value at {table.index[table.isna()][0]} is missing. Leave such "
            "rows out with dropna(), and the table joins their neighbours."
        )
    return {"x": table.index, "y": table}


def document(tables: Mapping[str, object]) -> str:
    head, body = [], []
    for name, table in tables.items():
        table = table.to_dict() if isinstance(table, pd.Series) else table
        if name == "tables" and isinstance(table, Mapping):
            table = {key: measured(value, key) for key, value in table.items()}
        if isinstance(table, Mapping):
            body += ["", f"[{name}]", *(pair_text(*pair) for pair in table.items())]
        elif isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
            for row in table:
                body += ["", f"[[{name}]]", *(pair_text(*pair) for pair in row.items())]
        elif table is not None:
            head.append(pair_text(name, table))
    return "\n".join(head + body).lstrip("\n") + "\n"
