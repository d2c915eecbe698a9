"""Python's values as the text of flags. The form that --help shows for a flag decides how."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from . import _core
from ._running import warn

Path: TypeAlias = str | os.PathLike[str]
Whole: TypeAlias = int | np.integer[Any] | float | str
Number: TypeAlias = float | np.floating[Any] | np.integer[Any] | str
Numbers: TypeAlias = ArrayLike | Sequence[Number | None]
Texts: TypeAlias = str | Sequence[str]
# A dict of arrays, lists and numbers together has no closer type for a checker.
Value: TypeAlias = object
Cases: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]


def refuse_dates(text: str) -> None:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        raise ValueError(
            f"{text} would be read as a difference. Give a number in the model's unit."
        )


def plain(value: object) -> object:
    """Arrays and their scalars as Python's own lists and numbers, which keep every bit."""
    if np.ma.is_masked(value):
        raise ValueError("some values are masked. Leave them out, or fill them.")
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind in "mM":
            raise ValueError("dates and durations are not numbers. Give them in the model's unit.")
        return (array.astype(np.float64) if array.dtype.kind == "f" else array).tolist()
    return value


def items_of(value: object) -> list[object] | None:
    """None for a single value."""
    if isinstance(value, set | frozenset):
        raise ValueError("a set has no order. Give a list.")
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return list(value)
    return None


def scalar_text(value: object) -> str:
    if type(value) is float:
        return repr(value)  # The shortest text that reads back as the same bits.
    value = plain(value)
    if isinstance(value, str | os.PathLike):
        text: str = os.fspath(value)
        if "\0" in text:
            raise ValueError("the text holds a null character.")
        return text
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value))
    raise ValueError(f"expected a number or text, not {type(value).__name__} {value!r:.60}.")


def array_text(value: object) -> str:
    """A number, or a vector or a matrix in brackets."""
    value = plain(value)
    items = items_of(value)
    return scalar_text(value) if items is None else f"[{', '.join(map(array_text, items))}]"


def list_text(value: object, form: str) -> str:
    """A value that may have several parts, such as the times of T1,T2 or the ends of A:B."""
    if form == "VALUE":
        return array_text(value)
    value = plain(value)
    items = items_of(value)
    if items is None:
        if isinstance(value, bool):
            raise ValueError(f"expected {form}, not {value}.")
        return scalar_text(value)
    is_list = "," in form or form.endswith("COUNT")  # An array is the values of an axis.
    separator = "," if is_list else ":" if ":" in form else "x" if form == "WxH" else None
    if separator is None:
        raise ValueError("expected a single value, not several.")
    if not items:
        raise ValueError("there are no values.")
    if items_of(items[0]) is not None:
        raise ValueError("expected values in one dimension.")
    if isinstance(items[0], str):
        refuse_dates(items[0])
    return separator.join("" if x is None and not is_list else scalar_text(x) for x in items)


def looks_like_range(value: object) -> bool:
    return isinstance(value, tuple) and len(value) == 3 and isinstance(value[2], Integral)


def assignments(given: Mapping[object, object], form: str) -> list[str]:
    parts = re.fullmatch(r"[^=:]*([=:])\]?(.*?)\]?", form)
    if parts is None:
        raise ValueError("expected text or a list of texts, not a dict.")
    texts = []
    for name, value in given.items():
        if form.endswith("COUNT") and looks_like_range(value):
            warn(
                f"vary: the tuple {value} gives {name} these three values. For a range, use "
                "numpy.linspace. A list of three values gets no warning."
            )
        try:
            texts.append(scalar_text(name) + parts[1] + list_text(value, parts[2]))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return texts


def row_text(row: Mapping[object, object]) -> str:
    if "," in str(row.get("name", "")):
        raise ValueError("a name here cannot hold a comma. In a table for cases= it can.")
    return ",".join(f"{scalar_text(name)}={scalar_text(value)}" for name, value in row.items())


def repeated_texts(value: object, form: str) -> list[str]:
    if isinstance(value, pd.Series) and "=" in form and value.index.inferred_type == "string":
        value = value.to_dict()  # Such as a row of a table.
    if isinstance(value, Mapping):
        return [row_text(value)] if re.search("=.*,.*=", form) else assignments(value, form)
    items = items_of(plain(value))
    if items is None:
        return [scalar_text(value)]
    return [text for item in items for text in repeated_texts(item, form)]


def keyword_of(flag: _core.FlagInfo) -> str:
    return flag.name.replace("-", "_")


def texts_of(flag: _core.FlagInfo, value: object) -> list[str]:
    """What stands after each use of the flag."""
    try:
        if flag.repeatable:
            return repeated_texts(value, flag.value)
        if flag.value:
            return [list_text(value, flag.value)]
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"expected True or False, not {value!r:.60}.")
        return ["true" if value else "false"]
    except ValueError as error:
        raise ValueError(f"{keyword_of(flag)}: {error}") from None


def spelt(flags: Iterable[_core.FlagInfo], given: Mapping[str, object]) -> list[tuple[str, str]]:
    """Names and texts, for the flags whose keywords are not None."""
    return [
        (flag.name, text)
        for flag in flags
        if given.get(keyword_of(flag)) is not None
        for text in texts_of(flag, given[keyword_of(flag)])
    ]
