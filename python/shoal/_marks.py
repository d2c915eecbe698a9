"""The series and the images of a picture, as matplotlib's artists."""

import re
from typing import Any

import numpy as np
from matplotlib import colors
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from . import _core

# Each marker, and the size that gives it about the area of the circle.
MARKERS = {
    "circle": ("o", 1.0),
    "square": ("s", 0.89),
    "triangle": ("^", 1.25),
    "diamond": ("D", 0.92),
    "inverted_triangle": ("v", 1.25),
    "cross": ("X", 1.25),
}
# Beyond this many points, a series is a bitmap in a PDF or an SVG.
MOST_VECTORS = 20_000


def typeset(text: str) -> str:
    """A user's dollars stay dollars. A subscript comes from a name, so it holds no command."""
    text = text.replace("$", r"\$")
    return re.sub("\ufdd0(.*?)\ufdd1", r"$_\\mathregular{\1}$", text)


def rgba(colour: list[float]) -> tuple[float, float, float, float]:
    red, green, blue, opacity = colour
    return red, green, blue, opacity


def style_of(series: _core.Series, size: float, colour: list[float]) -> dict[str, Any]:
    if series.kind == "line":
        dashes = [length / series.size for length in series.dashes]  # matplotlib scales them.
        return {"color": rgba(colour), "lw": size, "ls": (0, dashes) if dashes else "-"}
    marker, reach = MARKERS[series.marker if size >= 1.2 else "circle"]
    is_open = series.is_open and size >= 1.2
    is_pale = colour[0] + 2 * colour[1] > 2.65  # It would be lost on white paper.
    edge = 0.95 if is_open else 0.4 if is_pale else 0
    return {
        "color": rgba(colour),
        "ls": "none",
        "marker": marker,
        "ms": 2 * size * reach - (edge if is_open else -edge),
        "mew": edge,
        "snap": False,  # Small dots on whole pixels would make stripes.
        "mfc": "white" if is_open else rgba(colour),
        "mec": tuple(0.55 * part for part in colour[:3]) if is_pale else rgba(colour),
    }


def legend_sample(entry: _core.Series) -> Artist:
    if entry.kind == "band":
        return Patch(fc=rgba(entry.colour), ec="#999999", lw=0.4)
    size = min(max(entry.size, 1.0), 1.8) if entry.kind == "line" else 2.6
    return Line2D([], [], **style_of(entry, size, [*entry.colour[:3], 1]))


def draw_arrows(axes: Axes, series: _core.Series) -> None:
    """One on each stretch within the frame, a little before its middle."""
    points = np.column_stack([series.x, series.y])
    shares: NDArray[np.float64] = (axes.transScale + axes.transLimits).transform(points)
    inside = np.flatnonzero(np.all((shares >= 0) & (shares <= 1), axis=1))
    to_data = (axes.transScale + axes.transLimits).inverted()
    for stretch in np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1):
        lengths = np.cumsum([0, *np.hypot(*np.diff(shares[stretch], axis=0).T)])
        if lengths[-1] < 0.06:
            continue
        ends = min(0.45 * lengths[-1], 0.22) + np.array([0, 0.015])
        tail, tip = to_data.transform(
            np.column_stack([np.interp(ends, lengths, along) for along in shares[stretch].T])
        )
        head = {
            "arrowstyle": "-|>",
            "color": series.colour[:3],
            "lw": 0,
            "shrinkA": 0,
            "shrinkB": 0,
            "mutation_scale": 7 + 5 * series.size,
        }
        axes.annotate("", tuple(tip), tuple(tail), arrowprops=head)


def draw_series(axes: Axes, series: _core.Series, hue: str | None = None) -> Artist | None:
    """The limits and the scales must be set. `hue` takes the place of its colour."""
    colour = series.colour if hue is None else [*colors.to_rgb(hue), series.colour[3]]
    x, y, z = series.x, series.y, series.z
    if x.size == 0:  # It only stands in the legend.
        return None
    common: dict[str, Any] = {"label": typeset(series.label), "rasterized": x.size > MOST_VECTORS}
    if series.kind == "band":
        if axes.get_yscale() == "log":
            y = np.where(y <= 0, min(axes.get_ylim()) / 10, y)
        return axes.fill_between(x, y, series.upper, fc=rgba(colour), lw=0, zorder=2, **common)
    if series.kind == "points" and series.size >= 2.5 and x.size < 500 and not z.size:
        # A large marker on the frame, such as an equilibrium on an axis, is drawn whole and last.
        shares = (axes.transScale + axes.transLimits).transform(np.column_stack([x, y]))
        is_inside = np.all(np.abs(shares[np.isfinite(x + y)] - 0.5) <= 0.5 + 1e-4)
        common |= {"zorder": 3, "clip_on": not is_inside, "in_layout": False}
    if series.kind == "line":
        common["solid_capstyle"] = "butt"
    coordinates = (x, y, z) if z.size else (x, y)
    (line,) = axes.plot(*coordinates, **style_of(series, series.size, colour), **common)
    if series.has_arrows and not z.size:
        draw_arrows(axes, series)
    return line


def norm_of(image: _core.Image) -> colors.Normalize:
    bar = image.bar
    if bar is None:
        return colors.Normalize(-0.5, len(image.colours) - 0.5)
    if bar.has_halves:
        return colors.TwoSlopeNorm(0, bar.axis.low, bar.axis.high)
    return (colors.LogNorm if bar.axis.logarithmic else colors.Normalize)(
        bar.axis.low, bar.axis.high
    )


def draw_image(axes: Axes, image: _core.Image) -> ScalarMappable:
    values = image.values.reshape(image.columns, image.rows).T
    missing = rgba(image.missing)
    listed = colors.ListedColormap([rgba(c) for c in image.colours] or [missing])
    palette = listed.with_extremes(bad=missing)
    if image.bar is None:
        palette = palette.with_extremes(under=missing, over=missing)
    else:
        # matplotlib would take these for missing values, where they lie beyond an end of the bar.
        low, high = image.bar.axis.low, image.bar.axis.high
        below = low / 2 if image.bar.axis.logarithmic else low - (high - low)
        values[values <= (0 if image.bar.axis.logarithmic else -np.inf)] = below
        values[values == np.inf] = high + (high - low)
    left, right, bottom, top = image.edges
    common: dict[str, Any] = {"cmap": palette, "norm": norm_of(image)}
    if "log" not in (axes.get_xscale(), axes.get_yscale()):
        return axes.imshow(
            values,
            extent=(left, right, bottom, top),
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            **common,
        )
    across = np.geomspace if axes.get_xscale() == "log" else np.linspace
    up = np.geomspace if axes.get_yscale() == "log" else np.linspace
    edges = across(left, right, image.columns + 1), up(bottom, top, image.rows + 1)
    return axes.pcolormesh(*edges, values, rasterized=True, **common)
