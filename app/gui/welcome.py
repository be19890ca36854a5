"""The welcome screen, which is shown until a lab is open."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from app.gui import theme
from app.gui.widgets import Label, button, column, em, heading, panel, pass_focus, row, sized


class Welcome(QWidget):
    """A screen that offers to try the simulated lab, set up a bench or open an existing lab."""

    def __init__(
        self, simulate: Callable[[], None], set_up: Callable[[], None], reopen: Callable[[], None]
    ) -> None:
        super().__init__()
        self.simulate = button("&Try the simulated laboratory", simulate, primary=True)
        self.set_up = button("&Set up a bench…", set_up, primary=True)
        self.reopen = button("&Open a lab folder…", reopen)
        offers = [
            (self.simulate, "Every method, on simulated instruments. Nothing needs to be plugged in."),
            (
                self.set_up,
                "Say what it is for and where the readings go, then connect your instruments.",
            ),
            (self.reopen, "One that was set up before."),
        ]
        layout = column(
            heading("Metrobench", 2.6), sized(Label("From the instrument to the certificate."), 1.2)
        )
        for each, text in offers:
            each.setAutoDefault(True)  # so that Enter presses the one that has the focus
            sized(each, 1.4, each is not self.reopen).setMinimumHeight(em(self, 2.8))
            layout.addSpacing(em(self, 1.2))
            layout.addWidget(each)
            layout.addWidget(Label(text, theme.MUTED))
        middle = panel(layout)
        middle.setFixedWidth(em(self, 36))
        for label in middle.findChildren(Label):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(column(None, row(None, middle, None), None))
        pass_focus(self, self.simulate)
