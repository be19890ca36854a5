"""The light and dark colour themes.

Tones are roles of the palette, so every label follows a change of theme by itself.
"""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QToolTip

from app.gui.symbols import CAUTION, NO, YES

Role = QPalette.ColorRole
PLAIN, MUTED, BAD, GOOD, ACCENT = (
    Role.WindowText,
    Role.PlaceholderText,
    Role.BrightText,
    Role.LinkVisited,
    Role.Link,
)
WARN = Role.ToolTipText  # tooltips have a palette of their own, so this role is free
THEMES = ("system", "light", "dark")

_COLOURS = {  # light, dark
    Role.Window: ("#f3f4f6", "#24272c"),
    Role.Base: ("#ffffff", "#131518"),
    Role.AlternateBase: ("#f5f7fa", "#1c1f23"),
    Role.Button: ("#eceef1", "#2b2f36"),
    Role.WindowText: ("#16191d", "#e9ebee"),
    Role.Text: ("#16191d", "#e9ebee"),
    Role.ButtonText: ("#16191d", "#e9ebee"),
    Role.ToolTipBase: ("#ffffff", "#181a1e"),
    Role.Highlight: ("#1f5fa8", "#2f6cb3"),
    Role.HighlightedText: ("#ffffff", "#ffffff"),
    MUTED: ("#596270", "#a4acb8"),
    BAD: ("#b3200f", "#ff9585"),
    GOOD: ("#17692f", "#77d694"),
    WARN: ("#855400", "#f0c25e"),
    ACCENT: ("#1f5fa8", "#82b6f5"),
}
_SERIES = (
    ("#1f5fa8", "#c8501e", "#2c8050", "#7a4aa0", "#8a6d00", "#444444"),
    ("#82b6f5", "#ff9f6b", "#77d694", "#c9a0f0", "#e6cb5a", "#cccccc"),
)


def apply_theme(name: str) -> None:
    """Set the application's palette to the theme "light", "dark" or "system"."""
    hints = QApplication.styleHints()
    dark = name == "dark" or (name != "light" and bool(hints and hints.colorScheme() == Qt.ColorScheme.Dark))
    palette = QPalette(QColor(_COLOURS[Role.Button][dark]), QColor(_COLOURS[Role.Window][dark]))
    for role, colours in _COLOURS.items():
        palette.setColor(role, QColor(colours[dark]))
    for role in (Role.WindowText, Role.Text, Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#7d8590" if dark else "#8b929c"))
    QApplication.setPalette(palette)
    palette.setColor(Role.ToolTipText, palette.color(PLAIN))
    QToolTip.setPalette(palette)


def colour(role: QPalette.ColorRole) -> QColor:
    """Return the colour of a palette role in the current theme."""
    return QApplication.palette().color(role)


def series_colour(index: int) -> QColor:
    """Return the colour of a plot's series number `index` in the current theme."""
    colours = _SERIES[colour(Role.Window).lightness() < 128]
    return QColor(colours[index % len(colours)])


def tone_of(text: str) -> QPalette.ColorRole:
    """Return the palette role for a text: that of the symbol that it starts with, or else plain."""
    return {YES: GOOD, NO: BAD, CAUTION: WARN}.get(text[:1], PLAIN)
