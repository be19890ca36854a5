"""The plots, table of steps, events and wire log under the instruction on the Run page."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtWidgets import QTabWidget

from app.engine.guards import CLIMATE
from app.gui import theme
from app.gui.context import GuiContext
from app.gui.plots import Figures
from app.gui.symbols import CAUTION
from app.gui.tables import Table
from app.gui.widgets import Label, Log, column, em, panel, sized, split, timer
from app.gui.work import results as work
from app.methods import all_methods
from app.services import monitor
from app.services.monitor import RunSnapshot

REDRAW_MS = 500  # the two plots take turns
WIRE_LINES = 100


class Charts(QTabWidget):
    """Tabs of a run's live plots and table, results so far, events and wire log, redrawn on a timer."""

    def __init__(self, context: GuiContext) -> None:
        super().__init__()
        self._context = context
        self._methods = {method.name: method for method in all_methods()}
        self.readings, self.climate = Figures("Readings"), Figures("Climate")
        self.steps = sized(Table("Steps so far", stretch=0), 1.1)
        self.events, self.last_event = Log("Events", most_lines=monitor.MAX_EVENTS), Label(wrap=False)
        self.last_event.setMinimumWidth(1)
        self.figures, self.wire = Figures("Figures so far"), Log("Wire log", fixed=True)
        plots = split("live", (self.readings, 7), (self.steps, 4), (self.climate, 4))
        self.addTab(panel(column((plots, 1), self.last_event, margin=4)), "Readings")
        self.addTab(self.figures, "Results so far")
        self.addTab(self.events, "Events")
        self.addTab(self.wire, "Wire log")
        self.currentChanged.connect(self._refresh)
        timer(self, REDRAW_MS, self._refresh).start()
        self.clear()

    def clear(self) -> None:
        """Empty the plots and logs, ready for another run."""
        self._snapshot: RunSnapshot | None = None
        self._drawn = {self.readings: 0, self.climate: 0}  # the count of readings last drawn in each
        self._stale: set[str] = set()  # the tasks whose results a later step or event has outdated
        self._cautions = 0
        for each in (*self._drawn, self.figures):
            each.offer([])
        self._show_steps(((), ()))
        self.steps.hide()
        self.events.clear()
        self.last_event.say("")
        self.wire.clear()
        self.setTabVisible(1, False)
        self.setTabText(2, "Events")

    def present(self, snapshot: RunSnapshot) -> None:
        """Append a snapshot's new events, and keep the snapshot for the next redraw."""
        before, self._snapshot = self._snapshot, snapshot
        if before is None and (method := self._methods.get(snapshot.status.run.method)):
            self.setTabVisible(1, method.live_figures is not None)
            self.steps.setVisible(method.live_rows is not None)
        done = before.status.live.done if before else 0
        if snapshot.readings and (snapshot.events or done != snapshot.status.live.done):
            self._stale = {"steps", "figures"}
        if lines := list(map(work.event_line, snapshot.events)):
            self.events.appendPlainText("\n".join(lines))
            self.last_event.say(
                " ".join(lines[-1].split()), theme.WARN if CAUTION in lines[-1] else theme.MUTED
            )
            self._cautions += sum(CAUTION in each for each in lines)
            self.setTabText(2, f"Events ({CAUTION} {self._cautions})" if self._cautions else "Events")

    def _refresh(self) -> None:
        if not (self._snapshot and self.isVisible()):
            return
        if self.wire.isVisible():
            path = self._context.lab.wire_log_path(self._snapshot.status.run.number)
            self._context.tasks.quick(
                monitor.last_lines, path, WIRE_LINES, done=self.wire.show_end_of, key="wire"
            )
        if self.readings.isVisible():
            self._plot(self._snapshot)
        if self.steps.isVisible():
            self._reduce("steps", work.live_table, self._show_steps)
        if self.figures.isVisible():
            self._reduce("figures", work.live_figures, self.figures.offer)

    def _reduce(self, key: str, function: Callable[..., Any], show: Callable[[Any], object]) -> None:
        """Have a worker reduce the steps so far, if there is news, and `show` what it returns."""
        assert self._snapshot
        run, context = self._snapshot.status.run, self._context

        def done(found: Any) -> None:
            if self._snapshot and self._snapshot.status.run.id == run.id:
                show(found)

        if key in self._stale and not context.tasks.is_busy(key):
            self._stale.remove(key)
            # Failures are ignored: there may be too few steps yet, and the analysis reports real faults.
            context.tasks.slow("", function, context.lab, run, done=done, failed=lambda _: None, key=key)

    def _show_steps(self, text: work.Text) -> None:
        self.steps.fill(*text)
        first = max((self.steps.fontMetrics().horizontalAdvance(cells[0]) for cells in text[1]), default=0)
        wanted = sum(map(self.steps.columnWidth, range(1, len(text[0])))) + max(
            first + em(self, 3), em(self, 8)
        )
        self.steps.setMinimumWidth(min(wanted, self.width() * 9 // 20))

    def _plot(self, snapshot: RunSnapshot) -> None:
        plot = min(self.readings, self.climate, key=self._drawn.__getitem__)
        if self._drawn[plot] != snapshot.readings:
            self._drawn[plot] = snapshot.readings
            traces = {
                kind: points
                for kind, points in snapshot.traces.items()
                if (kind[0] == CLIMATE) == (plot is self.climate)
            }
            shown = snapshot.status.live.value
            plot.offer(
                work.trace_figures(snapshot.status.run, traces),
                work.trace_title(shown.get("role", ""), shown.get("quantity", "")),
            )
            plot.setVisible(bool(traces) or plot is self.readings)
