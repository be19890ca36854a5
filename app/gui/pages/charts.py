"""The plots, events and wire log under the instruction on the Run page."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QTabWidget

from analysis.outcome import Figure
from app.engine.guards import CLIMATE
from app.gui.context import GuiContext
from app.gui.plots import Figures
from app.gui.widgets import Log, column, panel, split, timer
from app.gui.work import results as work
from app.methods import all_methods
from app.services import monitor
from app.services.monitor import RunSnapshot

REDRAW_MS = 500  # the two plots take turns
WIRE_LINES = 100


class Charts(QTabWidget):
    """Tabs of a run's live plots, events, results so far and wire log, redrawn on a timer."""

    def __init__(self, context: GuiContext) -> None:
        super().__init__()
        self._context = context
        self._with_figures = {method.name for method in all_methods() if method.live_figures}
        self.readings, self.climate = Figures("Readings"), Figures("Climate")
        self.events = Log("Events", most_lines=monitor.MAX_EVENTS)
        self.events.setPlaceholderText("Events")
        self.figures, self.wire = Figures("Figures so far"), Log("Wire log", fixed=True)
        plots = split("charts", (self.readings, 4), (self.climate, 3), (self.events, 3))
        self.addTab(panel(column(plots, margin=4)), "Readings and events")
        self.addTab(self.figures, "Results so far")
        self.addTab(self.wire, "Wire log")
        self.currentChanged.connect(self._refresh)
        timer(self, REDRAW_MS, self._refresh).start()
        self.clear()

    def clear(self) -> None:
        """Empty the plots and logs, ready for another run."""
        self._snapshot: RunSnapshot | None = None
        self._drawn = {self.readings: 0, self.climate: 0, self.figures: 0}  # the count last drawn in each
        for each in self._drawn:
            each.offer([])
        self.events.clear()
        self.wire.clear()
        self.setTabVisible(1, False)

    def present(self, snapshot: RunSnapshot) -> None:
        """Append a snapshot's new events, and keep the snapshot for the next redraw."""
        if self._snapshot is None:
            self.setTabVisible(1, snapshot.status.run.method in self._with_figures)
        self._snapshot = snapshot
        if snapshot.events:
            self.events.appendPlainText("\n".join(map(work.event_line, snapshot.events)))

    def _refresh(self) -> None:
        if not (self._snapshot and self.isVisible()):
            return
        snapshot, tasks, lab = self._snapshot, self._context.tasks, self._context.lab
        run = snapshot.status.run
        if self.currentWidget() is self.wire:
            path = lab.wire_log_path(run.number)
            tasks.quick(monitor.last_lines, path, WIRE_LINES, done=self.wire.show_end_of, key="wire")
        elif self.currentWidget() is not self.figures:
            self._plot(snapshot)
        elif self._drawn[self.figures] != snapshot.status.live.done and not tasks.is_busy("figures"):

            def offer(figures: Sequence[Figure]) -> None:
                if self._snapshot and self._snapshot.status.run.id == run.id:
                    self.figures.offer(figures)

            self._drawn[self.figures] = snapshot.status.live.done
            # Failures are ignored: there may be too few steps yet, and the analysis reports real faults.
            tasks.slow("", work.live_figures, lab, run, done=offer, failed=lambda _: None, key="figures")

    def _plot(self, snapshot: RunSnapshot) -> None:
        plot = min(self.readings, self.climate, key=self._drawn.__getitem__)
        if self._drawn[plot] != snapshot.readings:
            self._drawn[plot] = snapshot.readings
            kinds = [kind for kind in snapshot.traces if (kind[0] == CLIMATE) == (plot is self.climate)]
            shown = snapshot.status.live.value
            plot.offer(
                [work.trace_figure(snapshot.status.run, kind, snapshot.traces[kind]) for kind in kinds],
                work.trace_title(shown.get("role", ""), shown.get("quantity", "")),
            )
            plot.setVisible(bool(kinds) or plot is self.readings)
