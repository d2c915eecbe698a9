"""A Dataset as a result that the library can summarise and draw."""

import functools
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray

from . import _core, _results
from ._model import name_of

Attribute = int | float | str | list[str]


def attributes_of(given: Mapping[Hashable, Any]) -> dict[str, Attribute]:
    """Those of the kinds that shoal writes."""
    kept: dict[str, Attribute] = {}
    for name, value in given.items():
        own = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if isinstance(own, list | tuple) and all(isinstance(item, str) for item in own):
            kept[str(name)] = list(own)
        elif isinstance(own, int | float | str) and not isinstance(own, bool):
            kept[str(name)] = own
    return kept


def header_of(name: Hashable, variable: xarray.Variable) -> _core.Header:
    kinds = dict.fromkeys("USOT", _core.Type.TEXT) | dict.fromkeys("biu", _core.Type.WHOLE)
    return _core.Header(
        str(name),
        kinds.get(variable.dtype.kind, _core.Type.REAL),
        [str(axis) for axis in variable.dims],
        variable.shape,
        attributes_of(variable.attrs),
    )


def restored(dataset: xarray.Dataset) -> dict[Hashable, xarray.Variable]:
    """Its variables along the axes that they came with, which sel() drops and transpose() turns."""
    variables = dict(dataset.variables)
    for entry in np.atleast_1d(dataset.attrs.get("shapes", [])):
        name, _, *sizes = str(entry).split()
        axes = tuple(size.rpartition("=")[0] for size in sizes)
        own = variables.get(name)
        if own is None or own.dims == axes:
            continue
        # An axis that is left with one value has become a coordinate without axes.
        kept = {axis for axis in axes if axis in dataset.coords and dataset[axis].ndim == 0}
        if {*own.dims, *kept} == set(axes):
            variables[name] = own.set_dims(axes)  # type: ignore[no-untyped-call, unused-ignore]
    return variables


def held(dataset: xarray.Dataset, name: str) -> _core.Result:
    if "shoal_version" not in dataset.attrs or "status" not in dataset:
        raise ValueError(
            "this Dataset lacks the attributes or the status of a shoal result. Give the result as "
            "it came, or draw this one with xarray's own plot()."
        )
    variables = restored(dataset)

    @functools.cache
    def whole(own: str) -> NDArray[Any] | None:
        """Indexing by xarray is slow, and worth it only for a large dataset in a file."""
        return variables[own].values if variables[own].size < 1e6 else None

    def read(own: str, box: Sequence[Sequence[int]]) -> NDArray[np.float64]:
        key = tuple(slice(first, first + count * step, step) for first, count, step in box)
        values = whole(own)
        part = variables[own][key].values if values is None else values[key]
        return np.ascontiguousarray(part, dtype=np.float64).reshape(-1)

    return _core.Result.held(
        name,
        attributes_of(dataset.attrs),
        [header_of(*pair) for pair in variables.items()],
        read,
        lambda own: [str(label) for label in variables[own].values.reshape(-1)],
    )


def result_of(given: object, name: str = "the result") -> _core.Result:
    """`name` stands for a Dataset that has no file."""
    if isinstance(given, xarray.DataArray):
        raise ValueError(
            f"expected a whole result, not one of its datasets. Give dataset={given.name!r} with "
            "the result, or use this array's own plot()."
        )
    if not isinstance(given, xarray.Dataset):
        path = name_of(given, "a result or its file")
        return held(_results.open(path), path)
    source = given.encoding.get("source")
    return held(given, os.path.relpath(source) if isinstance(source, str) else name)
