"""Draws an outcome's `Figure`.

The number of points drawn is bounded, however long the series.
"""

import html
import math
import textwrap
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QRectF, QSize, Qt
from PyQt6.QtGui import QColor, QShowEvent
from PyQt6.QtWidgets import QWidget

from analysis.outcome import Figure, Image, Series
from app.gui import theme
from app.gui.widgets import Choice, column, em, is_theme_change

MAX_SYMBOLS = 1500  # beyond it, points are drawn as their envelope
MAX_DRAWN = 4000
SYMBOLS = ("o", "s", "t1", "d", "t", "+")
DASHES = ((None, (12, 2, 2, 2), (2, 2)), ((5, 4), (5, 3, 1, 3), (1, 4)))  # lines differ in more than colour
OVER_IMAGE = ("#ff3df0", "#ff6a4d", "#00c8e0")


class _Axis(pg.AxisItem):
    """An axis that labels its ticks with category names or with numbers written in full.

    It never uses a scale factor, nor cuts a value such as 100.000021 to six digits.
    """

    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        self.names: Sequence[str] = ()

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if self.names:
            return [(1.0, [float(at) for at in range(len(self.names)) if low <= at <= high])]
        return list(super().tickValues(low, high, size))

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.names:
            return [self.names[round(value)] for value in values]
        if self.logMode:
            return [self._log_label(value) for value in values]
        if not 1e-10 < spacing < 1e8:
            return [f"{value if abs(value) > spacing / 1e3 else 0:.12g}" for value in values]
        places = len(f"{spacing:.10f}".rstrip("0").partition(".")[2])
        return [f"{round(value, places) + 0.0:.{places}f}" for value in values]

    def _log_label(self, exponent: float) -> str:
        """Return the label of a logarithmic tick, or "" if its decade has no room for it."""
        length = self.width() / 2 if self.orientation == "bottom" else self.height()  # labels are wide
        decade = length / max(abs(self.range[1] - self.range[0]), 1e-9)  # in pixels
        labelled = "123456789" if decade > 350 else "125" if decade > 55 else "1"
        value = float(f"{10.0 ** min(exponent, 300):.3g}")
        return f"{value:g}" if f"{value:e}"[0] in labelled else ""


class Plot(QWidget):
    """A widget that draws one `Figure` in the colours of the current theme."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.figure: Figure | None = None
        self._stale = True
        self.setAccessibleName(name)
        self._view = pg.PlotWidget(
            axisItems={side: _Axis(side) for side in ("left", "bottom")}, enableMenu=False
        )
        self._view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.item = self._view.getPlotItem()
        self.item.layout.setContentsMargins(4, 10, 12, 4)
        self._legend = pg.LegendItem(colCount=4)
        self.item.layout.addItem(self._legend, 4, 1)
        self._scale: pg.ColorBarItem | None = None
        self.setLayout(column(self._view))

    def draw(self, figure: Figure | None) -> None:
        """Draw a figure, or clear the plot if it is None.

        The zoom is kept while the title stays the same, as when a live figure grows. Drawing is put off until
        the plot is visible.
        """
        if not (figure and self.figure and figure.title == self.figure.title):
            self.item.enableAutoRange()
        self.figure, self._stale = figure, True
        if self.isVisible():
            self._redraw()

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._stale:
            self._redraw()

    def changeEvent(self, event: QEvent | None) -> None:
        if is_theme_change(event):
            self.draw(self.figure)

    def minimumSizeHint(self) -> QSize:
        return QSize(em(self, 10), em(self, 7))

    def sizeHint(self) -> QSize:
        return QSize(em(self, 20), em(self, 12))

    def _redraw(self) -> None:
        self._stale = False
        figure, ink = self.figure or Figure("", "", ""), theme.colour(theme.PLAIN)
        self.item.clear()
        self._legend.clear()
        self._view.setBackground(theme.colour(theme.Role.Base))
        self._set_axes(figure, ink)
        self._show_image(figure.image, ink)
        named = sum(bool(series.label) for series in figure.series) > 1
        self._legend.setLabelTextColor(ink)
        for index, series in enumerate(figure.series):
            colour = QColor(OVER_IMAGE[index % 3]) if figure.image else theme.series_colour(index)
            drawn = self._add(series, index, colour, figure)
            if named and series.label and len(self._legend.items) < 12:
                self._legend.addItem(drawn, html.escape(series.label))
        self._legend.setVisible(named)
        self._legend.setMaximumHeight(
            (em(self, 1.3) * math.ceil(len(self._legend.items) / 4) + em(self, 1)) * named
        )

    def _set_axes(self, figure: Figure, ink: QColor) -> None:
        # A label that is longer than its axis goes above the plot, or its unit would be cut off.
        above = self.fontMetrics().horizontalAdvance(figure.y_label) > self.height() - em(self, 6)
        self.item.setTitle(html.escape(figure.y_label) if above else None, color=ink.name(), justify="left")
        for side, label in (("left", "" if above else figure.y_label), ("bottom", figure.x_label)):
            axis = self.item.getAxis(side)
            axis.setPen(theme.colour(theme.MUTED))
            axis.setTextPen(ink)
            axis.setLabel(html.escape(label), color=ink.name())
            axis.setStyle(showValues=self.figure is not None, maxTickLevel=1)
        self.item.getAxis("left").setLogMode(figure.log_y)
        self.item.getAxis("bottom").setLogMode(figure.log_x)
        self.item.getAxis("bottom").names = _fitting(figure.categories, self.width() // em(self, 0.5))
        self.item.showGrid(x=False, y=self.figure is not None and not figure.image, alpha=0.15)
        self.item.invertY(figure.image is not None)
        self.item.setAspectLocked(figure.image is not None)

    def _show_image(self, image: Image | None, ink: QColor) -> None:
        if self._scale:
            self.item.layout.removeItem(self._scale)
            self._view.scene().removeItem(self._scale)
            self._scale = None
        if image:
            pixels = np.asarray(image.pixels, float)
            finite = pixels[np.isfinite(pixels)]
            low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
            drawn = pg.ImageItem(pixels, axisOrder="row-major", levels=(low, high if high > low else low + 1))
            drawn.setRect(QRectF(0, 0, image.width, image.height))
            self.item.addItem(drawn)
            self._scale = pg.ColorBarItem(
                tuple(drawn.getLevels()), colorMap="cividis", interactive=False, colorMapMenu=False
            )
            self._scale.setImageItem(drawn, insert_in=self.item)
            self._scale.axis.setTextPen(ink)
            self._scale.getAxis("left").setLabel(html.escape(image.label), color=ink.name())

    def _add(self, series: Series, index: int, colour: QColor, figure: Figure) -> pg.GraphicsObject:
        x, y = np.asarray(series.x, float), np.asarray(series.y, float)
        x, scaled = _logarithm(x) if figure.log_x else x, _logarithm if figure.log_y else np.asarray
        if series.style == "bars":
            gaps = np.diff(np.unique(x))
            width = 0.9 * gaps.min() if len(gaps) else 0.9
            drawn = pg.BarGraphItem(
                x=x, height=np.nan_to_num(scaled(y)), width=width, brush=colour, pen=pg.mkPen(None)
            )
        elif series.style == "points" and len(x) <= MAX_SYMBOLS:
            if len(series.error):
                error, middle = np.asarray(series.error, float), scaled(y)
                top, bottom = np.nan_to_num([scaled(y + error) - middle, middle - scaled(y - error)])
                known = np.isfinite(middle)
                self.item.addItem(
                    pg.ErrorBarItem(
                        x=x[known], y=middle[known], top=top[known], bottom=bottom[known], pen=colour
                    )
                )
            size = 10 if figure.image else 8 if len(x) < 40 else 6 if len(x) < 200 else 3
            look = {"pen": colour, "brush": None} if figure.image else {"pen": None, "brush": colour}
            drawn = pg.ScatterPlotItem(x, scaled(y), symbol=SYMBOLS[index % len(SYMBOLS)], size=size, **look)
        else:
            x, y = _envelope(x, scaled(y))
            alike = sum(each.style == series.style and bool(each.label) for each in figure.series[:index])
            smooth = len(x) < 400  # wide or smoothed lines are many times slower
            pen = pg.mkPen(
                colour,
                width=1.5 if smooth else 1,
                dash=DASHES[series.style == "dashed"][alike % 3 if series.label else 0],
            )
            drawn = pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=smooth)
        self.item.addItem(drawn)
        return drawn


class Figures(QWidget):
    """A plot with a drop-down list of the figures that it can show."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.choice, self.plot = Choice(name), Plot(name)
        self._figures: Sequence[Figure] = ()
        self._settled = False
        self.choice.currentIndexChanged.connect(self._draw)
        self.choice.activated.connect(lambda: setattr(self, "_settled", True))
        self.setLayout(column(self.choice, (self.plot, 1)))

    def offer(self, figures: Sequence[Figure], first: str = "") -> None:
        """List the figures to choose from, and draw the chosen one.

        The figure titled `first` is selected once it exists, unless the user has already chosen one.
        """
        self._figures, self._settled = figures, self._settled and bool(figures)
        self.choice.offer((each.title, (at, each.title)) for at, each in enumerate(figures))
        if not self._settled and (at := self.choice.findText(first)) >= 0:
            self._settled = True
            self.choice.setCurrentIndex(at)
        self._draw()

    def _draw(self) -> None:
        self.plot.draw(self._figures[self.choice.value[0]] if self.choice.value else None)


def _logarithm(values: np.ndarray) -> np.ndarray:
    return np.log10(np.where(values > 0, values, np.nan))


def _envelope(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reduce a series of over `MAX_DRAWN` points to the lowest and highest point of each segment."""
    if len(x) <= MAX_DRAWN:
        return x, y
    length = math.ceil(2 * len(x) / MAX_DRAWN)
    stretches = np.pad(y, (0, -len(y) % length), "edge").reshape(-1, length)
    gaps, starts = np.isnan(stretches), np.arange(len(stretches)) * length
    ends = [np.where(gaps, np.inf, stretches).argmin(1), np.where(gaps, -np.inf, stretches).argmax(1)]
    kept = np.unique(np.concatenate([starts + each for each in ends]).clip(max=len(x) - 1))
    return x[kept], y[kept]


def _fitting(names: Sequence[str], letters: int) -> list[str]:
    """Wrap category names so that they fit side by side in a width of `letters` characters."""

    width = max(4, letters // max(1, len(names)) - 2)
    return ["\n".join(textwrap.wrap(name, width, max_lines=4, placeholder="…")) for name in names]
