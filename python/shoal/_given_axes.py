"""Draws panels into the user's axes, beside what those hold already."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colors
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import _core
from ._marks import draw_series, typeset
from ._picture import PLAIN_TEXT, draw_frame, draw_legend, legend_style, root_of

# Okabe and Ito's.
SPARE_COLOURS = ["#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000"]


def hue_of(series: _core.Series) -> str | None:
    """None for the black and the grey of guides."""
    red, green, blue, _ = series.colour
    return None if red == green == blue else colors.to_hex((red, green, blue))


def recolouring(axes: Axes, panel: _core.Panel) -> dict[str | None, str]:
    """Another colour for a panel in a single one, if a curve there has that already."""
    hues = {hue_of(series) for series in panel.series} - {None}
    taken = {colors.to_hex(line.get_color()) for line in axes.lines}
    spare = [colour for colour in SPARE_COLOURS if colour not in taken]
    return {hues.pop(): spare[0]} if len(hues) == 1 and hues <= taken and spare else {}


def entries_in(axes: Axes) -> dict[str, Artist | None]:
    legend = axes.get_legend()
    if legend is None:
        handles, labels = axes.get_legend_handles_labels()
        return dict(zip(labels, handles, strict=True))
    texts = [text.get_text() for text in legend.get_texts()]
    return dict(zip(texts, legend.legend_handles, strict=True))


def widen(axes: Axes, letter: str, earlier: tuple[float, float]) -> None:
    low, high = getattr(axes, f"get_{letter}lim")()
    if low < high and (min(earlier) > 0 or getattr(axes, f"get_{letter}scale")() != "log"):
        axes.set(**{f"{letter}lim": (min(low, *earlier), max(high, *earlier))})


def add_panel(
    axes: Axes, panel: _core.Panel, picture: _core.Figure, given: Mapping[str, Any]
) -> None:
    earlier = {"x": axes.get_xlim(), "y": axes.get_ylim()} if axes.has_data() else {}
    entries, swap = entries_in(axes), recolouring(axes, panel)
    draw_frame(axes, panel, picture, is_alone=True)
    for letter, limits in earlier.items():
        if given[f"{letter}lim"] is None and panel.image is None:
            widen(axes, letter, limits)
    name = given["label"]
    for series in panel.series:
        artist = draw_series(axes, series, swap.get(hue_of(series)))
        if name and artist is not None and series.kind != "band" and hue_of(series):
            entries[typeset(name)], name = artist, None
    if len(panel.legend) > (4 if panel.image is None else 0):  # Inside, it would hide too much.
        draw_legend(axes, panel)
        return
    style = legend_style(panel.legend)
    for entry, label, sample in zip(panel.legend, style["labels"], style["handles"], strict=True):
        if hue_of(entry) not in swap:
            entries.setdefault(label, sample)
    if entries:
        style |= {"handles": list(entries.values()), "labels": list(entries), "borderpad": 0.4}
        axes.legend(**style | {"frameon": True, "handlelength": 2})


def draw_into(
    given_axes: Axes | Sequence[Axes], picture: _core.Figure, given: Mapping[str, Any]
) -> Figure:
    """`given` has the keywords of plot(), with a `label` only if it names a single result."""
    every = list(np.ravel(np.asarray(given_axes, dtype=object)))
    if not every or not all(isinstance(axes, Axes) for axes in every):
        raise ValueError("ax: expected matplotlib's Axes, or a list of them.")
    pairs = list(zip(every, (panel for row in picture.rows for panel in row), strict=False))
    for axes, panel in pairs:
        if (axes.name == "3d") != (panel.z is not None):
            wanted = "without a projection" if panel.z is None else "with projection='3d'"
            raise ValueError(f"ax: the panel {panel.letter or 'here'} needs axes {wanted}.")
    with matplotlib.rc_context(PLAIN_TEXT):
        for axes, panel in pairs:
            add_panel(axes, panel, picture, given)
        if given["title"]:
            every[0].set_title(typeset(picture.title))
    return root_of(every[0])
