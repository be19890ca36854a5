"""Draws an outcome's figures as SVG."""

import io
import math
import warnings
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure as Canvas

from analysis.outcome import Figure, Series

COLOURS = ("#1f5fa8", "#c8501e", "#2c8050", "#7a4aa0", "#8a6d00", "#444444")
INCHES = 4.8  # two stand side by side, on a screen or a little reduced on paper
MARKERS = "os^Dv+"
# Users' names stay text: no "$" starts a formula. The fixed salt makes the SVG reproducible.
STYLE: Any = {"text.parse_math": False, "font.size": 9, "svg.hashsalt": "metrobench", "svg.fonttype": "path"}


def to_svg(figure: Figure) -> str:
    """Draw a figure, and return it as SVG text. The same figure always gives the same text."""
    height = 3.6 if _crowded(figure) else 2.9
    if image := figure.image:  # to scale, beside its colour bar
        height = 0.8 + (INCHES - 1.6) * min(max(image.height / image.width if image.width else 1, 0.4), 1.2)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about missing glyphs and crowded labels
        canvas = Canvas(figsize=(INCHES, height))
        FigureCanvasSVG(canvas)  # so that the layout measures text as it will be drawn
        _draw(canvas, canvas.add_subplot(), figure)
        canvas.tight_layout()
        canvas.set_layout_engine(None)  # or saving would draw it all once more
        text = io.StringIO()
        canvas.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue()


def _draw(canvas: Canvas, axes: Axes, figure: Figure) -> None:
    if image := figure.image:
        drawn = axes.imshow(image.pixels, extent=(0, image.width, image.height, 0), cmap="cividis")
        canvas.colorbar(drawn, label=image.label)
    else:
        axes.grid(color="#e4e4e4")
        axes.set_axisbelow(True)
    for index, series in enumerate(figure.series):
        _draw_series(axes, series, index, over_image=image is not None)
    axes.set(xlabel=figure.x_label, ylabel=figure.y_label)
    if figure.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    if figure.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    if figure.categories:
        names = [name if len(name) <= 28 else name[:27] + "…" for name in figure.categories]
        slant: Any = {"rotation": 40, "ha": "right", "fontsize": 7.5} if _crowded(figure) else {}
        axes.set_xticks(range(len(names)), names, **slant)
    elif not image and all(x % 1 == 0 for series in figure.series for x in series.x if not math.isnan(x)):
        axes.locator_params(axis="x", integer=True)  # there is no reading 2.5
    if len(labels := [series.label for series in figure.series if series.label]) > 1:
        axes.legend(  # above the axes, where its marks cannot be taken for data
            loc="lower left",
            bbox_to_anchor=(0, 1.02),
            borderaxespad=0,
            ncols=max(1, min(len(labels), 60 // (max(map(len, labels)) + 6))),
            columnspacing=1,
            fontsize=7.5,
            facecolor="#9aa3ad" if image else "white",
            edgecolor="none",
        )


def _crowded(figure: Figure) -> bool:
    return len(figure.categories) * max(map(len, figure.categories), default=0) > 36


def _draw_series(axes: Axes, series: Series, index: int, over_image: bool) -> None:
    colour = ("#ffffff", "#ff6a4d", "#6ae0ff")[index % 3] if over_image else COLOURS[index % len(COLOURS)]
    if series.style == "bars":
        width = min((abs(b - a) for a, b in zip(series.x, series.x[1:], strict=False) if a != b), default=1.0)
        axes.bar(series.x, series.y, 0.9 * width, color=colour, label=series.label)
    elif series.style == "points":
        axes.errorbar(
            series.x,
            series.y,
            series.error if len(series.error) else None,
            fmt=MARKERS[index % len(MARKERS)],
            color=colour,
            markersize=7 if over_image else 3,
            fillstyle="none" if over_image else "full",
            linewidth=0.8,
            label=series.label,
        )
    else:
        axes.plot(
            series.x, series.y, "-" if series.style == "line" else "--", color=colour, label=series.label
        )
