"""Works the window as its operator does."""

import time

from PyQt6.QtCore import QCoreApplication, QEvent, QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDragEnterEvent, QDropEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QCheckBox,
    QDialog,
    QFileDialog,
    QLabel,
    QLineEdit,
    QTabWidget,
)

Key, LEFT, PLAIN = Qt.Key, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
CTRL, ALT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.AltModifier


def until(condition, seconds=90):
    """Keeps the window alive meanwhile. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while True:
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if value := condition():
            return value
        assert time.monotonic() < deadline, f"it never happened: {[words(each) for each in windows()]}"
        time.sleep(0.04)


def windows():
    return [each for each in QApplication.topLevelWidgets() if each.isVisible()]


def words(widget):
    return "\n".join(each.text() for each in widget.findChildren(QLabel) if each.isVisible() and each.text())


def click(parent, text=None):
    """The button, or the one within it that reads so, once it can be pressed."""

    def find():
        buttons = parent.findChildren(QAbstractButton) if text else [parent]
        named = (
            each
            for each in buttons
            if not text or (each.text() or each.accessibleName()).replace("&", "").startswith(text)
        )
        return next((each for each in named if each.isVisible() and each.isEnabled()), None)

    button = until(find)
    at = button.rect().center()
    if isinstance(button, QCheckBox):
        at.setX(8)
    QTest.mouseClick(button, LEFT, PLAIN, at)


def activate(window):
    window.activateWindow()
    until(window.isActiveWindow)


def press(window, key, modifier=PLAIN):
    """Wherever the focus is, as a keyboard or a foot switch would."""
    activate(window)
    QTest.keyClick(window.focusWidget() or window, key, modifier)


def type_in(field, text):
    line = field if isinstance(field, QLineEdit) else field.findChild(QLineEdit)
    until(line.isVisible)
    line.setFocus()
    line.selectAll()
    QTest.keyClick(line, Key.Key_Delete)
    QTest.keyClicks(line, text)


def pick(choice, text):
    """By the arrow keys of its list."""
    wanted = until(lambda: [at for at in range(choice.count()) if text in choice.itemText(at)])[0]
    choice.showPopup()
    view = choice.view()
    for key in [Key.Key_Home, *[Key.Key_Down] * wanted, Key.Key_Return]:
        QTest.keyClick(view, key)


def pick_from_menu(button, text):
    until(button.isEnabled)
    next(each for each in button.menu().actions() if text in each.text().replace("&", "")).trigger()


def pick_from_bar(window, text):
    actions = (each for menu in window.menuBar().actions() for each in menu.menu().actions())
    next(each for each in actions if text in each.text().replace("&", "")).trigger()


def turn_to(window, title):
    contents = window.workspace.contents
    (entry,) = contents.findItems(title, Qt.MatchFlag.MatchStartsWith)
    QTest.mouseClick(contents.viewport(), LEFT, PLAIN, contents.visualItemRect(entry).center())
    return window.workspace.page


def open_tab(tabs: QTabWidget, title):
    at = next(at for at in range(tabs.count()) if title in tabs.tabText(at))
    QTest.mouseClick(tabs.tabBar(), LEFT, PLAIN, tabs.tabBar().tabRect(at).center())
    assert tabs.currentIndex() == at


def click_row(table, text):
    at = until(lambda: [at for at, cells in enumerate(table.rows) if text in cells])[0]
    index = table.model().index(at, 0)
    table.scrollTo(index)
    QTest.mouseClick(table.viewport(), LEFT, PLAIN, table.visualRect(index).center())


def dialog(kind=QDialog):
    return until(lambda: next((each for each in windows() if isinstance(each, kind)), None))


def fill_in(verb, **answers):
    asked = dialog()
    for name, text in answers.items():
        (field,) = (
            each for each in asked.findChildren(QLineEdit) if each.accessibleName() == name.replace("_", " ")
        )
        type_in(field, text)
    click(asked, verb)


def give_path(path):
    line = dialog(QFileDialog).findChild(QLineEdit, "fileNameEdit")
    line.setText(str(path))
    QTest.keyClick(line, Key.Key_Return)


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(each)) for each in paths])
    at, copy = QPointF(400, 300), Qt.DropAction.CopyAction
    QApplication.sendEvent(window, QDragEnterEvent(at.toPoint(), copy, data, LEFT, PLAIN))
    QApplication.sendEvent(window, QDropEvent(at, copy, data, LEFT, PLAIN))
