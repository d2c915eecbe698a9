"""The library's results as xarray Datasets."""

import math
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from . import _core
from ._flags import Path
from ._model import name_of

DTYPES = {_core.Type.REAL: np.float64, _core.Type.WHOLE: np.int64, _core.Type.CATEGORY: np.int8}
# A smaller file is read at once and closed, so that it may then be changed or removed.
LAZY_FROM_BYTES = 4e6

Key = tuple[int | slice, ...]


def read(result: _core.Result, header: _core.Header, key: Key | None = None) -> NDArray[Any]:
    """The steps of slices must be positive."""
    if header.type == _core.Type.TEXT:
        return np.array(result.labels(header.name), dtype=str).reshape(header.shape)
    parts = key if key is not None else (slice(None),) * len(header.shape)
    chosen = [range(size)[part] for size, part in zip(header.shape, parts, strict=True)]
    box = [[c.start, len(c), c.step] if isinstance(c, range) else [c, 1, 1] for c in chosen]
    values = result.read(header.name, box).astype(DTYPES[header.type], copy=False)
    return values.reshape([len(c) for c in chosen if isinstance(c, range)])


def as_in_xarray(attributes: Mapping[str, object]) -> dict[str, Any]:
    """From a file, it reads a list of one as that one alone."""
    return {
        name: value[0] if isinstance(value, list) and len(value) == 1 else value
        for name, value in attributes.items()
    }


def dataset_of(
    result: _core.Result, values_of: Callable[[_core.Result, _core.Header], object] = read
) -> xarray.Dataset:
    headers = result.headers()
    coordinates = {header.name for header in headers if header.axes == [header.name]}
    for header in headers:
        coordinates.update(str(header.attributes.get("coordinates", "")).split())
    variables = {}
    for header in headers:
        attributes = as_in_xarray(header.attributes)
        attributes.pop("coordinates", None)
        if "flag_meanings" in attributes:
            count = len(attributes["flag_meanings"].split())
            attributes["flag_values"] = np.arange(count, dtype=np.int8)
        is_small = header.type == _core.Type.TEXT or header.axes == [header.name]
        values = (read if is_small else values_of)(result, header)
        variables[header.name] = xarray.Variable(header.axes, values, attributes)
    return xarray.Dataset(
        {name: own for name, own in variables.items() if name not in coordinates},
        {name: own for name, own in variables.items() if name in coordinates},
        as_in_xarray(result.attributes()),
    )


class OpenFile:
    """A result on the disk. A copy in another process opens it again."""

    def __init__(self, path: str, run_id: object = None) -> None:
        self.result: _core.Result | None = _core.Result.open(path)
        self.path = os.path.abspath(path)
        self.run_id = self.result.attributes().get("run_id")
        if run_id not in (None, self.run_id):
            raise RuntimeError(f"{path} has been replaced by another run. Open it again.")

    def __reduce__(self) -> tuple[type["OpenFile"], tuple[str, object]]:
        return OpenFile, (self.path, self.run_id)

    def __deepcopy__(self, memo: object) -> "OpenFile":
        return self

    def acquire(self) -> _core.Result:
        result = self.result or OpenFile(self.path, self.run_id).acquire()
        self.result = result
        return result

    def close(self) -> None:
        self.result = None


class LazyValues(BackendArray):
    def __init__(self, file: OpenFile, header: _core.Header) -> None:
        self.file = file
        self.name, self.type, self.axes = header.name, header.type.name, header.axes
        self.shape = tuple(header.shape)
        self.dtype = np.dtype(DTYPES[header.type])

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.part)

    def part(self, key: Key) -> NDArray[Any]:
        header = _core.Header(self.name, _core.Type[self.type], self.axes, self.shape, {})
        return read(self.file.acquire(), header, key)


class LazyResult(BackendEntrypoint):
    """Reads through the library, which knows the cells that an unfinished run has not filled."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xarray.Dataset:
        file = OpenFile(filename_or_obj)
        dataset = dataset_of(
            file.acquire(), lambda _, header: indexing.LazilyIndexedArray(LazyValues(file, header))
        )
        dataset.set_close(file.close)
        return dataset


def open(file: Path) -> xarray.Dataset:
    """Open a result, also one that is unfinished or that `to_netcdf` has saved again.

    The values of a large file are read only when they are used.
    """
    path = name_of(file, "a result's file")
    result = _core.Result.open(path)
    if sum(8 * math.prod(header.shape) for header in result.headers()) < LAZY_FROM_BYTES:
        dataset = dataset_of(result)
    else:
        dataset = xarray.open_dataset(path, engine=LazyResult)
    dataset.encoding["source"] = os.path.abspath(path)
    return dataset
