"""A DataFrame or a dict of columns as a table of cases."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core


def columns_of(table: object) -> list[tuple[str, Any]]:
    if isinstance(table, np.ndarray) and table.dtype.names:
        return [(name, table[name]) for name in table.dtype.names]
    if isinstance(table, Mapping) and any(isinstance(own, pd.Series) for own in table.values()):
        try:
            table = pd.DataFrame(dict(table))  # It pairs their values by label.
        except ValueError as error:
            raise ValueError(f"cases: the columns do not line up: {error}.") from None
    if isinstance(table, Mapping):
        return [(str(name), column) for name, column in table.items()]
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"cases: expected a file, a DataFrame or a dict of columns, not {type(table).__name__}."
            " For a list of rows, use case=."
        )
    columns: list[tuple[str, Any]] = [(str(name), column) for name, column in table.items()]
    has_names = any(name.lower() == "name" for name, _ in columns)
    for level, name in enumerate(table.index.names):
        index = table.index.get_level_values(level)
        if index.inferred_type in ("string", "categorical") and table.index.nlevels == 1:
            columns += [] if has_names else [("name", [str(label) for label in index])]
        elif name is not None:  # set_index() may have put a parameter there.
            columns.append((str(name), index))
    return columns


def numbers_in(heading: str, column: NDArray[Any]) -> NDArray[np.float64]:
    if column.dtype.kind not in "biuf":
        for row, value in enumerate(column):
            if not isinstance(value, Real) or column.dtype.kind != "O":
                raise ValueError(
                    f"cases: the column '{heading}' has '{value!s:.60}' in row {row}, counted "
                    "from 0, which is no number. A column of labels must be headed 'name'."
                )
    return np.ascontiguousarray(column, dtype=np.float64)


def add_cases(study: _core.Study, table: object) -> None:
    headings, columns, names = [], [], []
    for heading, given in columns_of(table):
        column = np.asarray(given)
        if column.ndim != 1 or np.ma.is_masked(given):
            raise ValueError(f"cases: the column '{heading}' must list one value for each case.")
        if heading in ("name", "Name", "NAME") and column.dtype.kind not in "iuf":
            names = ["" if pd.isna(label) else str(label) for label in column]
        else:
            headings.append(heading)
            columns.append(numbers_in(heading, column))
    study.add_cases(headings, columns, names)
