"""Lays out the library's description of a picture with matplotlib."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from . import _core
from ._marks import draw_image, draw_series, legend_sample, typeset

POINTS = 72  # In an inch.
# The command line's sizes, for a figure that has its size. Given axes keep the user's style.
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.labelsize": 9,
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.fontsize": 8,
}
# A user's text must not reach LaTeX.
PLAIN_TEXT: dict[Any, Any] = {"text.usetex": False, "text.parse_math": True}


def set_axis(axes: Axes, letter: str, axis: _core.Axis, has_labels: bool = True) -> None:
    scale = "log" if axis.logarithmic else "linear"
    label = typeset(axis.label) if has_labels else ""
    axes.set(**{f"{letter}scale": scale, f"{letter}label": label})
    own = getattr(axes, f"{letter}axis")
    if axis.ticks:
        own.set_ticks([at for at, _ in axis.ticks], [typeset(text) for _, text in axis.ticks])
        own.set_minor_locator(NullLocator())
    elif not axis.logarithmic:
        own.set_major_locator(MaxNLocator(4 if axes.name == "3d" else "auto", steps=[1, 2, 5, 10]))
    elif 0.7 < abs(np.log10(axis.high / axis.low)) < 2.5:  # Too few powers of ten to read it by.
        own.set_major_locator(LogLocator(subs=(1, 2, 5)))
        own.set_major_formatter("{x:g}")
        own.set_minor_formatter("")
    axes.set(**{f"{letter}lim": (axis.low, axis.high)})
    if not has_labels:
        own.set_tick_params(labelbottom=False)


def legend_style(entries: Sequence[_core.Series]) -> dict[str, Any]:
    has_lines = any(entry.kind == "line" for entry in entries)
    return {
        "handles": [legend_sample(entry) for entry in entries],
        "labels": [typeset(entry.label) for entry in entries],
        "frameon": False,
        "handlelength": 2.2 if has_lines else 1.1,
        "handletextpad": 0.45,
        "labelspacing": 0.3,
        "columnspacing": 1.1,
        "borderpad": 0,
    }


def columns_within(entries: Sequence[_core.Series], width: float) -> int:
    """The most that fit, by the usual widths of a sample and of a letter in points."""
    sample = 30 if any(entry.kind == "line" for entry in entries) else 21
    widths = np.array([sample + 4.2 * len(entry.label) for entry in entries])
    for columns in range(len(entries), 1, -1):
        if sum(column.max() for column in np.array_split(widths, columns)) <= width:
            return columns
    return 1


def draw_legend(axes: Axes, panel: _core.Panel) -> None:
    style = legend_style(panel.legend)
    if (place := panel.legend_place) is not None:
        across = "left" if place[0] < 0.5 else "right"
        up = "center" if abs(place[1] - 0.5) < 0.01 else "lower" if place[1] < 0.5 else "upper"
        style["loc"] = f"{up} {across}"
        axes.legend(**style)
    else:
        # Under the labels of the x axis, whose height is in points.
        lines = 1 + panel.x.label.count("\n")
        drop = (1.9 + 1.35 * lines) * matplotlib.rcParams["font.size"] if panel.has_x_labels else 3
        below = matplotlib.transforms.offset_copy(
            axes.transAxes, root_of(axes), y=-drop, units="points"
        )
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            borderaxespad=0.2,
            ncols=columns_within(panel.legend, panel.width + 35),
            **style,
        )


def root_of(axes: Axes) -> Figure:
    figure: Any = axes.figure
    root: Figure = figure.figure  # That of a subfigure, or the figure itself.
    return root


def draw_map(axes: Axes, image: _core.Image, needs_bar: bool, height: float) -> None:
    mapped = draw_image(axes, image)
    bar = image.bar
    if bar is None or not (bar.is_shown or needs_bar):
        return
    ends = ["neither", "min", "max", "both"][bar.exceeds_low + 2 * bar.exceeds_high]
    drawn = axes.figure.colorbar(
        mapped, ax=axes, extend=ends, label=typeset(bar.axis.label), pad=0.03, aspect=height / 8
    )
    ticks = bar.axis.ticks
    drawn.set_ticks([at for at, _ in ticks], labels=[typeset(text) for _, text in ticks])
    drawn.minorticks_off()


def draw_frame(axes: Axes, panel: _core.Panel, picture: _core.Figure, is_alone: bool) -> None:
    """All but the series. A panel that is alone cannot count on others for labels or a bar."""
    set_axis(axes, "x", panel.x, is_alone or panel.has_x_labels)
    set_axis(axes, "y", panel.y)
    if panel.z is not None:
        set_axis(axes, "z", panel.z)
        in_space: Any = axes
        in_space.view_init(picture.elevation, picture.azimuth)
        in_space.set_box_aspect((1, 1, 1), zoom=0.9)
        in_space.tick_params(pad=-2)
        for own in (in_space.xaxis, in_space.yaxis, in_space.zaxis):
            own.labelpad = -5
    letter = "" if is_alone or not panel.letter else rf"$\mathbf{{{panel.letter}}}$ "
    axes.set_title(letter + typeset(panel.title), loc="center" if is_alone else "left")
    if panel.image is not None:
        draw_map(axes, panel.image, is_alone, panel.height)
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))


def draw_heading(figure: Figure, picture: _core.Figure) -> float:
    """Returns the share of the height that is left."""
    top = picture.height - 5
    if picture.title:
        figure.suptitle(
            typeset(picture.title),
            x=6 / picture.width,
            y=top / picture.height,
            ha="left",
            size=10,
            weight="bold",
        ).set_in_layout(False)
        top -= 13 * (1 + picture.title.count("\n"))
    if picture.subtitle:
        place = 6 / picture.width, top / picture.height
        figure.text(*place, typeset(picture.subtitle), va="top", size=8, color="#444444")
        top -= 11 * (1 + picture.subtitle.count("\n"))
    return top / picture.height if picture.title or picture.subtitle else 1


def new_figure(picture: _core.Figure, has_own_dpi: bool) -> Figure:
    from matplotlib import pyplot

    rows = picture.rows
    with matplotlib.rc_context(STYLE | PLAIN_TEXT):
        figure = pyplot.figure(
            figsize=(picture.width / POINTS, picture.height / POINTS),
            dpi=picture.dpi if has_own_dpi else max(matplotlib.rcParams["figure.dpi"], 130),
        )
        figure.set_layout_engine("constrained", rect=(0, 0, 1, draw_heading(figure, picture)))
        heights = [row[0].height for row in rows]
        is_even = len({len(row) for row in rows}) == 1
        page = figure.add_gridspec(len(rows), len(rows[0]) if is_even else 1, height_ratios=heights)
        for k, row in enumerate(rows):
            # In one grid, the frames of a column line up.
            grid, line = (page, k) if is_even else (page[k].subgridspec(1, len(row)), 0)
            for column, panel in enumerate(row):
                projection = None if panel.z is None else "3d"
                axes = figure.add_subplot(grid[line, column], projection=projection)
                draw_frame(axes, panel, picture, is_alone=False)
                for series in panel.series:
                    draw_series(axes, series)
                if panel.legend and not picture.legend:
                    draw_legend(axes, panel)
        if entries := picture.legend:
            figure.legend(
                loc="outside lower center",
                ncols=columns_within(entries, picture.width),
                **legend_style(entries),
            )
    return figure
