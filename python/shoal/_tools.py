"""The commands that run no study."""

import pathlib
from typing import Any

import xarray

from . import _core
from ._flags import Path
from ._held import result_of
from ._keywords import suggests_keywords
from ._model import Model, file_of, name_of
from ._running import look_for_tools, run, warn


class Text(str):
    """A str that a prompt or a notebook shows line by line."""

    def __repr__(self) -> str:
        return self.rstrip("\n")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


@suggests_keywords
def show(result: xarray.Dataset | Path, *, csv: str | None = None) -> str:
    """The summary of a result with a list of its datasets, or the dataset that `csv` names."""
    own = result_of(result)
    name = None if csv is None else name_of(csv, "the name of a dataset")
    return Text(run(lambda _: own.describe() if name is None else own.csv(name)))


@suggests_keywords
def convert(model: Model | Path, *, output: Path | None = None, force: bool = False) -> str:
    """An XPPAUT model as TOML. `output` also writes it to a file, which must be new or `force`d."""
    file = file_of(model)
    text = file.toml()
    for warning in file.warnings():
        warn(warning)
    if output is not None:
        path = pathlib.Path(name_of(output, "a file"))
        if path.exists() and not force:
            raise ValueError(f"{path} exists already. Give another name, or add --force.")
        path.write_text(text, encoding="utf-8")
    return Text(text)


def devices() -> str:
    """The CPU, the GPUs and the compiler, or why there are none."""
    look_for_tools()
    return Text(_core.describe_devices())


@suggests_keywords
def check(model: Model | Path | None = None, *, only: str = "", speed: bool = False) -> bool:
    """Compare this machine's GPUs, CPU and reference path. Print how; True if they agree.

    Parameters
    ----------
    model
        Check this model, in place of the built-in table.
    only
        Run only the rows whose name holds this text.
    speed
        Time a set of workloads on the CPU and on each GPU.
    """
    if speed and model is not None:
        raise ValueError("speed times shoal's own workloads. Leave out the model.")
    file = None if model is None else file_of(model)
    rows = name_of(only, "a part of a row's name")
    outcome = run(
        lambda listener: _core.check(file, rows, bool(speed), listener),
        note=lambda text: print(text, end="", flush=True),
    )
    return outcome.failures == 0
