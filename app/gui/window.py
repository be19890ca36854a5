"""The main window, with its menus, its open lab and its saved settings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import platformdirs
from PyQt6.QtCore import QByteArray, QSettings
from PyQt6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QKeySequence,
    QShortcut,
)
from PyQt6.QtWidgets import QApplication, QMainWindow, QMenu

from app import __version__
from app.gui import dialogs, theme, tone
from app.gui.bars import Activity, MessageBar
from app.gui.context import GuiContext
from app.gui.failure import CANCELLED, Failure
from app.gui.help import pages
from app.gui.help.viewer import ManualWindow
from app.gui.icon import write_icon
from app.gui.pages.new_bench import ask_for_bench
from app.gui.symbols import CAUTION, NO, YES
from app.gui.tasks import Tasks
from app.gui.welcome import Welcome
from app.gui.widgets import column, discard, panel, row, sentence, timer
from app.gui.work import running, upkeep
from app.gui.workspace import Workspace
from app.services import shortcut
from app.store.lab import Lab

KEYS = (
    "Ctrl+0 to Ctrl+9 go to a page. Alt with an underlined letter presses a button. "
    "Esc cancels work, or dismisses a message. Ctrl+C copies a table.\n"
    "On the Run page, Space or Enter confirms; Alt+R redoes, Alt+P pauses and Alt+T stops."
)
GUIDE = "window.md"  # the manual's page on the window, with a section named after each page


@dataclass(frozen=True)
class Home:
    """The paths that belong to the user and not to a lab: the window's settings and the simulated lab."""

    settings: Path
    simulated_lab: Path
    with_samples: bool = False  # whether a new simulated lab gets a register and past runs

    @classmethod
    def usual(cls) -> "Home":
        """Return the paths in this platform's standard folders for a user's configuration and data."""
        places = platformdirs.PlatformDirs("metrobench", appauthor=False)
        return cls(places.user_config_path / "window.ini", places.user_data_path / "simulated-lab", True)


class Window(QMainWindow):
    """The main window, which shows the welcome screen or the workspace of the open lab."""

    def __init__(self, home: Home) -> None:
        super().__init__()
        self.home, self.settings = home, QSettings(str(home.settings), QSettings.Format.IniFormat)
        self.workspace: Workspace | None = None
        self.tasks, self.messages = Tasks(), MessageBar()
        self.tasks.unheard.connect(self.complain)
        self.welcome = Welcome(self.open_simulated, self._ask_to_set_up, self._ask_to_open)
        self._holder = column(self.welcome)
        self.activity = Activity(self.tasks, keeps_room=False)
        self.manual: ManualWindow | None = None
        self._wanted: Path | None = None  # the lab that was last asked for, even if it did not open
        self._leaving, self._notice = False, ""  # the notice is shown once the lab is open
        self._steps: Iterator[None] = iter(())
        self._stepper = timer(self, 10, self._step, once=True)
        self._body = column((self._holder, 1), row(None, self.activity, None), self.messages, margin=6)
        self.setCentralWidget(panel(self._body))
        self.setWindowTitle("Metrobench")
        self.setAcceptDrops(True)
        self._make_menus()
        self._set_theme(self.settings.value("theme", "system", str))
        QShortcut(QKeySequence("Esc"), self).activated.connect(self._escape)
        if hints := QApplication.styleHints():
            hints.colorSchemeChanged.connect(self._follow_system)
        geometry = self.settings.value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            screen = self.screen()
            room = screen.availableGeometry() if screen else self.geometry()
            self.resize(min(1360, room.width()), min(860, room.height() - 40))
        self.welcome.setFocus()

    def open_simulated(self) -> None:
        """Open the user's simulated lab, creating it if necessary."""
        folder = self.home.simulated_lab

        def opened(_: object = None) -> None:
            self.open_lab(folder, simulated=True, make=True)

        def failed(failure: Failure) -> None:
            self.welcome.setEnabled(True)
            if failure != CANCELLED:
                self.home = replace(self.home, with_samples=False)
                self.messages.say(f"{NO} {sentence(failure.message)} Try again, to open it empty.")

        if folder.exists() or not self.home.with_samples:
            opened()
        elif not self.tasks.is_busy("samples"):
            self.welcome.setEnabled(False)
            label = "Making the simulated laboratory"
            self.tasks.slow(
                label, running.make_simulated_lab, folder, done=opened, failed=failed, key="samples"
            )

    def open_last(self) -> None:
        """Open the lab that was open last, if there was one."""
        if folder := self.settings.value("lab", "", str):
            self.open_lab(Path(folder), self.settings.value("simulated", False, bool))

    def open_lab(self, folder: Path, simulated: bool = False, make: bool = False) -> None:
        """Open a lab in the background, first asking about any unsaved changes.

        With `make`, the lab is created if it does not exist.
        """

        def failed(failure: Failure) -> None:
            self.welcome.setEnabled(True)
            self.complain(failure)

        def start() -> None:
            self._wanted = folder
            self.welcome.setEnabled(False)
            self.messages.say("Opening the lab…")
            self.tasks.slow(
                "",
                running.open_lab,
                folder,
                make,
                done=lambda found: self._step_through(self._install(found, simulated, make)),
                failed=failed,
                key="lab",
            )

        dialogs.confirm_loss(self, self._unsaved(), start)

    def complain(self, failure: Failure) -> None:
        """Show a failure in the message bar."""
        self.messages.say(f"{NO} {sentence(failure.message)}")

    def open_manual(self, link: str = pages.START) -> None:
        """Show a page of the manual, in a window of its own."""
        if not (pages.manual_folder() / pages.START).is_file():
            self.messages.say(f"{NO} This installation has no manual in {pages.manual_folder()}.")
            return
        self.manual = self.manual or ManualWindow(self)
        self.manual.open_page(link)

    def shut(self) -> None:
        """Close the window without asking about unsaved changes.

        Runs continue, since they have their own processes.
        """
        self._leaving = True
        self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and not self._leaving and self._unsaved():
            event.ignore()
            dialogs.confirm_loss(self, self._unsaved(), self.shut)
            return
        self.tasks.close()
        if self.manual:
            self.manual.close()
        self._steps = iter(())
        self._close_lab()
        self.settings.setValue("geometry", self.saveGeometry())
        self.settings.sync()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _paths_of(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (paths := _paths_of(event)):
            if self.workspace:
                self.workspace.take_files(paths)
            else:
                self.messages.say(
                    f"{CAUTION} Open a lab first, or the simulated one, then drop the file again."
                )

    def _install(self, found: running.Opened, simulated: bool, new: bool) -> Iterator[None]:
        self._close_lab()
        self.messages.hide()
        lab = Lab(found.folder)
        context = GuiContext(lab, simulated, self.settings)
        context.unfinished = found.unfinished
        context.said.connect(self.messages.say)
        context.restore_wanted.connect(self._ask_to_restore)
        workspace = Workspace(context)
        workspace.hide()
        self._holder.addWidget(workspace)
        try:
            yield from workspace.build()
        except GeneratorExit:  # the window has closed, or another lab is wanted
            context.close()
            discard(workspace)
            raise
        self.workspace = workspace
        workspace.footer.insertWidget(1, self.messages, 3)
        self.welcome.hide()
        workspace.begin(workspace.bench if new and not simulated else None)
        workspace.show()
        self.setWindowTitle(f"Metrobench — {'simulated laboratory' if simulated else lab.folder}")
        self.settings.setValue("lab", str(lab.folder))
        self.settings.setValue("simulated", simulated)
        if self._notice:
            context.say(self._notice)
            self._notice = ""
        if found.on_network:
            context.say(
                f"{CAUTION} This lab is on a network share, where SQLite can lose data. Use a local disk."
            )

    def _step_through(self, steps: Iterator[None]) -> None:
        """Run one step on each turn of the event loop, so that the window stays responsive."""
        self._steps = steps
        self._stepper.start()

    def _step(self) -> None:
        if next(self._steps, True) is None:
            self._stepper.start()

    def _close_lab(self) -> None:
        if workspace := self.workspace:
            self.workspace = None
            self._body.addWidget(self.messages)
            workspace.remember()
            workspace.context.close()
            discard(workspace)

    def _unsaved(self) -> str:
        return (
            "; ".join(filter(None, (page.unsaved() for page in self.workspace.pages)))
            if self.workspace
            else ""
        )

    def _ask_to_set_up(self) -> None:
        ask_for_bench(self, self.tasks, lambda folder: self.open_lab(folder, make=True))

    def _ask_to_open(self) -> None:
        dialogs.pick_folder(self, "Choose the lab folder", Path.home(), self.open_lab)

    def _ask_to_restore(self) -> None:
        """Ask for a backup, and for the lab if none is open, as on a new PC or when its store is lost."""
        context = self.workspace.context if self.workspace else None

        def confirm(folder: Path, backup: Path) -> None:
            question = (
                f"Put {backup.name} in place of the store of {folder}?\n\nRuns, certificates and changes to "
                "the register made since that backup leave the lab. The present store is kept beside it."
            )
            dialogs.confirm(self, question, "Restore", lambda: self._restore(folder, backup))

        def picked(backups: list[Path]) -> None:
            if context:
                confirm(context.lab.folder, backups[0])
            else:
                title, start = "Choose the lab folder to restore", self._wanted or Path.home()
                dialogs.pick_folder(self, title, start, lambda folder: confirm(folder, backups[0]))

        if context and any(map(context.is_going, context.unfinished)):
            self.messages.say(f"{NO} A run is going. Stop it before you restore.")
            return
        start = Path(self.settings.value("backups", str(Path.home()), str))
        dialogs.confirm_loss(
            self, self._unsaved(), lambda: dialogs.pick_files(self, "Choose the backup", start, picked)
        )

    def _restore(self, folder: Path, backup: Path) -> None:
        """Close the lab, so that no worker holds its store, restore that, and open the lab afresh."""
        context = self.workspace.context if self.workspace else None

        def reopen(notice: str) -> None:
            self._notice = notice
            self.open_lab(folder, bool(context and context.simulated))

        def failed(failure: Failure) -> None:
            self.welcome.setEnabled(True)
            self.complain(failure)
            if context:
                reopen(self.messages.text.text())

        def restore(_: object = None) -> None:
            self.tasks.slow(
                "Restoring", upkeep.restore, folder, backup, done=reopen, failed=failed, cancellable=False
            )

        self._close_lab()
        self.welcome.setEnabled(False)
        self.welcome.show()
        self.tasks.quick(context.closing.join if context and context.closing else int, done=restore)

    def _ask_for_shortcut(self) -> None:
        """Make a shortcut that opens the present lab, or else the one that was open last."""
        name, arguments = "Metrobench", ["gui"]
        if context := self.workspace.context if self.workspace else None:
            name += f" ({context.lab.folder.name})"
            arguments += ["--lab", str(context.lab.folder), *["--sim"] * context.simulated]

        def make(folder: Path) -> None:
            picture = self.home.settings.with_name(f"metrobench{shortcut.icon_suffix()}")
            write_icon(picture)
            self.tasks.quick(
                shortcut.make_shortcut,
                *(folder, name, arguments, picture),
                done=lambda path: self.messages.say(f"{YES} Made the shortcut {path}"),
            )

        dialogs.pick_folder(self, "Choose where the shortcut goes", platformdirs.user_desktop_path(), make)

    def _explain_page(self) -> None:
        self.open_manual(f"{GUIDE}#{pages.anchor_of(self.workspace.page.title)}" if self.workspace else GUIDE)

    def _set_tone(self, on: bool) -> None:
        self.settings.setValue("tone", on)
        tone.sound(self.settings)

    def _make_menus(self) -> None:
        lab, view, manual = QMenu("La&b", self), QMenu("V&iew", self), QMenu("&Help", self)
        lab.addAction("&Open a lab folder…", QKeySequence("Ctrl+O"), self._ask_to_open)
        lab.addAction("&Set up a new bench…", self._ask_to_set_up)
        lab.addAction("&Try the simulated laboratory", self.open_simulated)
        lab.addSeparator()
        lab.addAction("&Restore from a backup…", self._ask_to_restore)
        lab.addAction("Make a &desktop shortcut…", self._ask_for_shortcut)
        lab.addSeparator()
        lab.addAction("&Close the window (runs continue)", QKeySequence("Ctrl+Q"), self.close)
        self._themes = QActionGroup(self)
        for name in theme.THEMES:
            if action := view.addAction(
                f"&{name.capitalize()} theme", lambda name=name: self._set_theme(name)
            ):
                action.setCheckable(True)
                self._themes.addAction(action)
        view.addSeparator()
        view.addAction("&Full screen", QKeySequence("F11"), self._toggle_full_screen)
        self.tone = QAction("Sound a &tone when a run needs me", self)
        self.tone.setCheckable(True)
        self.tone.setChecked(tone.is_on(self.settings))
        self.tone.toggled.connect(self._set_tone)
        view.addAction(self.tone)
        manual.addAction("Help on this &page", QKeySequence("F1"), self._explain_page)
        manual.addAction("&Manual", lambda: self.open_manual())
        manual.addAction("&Keys", lambda: self.messages.say(KEYS))
        manual.addAction(
            "&About", lambda: self.messages.say(f"Metrobench {__version__}, under the GNU GPL, version 3.")
        )
        if bar := self.menuBar():
            for menu in (lab, view, manual):
                bar.addMenu(menu)

    def _set_theme(self, name: str) -> None:
        self.settings.setValue("theme", name)
        for each, action in zip(theme.THEMES, self._themes.actions(), strict=True):
            action.setChecked(each == name)
        theme.apply_theme(name)

    def _follow_system(self) -> None:
        theme.apply_theme(self.settings.value("theme", "system", str))

    def _toggle_full_screen(self) -> None:
        (self.showNormal if self.isFullScreen() else self.showFullScreen)()

    def _escape(self) -> None:
        if self.activity.isVisible():
            self.tasks.cancel()
        elif self.workspace and self.workspace.activity.isVisible():
            self.workspace.context.tasks.cancel()
        else:
            self.messages.hide()


def _paths_of(event: QDropEvent) -> list[Path]:
    data = event.mimeData()
    return [Path(url.toLocalFile()) for url in (data.urls() if data else ()) if url.isLocalFile()]
