"""The window that shows the manual."""

import html
import re
from pathlib import Path
from typing import Any, cast

from PyQt6.QtCore import QEvent, Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QImage, QKeySequence, QShortcut, QTextDocument
from PyQt6.QtWidgets import QLineEdit, QTextBrowser, QTreeWidget, QTreeWidgetItem, QWidget

from app.gui import theme
from app.gui.help import pages
from app.gui.tables import Entries
from app.gui.widgets import Label, button, column, em, is_theme_change, panel, row, sized, split

STYLE = """
h1, h2, h3 {{ margin-top: 18px }}  p, li {{ line-height: 125% }}  a {{ color: {link} }}
pre {{ background: {shade}; white-space: pre-wrap; margin: 8px 0 }}
table {{ border-collapse: collapse; margin: 8px 0 }}
th, td {{ border: 1px solid {rule}; padding: 4px 8px }}  th {{ background: {shade}; text-align: left }}
"""


class _Browser(QTextBrowser):
    """A browser of local Markdown pages, which fits pictures to its width. Other links leave it."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Manual")
        self.setOpenLinks(False)
        self.anchorClicked.connect(self._follow)
        self._paint()

    def loadResource(self, kind: int, name: QUrl) -> Any:
        path = Path(name.toLocalFile())
        if kind == QTextDocument.ResourceType.ImageResource.value:
            picture, density = QImage(str(path)), self.devicePixelRatioF()
            width = round(min(picture.width(), self.width() - em(self, 4)) * density)
            picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(density)
            return picture
        try:
            text = pages.render(path)
        except (OSError, UnicodeError):
            return f"<p>This installation has no page {html.escape(path.name)}.</p>"

        def located(found: re.Match[str]) -> str:
            return f'<img src="{html.escape(name.resolved(QUrl(html.unescape(found[1]))).toString())}"'

        # The line height of text would stretch a picture's line by the same fraction.
        return re.sub(
            r'<img src="([^"]*)"', located, text.replace("<p><img", '<p style="line-height: 100%"><img')
        )

    def visit(self, url: QUrl) -> None:
        self.setSource(url, QTextDocument.ResourceType.HtmlResource)

    def changeEvent(self, event: QEvent | None) -> None:
        super().changeEvent(event)
        if is_theme_change(event) and not self.source().isEmpty():
            self._paint()
            self.reload()

    def _follow(self, link: QUrl) -> None:
        url = self.source().resolved(link)
        if url.isLocalFile() and url.path().endswith(".md"):
            self.visit(url)
        else:
            QDesktopServices.openUrl(url)

    def _paint(self) -> None:
        roles = {"link": theme.ACCENT, "shade": theme.Role.Window, "rule": theme.MUTED}
        if document := self.document():
            document.setDocumentMargin(em(self, 1))
            document.setDefaultStyleSheet(
                STYLE.format(**{name: theme.colour(role).name() for name, role in roles.items()})
            )


class ManualWindow(QWidget):
    """The manual's contents and a search, beside the page."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(cast(Any, parent), Qt.WindowType.Window)  # the stubs want a parent of our own class
        self.setWindowTitle("Metrobench manual")
        self._folder = pages.manual_folder()
        self._sections: list[pages.Section] = []
        self.browser, self.contents = sized(_Browser(), 1.08), QTreeWidget()
        self.search, self.hits, self.nothing = QLineEdit(), Entries("Found"), Label("", theme.MUTED)
        self.search.setPlaceholderText("Search the manual…")
        self.search.setAccessibleName("Search")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._search)
        self.search.returnPressed.connect(lambda: self.hits.selectRow(self.hits.current + 1))
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        self.hits.chosen.connect(self._show_hit)
        self.contents.setHeaderHidden(True)
        self.contents.setIndentation(em(self, 0.8))
        self.contents.setAccessibleName("Contents")
        self._entries: dict[str, QTreeWidgetItem] = {}
        for caption, links in pages.contents(self._folder).items():
            group = QTreeWidgetItem(self.contents, [caption])
            group.setFont(0, sized(Label(), bold=True).font())
            group.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self._entries |= {link: QTreeWidgetItem(group, [title]) for title, link in links}
        self.contents.expandAll()
        self.contents.currentItemChanged.connect(self._show_entry)
        self.browser.sourceChanged.connect(self._mark_entry)
        self.back, forward = button("&Back", self.browser.backward), button("&Forward", self.browser.forward)
        for each, signal in (
            (self.back, self.browser.backwardAvailable),
            (forward, self.browser.forwardAvailable),
        ):
            each.setEnabled(False)
            signal.connect(each.setEnabled)
        moves = row(self.back, forward, button("&Start page", lambda: self.open_page(pages.START)), None)
        left = panel(column(self.search, self.nothing, self.contents, self.hits))
        self.setLayout(column(split("manual", (left, 1), (panel(column(moves, self.browser)), 3)), margin=6))
        self.resize(min(parent.width(), em(self, 82)), parent.height())
        self._search()

    def open_page(self, link: str) -> None:
        """Come to the front, and show a page by its path within the manual and any anchor."""
        self.show()
        self.raise_()
        self.activateWindow()
        path, _, anchor = link.partition("#")
        url: QUrl = QUrl.fromLocalFile(str(self._folder / path))
        url.setFragment(anchor or None)
        self.browser.visit(url)

    def _search(self) -> None:
        query = self.search.text().strip()
        if query and not self._sections:
            self._sections = pages.sections(self._folder)
        found = pages.search(self._sections, query)
        rows = [[each.title, each.page_title, "", each.link] for each in found]
        self.hits.fill(["section", "page", "", "link"], rows)
        self.hits.setVisible(bool(query))
        self.contents.setVisible(not query)
        self.nothing.say_or_hide("No section has all of these words." if query and not found else "")

    def _show_hit(self, at: int) -> None:
        self.open_page(self.hits.rows[at][-1])

    def _show_entry(self, entry: QTreeWidgetItem | None) -> None:
        if link := next((link for link, each in self._entries.items() if each is entry), ""):
            self.open_page(link)

    def _mark_entry(self, url: QUrl) -> None:
        path = Path(url.toLocalFile())
        entry = next((each for link, each in self._entries.items() if self._folder / link == path), None)
        blocked = self.contents.blockSignals(True)
        self.contents.setCurrentItem(entry)
        self.contents.blockSignals(blocked)
