"""The tab of the Results page that shows each image of an AFM run, relabels it, and rejects particles."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QLineEdit, QMenu, QPushButton, QWidget

from analysis.outcome import Row
from app.gui import theme
from app.gui.context import GuiContext
from app.gui.dialogs import ask_who_and_why, pick_files
from app.gui.pages.corrections import AGAIN
from app.gui.plots import Plot
from app.gui.tables import Table
from app.gui.widgets import Choice, Label, button, column, em, row, sentence, split
from app.gui.work.afm import draw_image
from app.gui.work.amending import relabel
from app.gui.work.results import RunView
from app.methods.afm.labels import LABELS, ImageEntry
from app.services.afm_images import METHODS, MarkedImage
from app.store.amendments import EXCLUDE, INCLUDE, Amendment
from app.store.runs import Run


class ImagesTab(QWidget):
    """A list of a run's images, the chosen one with its marks, and a table of its particles."""

    def __init__(
        self, context: GuiContext, amend: Callable[[Run, Amendment], object], change: Callable[..., object]
    ) -> None:
        super().__init__()
        self._context, self._amend, self._change = context, amend, change
        self._view: RunView | None = None
        self._wanted: tuple[Any, ...] = ()
        self.particles: list[Row] = []
        self.choice, self.plot, self.table = Choice("Image"), Plot("Image"), Table("Particles", stretch=-1)
        self.toggle, self.hint = button("Re&ject this particle…", self._ask), Label("", theme.MUTED)
        self.choice.currentIndexChanged.connect(self._load)
        self.table.chosen.connect(self._offer_toggle)
        self.table.activated.connect(self._ask)
        self.plot.item.scene().sigMouseClicked.connect(self._clicked)
        self.relabel, menu = QPushButton("Re&label"), QMenu(self)
        menu.addAction("&This image…", self._ask_for_labels)
        menu.addAction("Several, &from a table…", self._ask_for_table)
        self.relabel.setMenu(menu)
        body = split("images", (self.plot, 3), (self.table, 2))
        self.setLayout(
            column(row((self.choice, 1), self.relabel), (body, 1), row(self.toggle, (self.hint, 1)), margin=6)
        )

    def present(self, view: RunView | None) -> bool:
        """List the images of a run's analysis, and return whether it has any."""
        ours = view and view.shown and view.status.run.method in METHODS
        images = view.shown.outcome.tables.get("images", []) if ours and view and view.shown else []
        self._view = view if images else None
        self.choice.offer((_title(each), (at, each["file"])) for at, each in enumerate(images))
        self.relabel.setVisible(
            bool(view and view.status.run.method == "afm" and view.analysis == view.analyses)
        )
        self._load()
        return bool(images)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._load()

    def _load(self) -> None:
        view, context = self._view, self._context
        wanted = (view.status.run, self.choice.value[0], view.analysis) if view and self.isVisible() else ()
        if wanted == self._wanted:
            return
        self._wanted = wanted
        self._show(None)  # so that no click acts on the previous image
        if wanted:
            context.tasks.slow(
                "Drawing the image",
                draw_image,
                context.lab,
                *wanted,
                done=lambda image: self._show(image) if self._wanted == wanted else None,
                failed=lambda failure: self.hint.say(sentence(failure.message)),
                key="image",
            )

    def _show(self, image: MarkedImage | None) -> None:
        self.particles = image.particles if image else []
        self.plot.draw(image.figure if image else None)
        cells = [
            [
                f"{it['x_um']:.3f}",
                f"{it['y_um']:.3f}",
                f"{it['highest_pixel_nm']:.2f}",
                it["rejected"] or "measured",
            ]
            for it in self.particles
        ]
        self.table.fill(["x / µm", "y / µm", "top / nm", "state"], cells)
        obstacle = self._obstacle() if self.particles else ""
        self.hint.say(obstacle or "Click a mark to reject or restore its particle." * bool(self.particles))
        self._offer_toggle()

    def _obstacle(self) -> str:
        """Return why the shown particles cannot be amended, or "" if they can."""
        assert self._view
        if self._view.analysis < self._view.analyses or "id" not in self.particles[0]:
            return "Only the latest analysis can be amended: choose it, or analyse the run again."
        return ""

    def _offer_toggle(self) -> None:
        at = self.table.current
        self.toggle.setEnabled(at >= 0 and not self._obstacle())
        rejected = at >= 0 and self.particles[at]["rejected"]
        self.toggle.setText("Res&tore this particle…" if rejected else "Re&ject this particle…")

    def _clicked(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton or not self.particles:
            return
        box = self.plot.item.getViewBox()
        point = box.mapSceneToView(event.scenePos())
        away = [math.hypot(it["x_um"] - point.x(), it["y_um"] - point.y()) for it in self.particles]
        at = away.index(min(away))
        if away[at] <= max(self.particles[at]["width_nm"] / 2e3, em(self, 0.6) * box.viewPixelSize()[0]):
            self.table.selectRow(at)
            self._ask()

    def _ask(self) -> None:
        if not (self._view and self.toggle.isEnabled()):
            return
        run, particle = self._view.status.run, self.particles[self.table.current]
        kind, verb = (INCLUDE, "Restore") if particle["rejected"] else (EXCLUDE, "Reject")
        state = particle["rejected"] or "measured"
        text = f"{particle['id']}: {particle['highest_pixel_nm']:.2f} nm, {state}.\n{AGAIN}"
        ask_who_and_why(
            self,
            self._context.settings,
            verb,
            text,
            lambda who, reason: self._amend(run, Amendment(kind, particle["id"], who, reason)),
        )

    def _ask_for_labels(self) -> None:
        assert self._view and self._view.shown
        run, image = self._view.status.run, self._view.shown.outcome.tables["images"][self.choice.value[0]]
        lines = {name: QLineEdit(str(image.get(name) or "")) for name in LABELS}

        def act(who: str, reason: str) -> None:
            labels = {"file": image["file"], **{name: line.text() for name, line in lines.items()}}
            self._change(relabel, run, labels, who, reason)

        def problem() -> str | None:
            emptied = any(image.get(name) and not line.text().strip() for name, line in lines.items())
            return "A label can be changed, but not removed." if emptied else None

        fields = {str(ImageEntry.model_fields[name].title): line for name, line in lines.items()}
        text = f"{image['file']}\n{AGAIN}"
        ask_who_and_why(self, self._context.settings, "Relabel", text, act, fields, problem)

    def _ask_for_table(self) -> None:
        assert self._view
        run = self._view.status.run

        def picked(paths: list[Path]) -> None:
            ask_who_and_why(
                self,
                self._context.settings,
                "Relabel",
                f"The labels are taken from {paths[0].name}.\n{AGAIN}",
                lambda who, reason: self._change(relabel, run, paths[0], who, reason),
            )

        pick_files(
            self, "A table with a column of files, and one for each label", self._context.lab.folder, picked
        )


def _title(image: Row) -> str:
    counted = f"{image['count']} measured" if image["count"] else "left out"
    return " · ".join(filter(None, [image.get("step"), image["file"], counted, image.get("rejected")]))
