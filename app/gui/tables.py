"""Read-only tables of text, whose drawing time depends on the rows in view and not on their number."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, QRect, Qt
from PyQt6.QtGui import QKeyEvent, QKeySequence, QPainter, QResizeEvent
from PyQt6.QtWidgets import (
    QApplication,
    QHeaderView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QToolTip,
    QWidget,
)

from app.gui import theme
from app.gui.widgets import Choice, Signal, column, em, tip

Rows = Sequence[Sequence[str]]
SAMPLE = 200  # rows that decide the columns' widths
_NUMBER = re.compile(r"([<>] )?[-+−±]?[\d.]+(e[-+]?\d+| ?× ?10\S+)?( \S+)?|∞|")
_ROLE = Qt.ItemDataRole
_ROOT = QModelIndex()


class _Model(QAbstractTableModel):
    headings: Sequence[str] = ()
    rows: Rows = ()
    numeric: Sequence[bool] = ()

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.headings):
            return None
        if role == _ROLE.TextAlignmentRole:
            return self._alignment(section)
        return self._spaced(section, self.headings[section]) if role == _ROLE.DisplayRole else None

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> Any:
        if role == _ROLE.DisplayRole:
            return self._spaced(index.column(), self.rows[index.row()][index.column()])
        if role == _ROLE.TextAlignmentRole:
            return self._alignment(index.column())
        if role == _ROLE.ForegroundRole:
            tone = theme.tone_of(self.rows[index.row()][index.column()])
            return None if tone == theme.PLAIN else theme.colour(tone)
        return tip(self.rows[index.row()][index.column()]) if role == _ROLE.ToolTipRole else None

    def _spaced(self, at: int, text: str) -> str:
        """Return a cell's text, indented if it is in a text column that follows a numeric one."""
        return f"  {text}" if at and self.numeric[at - 1] and not self.numeric[at] else text

    def _alignment(self, at: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignRight if self.numeric[at] else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter


class Table(QTableView):
    """A read-only table of text that emits `chosen` with the index of the selected row.

    Ctrl+C copies the whole table.
    """

    chosen = Signal(int)

    def __init__(self, name: str, stretch: int | None = None) -> None:
        """Create an empty table with the accessible name `name`.

        `stretch` is the index of a text column that takes the width that the others leave.
        """
        super().__init__()
        self.content, self._stretch = _Model(self), stretch
        self.setModel(self.content)
        self.setAccessibleName(name)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        down, across, selection = self.verticalHeader(), self.horizontalHeader(), self.selectionModel()
        assert down is not None and across is not None and selection
        down.hide()
        down.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        down.setDefaultSectionSize(em(self, 1.55))
        across.setHighlightSections(False)
        selection.currentRowChanged.connect(
            lambda now: self.chosen.emit(now.row()) if now.isValid() else None
        )

    @property
    def rows(self) -> Rows:
        return self.content.rows

    @property
    def current(self) -> int:
        """The index of the selected row, or -1."""
        return self.currentIndex().row()

    def fill(self, headings: Sequence[str], rows: Rows, choose: int = -1, numeric: bool = True) -> None:
        """Replace the table's content and select the row `choose`, without emitting a signal.

        Columns of numbers are aligned to the right, unless `numeric` is false.
        """
        sample = [*rows[: SAMPLE // 2], *rows[SAMPLE // 2 :][-SAMPLE // 2 :]]
        columns = [[cells[at] for cells in sample] for at in range(len(headings))]
        blocked = self.blockSignals(True)
        self.content.beginResetModel()
        self.content.headings, self.content.rows = headings, rows
        self.content.numeric = [
            numeric and at > 0 and any(cells) and all(map(_NUMBER.fullmatch, cells))
            for at, cells in enumerate(columns)
        ]
        self.content.endResetModel()
        measure = self.fontMetrics().horizontalAdvance
        for at, cells in enumerate(columns):
            width = max(map(measure, [headings[at], *sorted(cells, key=len)[-5:]])) + em(self, 1.1)
            self.setColumnWidth(at, width if self.content.numeric[at] else min(width, em(self, 30)))
        self._share_width()
        if 0 <= choose < len(rows):
            self.selectRow(choose)
        self.blockSignals(blocked)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._share_width()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.matches(QKeySequence.StandardKey.Copy) and (clipboard := QApplication.clipboard()):
            clipboard.setText("\n".join("\t".join(cells) for cells in [self.content.headings, *self.rows]))
        else:
            super().keyPressEvent(event)

    def _share_width(self) -> None:
        count, port = len(self.content.headings), self.viewport()
        if self._stretch is not None and count and port:
            wide = self._stretch % count
            others = sum(self.columnWidth(at) for at in range(count) if at != wide)
            self.setColumnWidth(wide, max(port.width() - others, em(self, 6)))


Lines = Callable[[Sequence[str]], Sequence[str]]


class Entries(Table):
    """A table that draws each row as a title, with a detail and a state on a second line.

    `lines` makes those three from a row's cells; by default they are its first three.
    """

    def __init__(self, name: str, lines: Lines = lambda cells: cells[:3]) -> None:
        super().__init__(name)
        self.lines, self.line_height = lines, em(self, 2.9)
        down, across = self.verticalHeader(), self.horizontalHeader()
        assert down is not None and across is not None
        down.setDefaultSectionSize(self.line_height)
        across.hide()
        across.setStretchLastSection(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setItemDelegate(_TwoLines(self))

    def fill(self, headings: Sequence[str], rows: Rows, choose: int = -1, numeric: bool = True) -> None:
        super().fill(headings, rows, choose, numeric)
        self.setColumnWidth(0, 1)
        for at in range(1, len(headings)):
            self.hideColumn(at)


class _TwoLines(QStyledItemDelegate):
    def __init__(self, entries: Entries) -> None:
        super().__init__(entries)
        self._entries = entries

    def helpEvent(self, event: Any, view: Any, option: QStyleOptionViewItem, index: QModelIndex) -> bool:
        if index.isValid():
            lines = self._entries.lines(self._entries.rows[index.row()])
            QToolTip.showText(event.globalPos(), tip("\n".join(lines)), view)
        return index.isValid()

    def paint(self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        assert painter
        title, detail, state = self._entries.lines(self._entries.rows[index.row()])
        chosen, metrics = bool(option.state & QStyle.StateFlag.State_Selected), option.fontMetrics
        if chosen:
            painter.fillRect(option.rect, theme.colour(theme.Role.Highlight))
        top = option.rect.center().y() - metrics.height()
        first = QRect(option.rect.x() + 8, top, option.rect.width() - 16, metrics.height())
        second = first.translated(0, metrics.height() + 2)
        left, right = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
        painter.save()
        for text, place, side, tone in (
            (title, first, left, theme.PLAIN),
            (detail, second.adjusted(0, 0, -metrics.horizontalAdvance(f"  {state}"), 0), left, theme.MUTED),
            (state, second, right, theme.tone_of(state)),
        ):
            painter.setPen(theme.colour(theme.Role.HighlightedText if chosen else tone))
            fitted = metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, place.width())
            painter.drawText(place, side, fitted)
        painter.restore()


class NamedTables(QWidget):
    """A table with a drop-down list of the tables that it can show."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.choice, self.table = Choice(name), Table(name)
        self._tables: Mapping[str, tuple[Sequence[str], Rows]] = {}
        self.choice.currentIndexChanged.connect(self._show)
        self.setLayout(column(self.choice, self.table, margin=6))

    def offer(self, tables: Mapping[str, tuple[Sequence[str], Rows]]) -> None:
        """List the tables, given as headings and rows by name, and show the chosen one."""
        self._tables = tables
        self.choice.offer((name, name) for name in tables)
        self._show()

    def _show(self) -> None:
        self.table.fill(*self._tables.get(self.choice.value, ((), ())))


class Bars(QStyledItemDelegate):
    """A delegate that draws a proportional bar in a cell that holds a percentage, such as "42.0 %"."""

    def paint(self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        super().paint(painter, option, index)
        number = str(index.data()).removesuffix("%").strip()
        if painter and re.fullmatch(r"-?\d+(\.\d+)?", number):
            bar = option.rect.adjusted(6, 5, -option.fontMetrics.horizontalAdvance("-100.0 % "), -5)
            bar.setWidth(round(bar.width() * min(abs(float(number)), 100) / 100))
            painter.fillRect(bar, theme.series_colour(1 if float(number) < 0 else 0))
