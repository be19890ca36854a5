"""Small widgets and layout functions that every page uses.

Users' text is always shown as plain text, never as markup.
"""

import html
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from PyQt6.QtCore import QEvent, QObject, QRect, QSize, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import (
    QFont,
    QFontDatabase,
    QFontMetrics,
    QPainter,
    QPaintEvent,
    QPalette,
    QResizeEvent,
    QWheelEvent,
)
from PyQt6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSplitter,
    QStyle,
    QStyleOptionButton,
    QVBoxLayout,
    QWidget,
)

from app.gui import theme
from app.gui.wording import for_window

W = TypeVar("W", bound=QWidget)
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None  # (part, stretch); None is empty space
# PyQt's type stubs require an argument that PyQt itself does not.
Signal = cast(Callable[..., pyqtSignal], pyqtSignal)


def pass_focus(widget: QWidget, to: QWidget | None) -> None:
    """Make `to` receive the focus in place of `widget`; None undoes that."""
    widget.setFocusProxy(cast(QWidget, to))  # None is allowed, whatever the stubs say


def sized(widget: W, scale: float = 1.0, bold: bool = False) -> W:
    """Scale a widget's font, set whether it is bold, and return the widget."""
    font = widget.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(bold)
    widget.setFont(font)
    return widget


def em(widget: QWidget, count: float) -> int:
    """Return `count` line heights of a widget's font, in pixels.

    Lengths given this way follow the screen's density and the user's text size.
    """
    return round(widget.fontMetrics().height() * count)


def tip(text: str) -> str:
    """Return plain text escaped for a tooltip, with its line breaks kept."""
    return f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>" if text else ""


def caption(text: str) -> str:
    """Return text escaped for a button or a tab, where & would mark a shortcut."""
    return text.replace("&", "&&")


def sentence(text: str) -> str:
    """Return a message as a sentence in the window's words, with a capital letter and a full stop.

    Messages are written to follow "metrobench:", but in the window they stand alone.
    """
    text = for_window(text)
    first = text.split(" ", 1)[0]
    text = text[0].upper() + text[1:] if first.isalpha() and first.isascii() else text
    return text if text.endswith((".", "?", "!", "…")) or not text else f"{text}."


class Label(QLabel):
    """A plain-text label that takes its colour from the theme."""

    def __init__(self, text: str = "", tone: QPalette.ColorRole = theme.PLAIN, wrap: bool = True) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        if wrap:
            self.setMinimumWidth(1)  # a long path must not widen the window
        self.say(text, tone)

    def say(self, text: str, tone: QPalette.ColorRole | None = None) -> None:
        """Set the text, coloured by `tone` or else by its leading symbol."""
        self.setText(text)
        self.setForegroundRole(theme.tone_of(text) if tone is None else tone)

    def say_or_hide(self, text: str, tone: QPalette.ColorRole | None = None) -> None:
        """Set the text as `say` does, and hide the label if the text is empty."""
        self.say(text, tone)
        self.setVisible(bool(text))


def heading(text: str = "", scale: float = 1.15) -> Label:
    """Return a bold label whose font is enlarged by `scale`."""
    return sized(Label(text), scale, bold=True)


class BigText(Label):
    """A label whose text is as large as its space allows without being cut off."""

    def __init__(self, lines: float, wrap: bool = True) -> None:
        self.most = 1.0  # scale factor on the largest font size
        self._fitted = ("", 1.0)
        super().__init__(wrap=wrap)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(1, em(self, lines))

    def say(self, text: str, tone: QPalette.ColorRole | None = None) -> None:
        super().say(text, tone)
        if self._fitted != (text, self.most):
            self._fit()

    def heightForWidth(self, width: int) -> int:
        return -1

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._fit()

    def _fit(self) -> None:
        self._fitted = (self.text(), self.most)
        font = QFont(self.font())
        font.setBold(True)
        room, flags = self.contentsRect(), Qt.TextFlag.TextWordWrap if self.wordWrap() else 0
        size = max(
            9.0, self.most * min(room.height() * 0.75, room.width() / 11 if self.wordWrap() else room.width())
        )
        while True:
            font.setPixelSize(round(size))
            need = QFontMetrics(font).boundingRect(QRect(0, 0, room.width(), 0), flags, self.text())
            if size <= 9 or (need.width() <= room.width() and need.height() <= room.height()):
                break
            size *= 0.88
        self.setFont(font)


class Choice(QComboBox):
    """A drop-down list of (text, value) options that ignores the mouse wheel.

    Scrolling the page over it therefore does not change it.
    """

    def __init__(self, name: str, options: Iterable[tuple[str, Any]] = ()) -> None:
        super().__init__()
        self._values: list[Any] = []  # kept here, since Qt would convert them
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setMaxVisibleItems(24)
        self.offer(options)

    def offer(self, options: Iterable[tuple[str, Any]]) -> None:
        """Replace the options without emitting a signal, keeping the selection if it is still offered."""
        pairs, chosen = list(options), self.value
        texts, values = [text for text, _ in pairs], [value for _, value in pairs]
        blocked = self.blockSignals(True)
        if values == self._values:
            for index, text in enumerate(texts):
                if text != self.itemText(index):
                    self.setItemText(index, text)
        else:
            self.clear()
            self._values = values
            self.addItems(texts)
            self.choose(chosen)
        self.blockSignals(blocked)

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if 0 <= self.currentIndex() < len(self._values) else None

    def choose(self, value: Any) -> None:
        """Select the option that has this value, if there is one."""
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))

    def showPopup(self) -> None:
        if view := self.view():
            view.setMinimumWidth(min(view.sizeHintForColumn(0) + em(self, 2), em(self, 50)))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            event.ignore()


class Check(QCheckBox):
    """A check box with an outline, which the Fusion style lacks on a dark background."""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        option, style = QStyleOptionButton(), self.style()
        self.initStyleOption(option)
        if style and self.isEnabled():
            box = style.subElementRect(QStyle.SubElement.SE_CheckBoxIndicator, option, self)
            with QPainter(self) as painter:
                painter.setPen(theme.colour(theme.MUTED))
                painter.drawRect(box.adjusted(0, 0, -1, -1))


class Log(QPlainTextEdit):
    """A read-only text box, in a monospaced font if `fixed`, limited to `most_lines` unless that is 0."""

    def __init__(self, name: str, fixed: bool = False, most_lines: int = 0) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setReadOnly(True)
        self.setTabChangesFocus(True)
        self.setMaximumBlockCount(most_lines)
        if fixed:
            font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
            font.setStyleHint(QFont.StyleHint.Monospace)
            self.setFont(font)
            self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)

    def show_end_of(self, lines: Iterable[str]) -> None:
        """Replace the text with these lines, following the end unless the user has scrolled up."""
        if (text := "\n".join(lines)) != self.toPlainText() and (bar := self.verticalScrollBar()):
            at, following = bar.value(), bar.value() == bar.maximum()
            self.setPlainText(text)
            bar.setValue(bar.maximum() if following else at)

    def minimumSizeHint(self) -> QSize:
        return QSize(em(self, 6), em(self, 3))


class Scroll(QScrollArea):
    """A frameless scroll area that holds one widget."""

    def __init__(self, content: QWidget | None = None) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        if content:
            self.hold(content)

    def hold(self, content: QWidget) -> None:
        """Show `content`, and delete the widget that was shown before."""
        if old := self.takeWidget():
            discard(old, self)
        self.setWidget(panel(column(content, None, margin=8)))


def discard(widget: QWidget, keeper: QWidget | None = None) -> None:
    """Hide a widget and schedule its deletion, with `keeper` as its parent until then if given.

    It is not deleted at once, since it may be the one whose signal is being handled.
    """
    widget.hide()
    if keeper:
        widget.setParent(keeper)
    widget.deleteLater()


def button(text: str, action: Callable[[], object], hint: str = "", primary: bool = False) -> QPushButton:
    """Return a button that calls `action`, with `hint` as its tooltip, highlighted if `primary`."""
    made = QPushButton(text)
    made.clicked.connect(lambda: action())
    made.setToolTip(tip(hint))
    made.setAutoDefault(False)
    if primary:
        made.setStyleSheet(
            "QPushButton { background: #1f5fa8; color: white; font-weight: bold; padding: 0.35em 1em;"
            " border: 2px solid #1f5fa8; border-radius: 4px }"
            "QPushButton:focus { border: 2px dotted white } QPushButton:pressed { background: #17477e }"
            "QPushButton:disabled { background: #30808080; color: #8b929c; border-color: transparent }"
        )
    return made


def labelled(text: str, widget: QWidget) -> Label:
    """Return a label whose Alt shortcut gives the focus to `widget`."""
    made = Label(text, wrap=False)
    made.setBuddy(widget)
    return made


def row(*parts: Part, margin: int = 0) -> QHBoxLayout:
    """Return a layout of the parts from left to right."""
    return _filled(QHBoxLayout(), parts, margin)


def column(*parts: Part, margin: int = 0) -> QVBoxLayout:
    """Return a layout of the parts from top to bottom."""
    return _filled(QVBoxLayout(), parts, margin)


def panel(layout: QLayout) -> QWidget:
    """Return a plain widget that holds the layout."""
    made = QWidget()
    made.setLayout(layout)
    return made


def boxed(layout: QLayout) -> QWidget:
    """Return a framed widget that holds the layout."""
    made = QFrame()
    made.setFrameShape(QFrame.Shape.Box)
    made.setFrameShadow(QFrame.Shadow.Sunken)
    made.setLayout(layout)
    return made


def split(name: str, *parts: tuple[QWidget, int], upright: bool = False) -> QSplitter:
    """Return a splitter of (widget, share) parts, side by side or stacked if `upright`.

    The window remembers its division under `name`.
    """
    made = QSplitter(Qt.Orientation.Vertical if upright else Qt.Orientation.Horizontal)
    made.setObjectName(name)
    made.setChildrenCollapsible(False)
    made.setHandleWidth(8)
    for index, (widget, share) in enumerate(parts):
        made.addWidget(widget)
        made.setStretchFactor(index, share)
    made.setSizes([1000 * share for _, share in parts])
    return made


def timer(parent: QObject, milliseconds: int, action: Callable[[], object], once: bool = False) -> QTimer:
    """Return a timer that calls `action`, not yet started."""
    made = QTimer(parent)
    made.setInterval(milliseconds)
    made.setSingleShot(once)
    made.timeout.connect(action)
    return made


def is_theme_change(event: QEvent | None) -> bool:
    return bool(event and event.type() == QEvent.Type.PaletteChange)


L = TypeVar("L", bound=QBoxLayout)


def _filled(layout: L, parts: Iterable[Part], margin: int) -> L:
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        inner, stretch = part if isinstance(part, tuple) else (part, 0)
        if inner is None:
            layout.addStretch(1)
        elif isinstance(inner, QLayout):
            layout.addLayout(inner, stretch)
        else:
            layout.addWidget(inner, stretch)
    return layout
