"""What the functions in _commands do with their keywords."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import xarray

from . import _core, _results
from ._cases import add_cases
from ._flags import Path, spelt
from ._held import result_of
from ._keywords import suggests_keywords as suggests_keywords
from ._model import file_of, name_of
from ._running import run, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FLAGS = {command.name: command.flags for command in _core.commands()}


def planned(plan: str, is_quiet: object) -> xarray.Dataset:
    if not is_quiet:
        print(plan, end="")
    return xarray.Dataset(attrs={"plan": plan})


def study(command: str, model: object, given: Mapping[str, object]) -> xarray.Dataset:
    own = _core.Study(command, file_of(model))
    if not isinstance(given["cases"], str | os.PathLike | None):
        add_cases(own, given["cases"])
        given = {**given, "cases": None}
    for name, text in spelt(FLAGS[command], given):
        own.add(name, text)
    if given["output"] is None:
        computed = run(own.compute)
        if computed.result is None:
            return planned(computed.summary, given["quiet"])
        return _results.dataset_of(computed.result)
    outcome = run(own.run)
    if not outcome.result.name:
        return planned(outcome.summary, given["quiet"])
    return _results.open(outcome.result)


def assigned(flags: Sequence[_core.FlagInfo], given: Mapping[str, object]) -> list[str]:
    return [f"{name}={text}" for name, text in spelt(flags, given)]


def resume(file: Path, given: Mapping[str, object]) -> xarray.Dataset:
    path = name_of(file, "a result's file")
    flags = assigned(_core.resume_flags(), given)
    return _results.open(run(lambda listener: _core.resume(path, flags, listener)).result)


def plot(
    given_results: Sequence[object],
    axes: Axes | Sequence[Axes] | None,
    output: Path | None,
    given: Mapping[str, object],
) -> Figure:
    from . import _given_axes, _picture  # Importing matplotlib takes longer than most studies.

    each = [
        one for own in given_results for one in (own if isinstance(own, list | tuple) else [own])
    ]
    results = [
        result_of(own, f"result {number}" if len(each) > 1 else "the result")
        for number, own in enumerate(each, 1)
    ]
    # In given axes, even a single result may need its name in the legend.
    name = given["label"] if axes is not None and len(each) == 1 else None
    name = name if isinstance(name, str) else None
    flags = assigned(_core.plot_flags(), {**given, "label": None} if name else given)
    warnings: list[str] = []
    description = run(lambda _: _core.describe_picture(results, flags, warnings.append))
    for text in warnings:
        warn(text)
    if axes is None:
        figure = _picture.new_figure(description, has_own_dpi=given["dpi"] is not None)
    else:
        figure = _given_axes.draw_into(axes, description, {**given, "label": name})
    if output is not None:
        figure.savefig(name_of(output, "a picture's file"), dpi=description.dpi)
    return figure
