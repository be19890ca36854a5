"""The weighing design editor: a column for each weight, a row for each comparison, and the expected U."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QFormLayout, QTableWidget, QTableWidgetItem, QTabWidget

from analysis.mass.catalogue import CATALOGUE
from analysis.mass.units import micrograms_per
from analysis.uncertainty.rounding import printed_pair
from analysis.units import unit_text
from app.gui import theme
from app.gui.context import GuiContext
from app.gui.dialogs import Question
from app.gui.editors import mass_design
from app.gui.editors.editor import Editor
from app.gui.editors.mass_design import KEYS, MINUS, OFF, PLUS, Layout, Row, ids_in
from app.gui.failure import Failure
from app.gui.forms.fields import SuggestingField
from app.gui.forms.form import Form
from app.gui.forms.groups import ListField
from app.gui.forms.pickers import ADD, Offers
from app.gui.symbols import CAUTION, NO, YES
from app.gui.widgets import Check, Choice, Label, Scroll, Signal, button, column, em, heading, panel, row, tip
from app.methods.mass.items import WEIGHTS
from app.methods.mass.parameters import MassParameters
from app.report.formatting import duration_text

if TYPE_CHECKING:
    from app.methods.mass.preview import Preview

STANDARD, EXPECTED, PROPOSED, FIRST = range(4)  # the matrix's rows; comparisons follow
NEXT = {OFF: PLUS, PLUS: MINUS, MINUS: OFF}
HINT = "Click a cell, or press Space, to put the weight on the + side, the − side, or neither."


class Matrix(QTableWidget):
    """The design matrix, which emits `struck` when a cell is clicked or a sign is typed in it."""

    struck = Signal(int, int, str)  # row, column, and a sign or "" for the next one

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Design")
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.cellPressed.connect(lambda at, place: self.struck.emit(at, place, ""))
        self.cellDoubleClicked.connect(lambda at, place: self.struck.emit(at, place, ""))
        across, down = self.horizontalHeader(), self.verticalHeader()
        assert across is not None and down is not None
        across.setDefaultSectionSize(em(self, 3))
        down.setDefaultSectionSize(em(self, 1.45))
        across.sectionPressed.connect(lambda place: self.setCurrentCell(EXPECTED, place))
        down.sectionPressed.connect(lambda at: self.setCurrentCell(at, max(self.currentColumn(), 0)))

    def put(self, at: int, place: int, text: str, bold: bool = False) -> None:
        """Set the text of the cell in row `at` and column `place`, widening the column if necessary."""
        item = QTableWidgetItem(text)
        item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
        font = self.font()
        font.setBold(bold)
        item.setFont(font)
        self.setItem(at, place, item)
        self.make_room(place, text)

    def make_room(self, place: int, text: str) -> None:
        """Widen a column to fit `text`.

        Columns never shrink, so that cells stay under the pointer while the figures change.
        """
        need = self.fontMetrics().horizontalAdvance(text) + em(self, 0.9)
        self.setColumnWidth(place, max(self.columnWidth(place), need))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.text() in (" ", PLUS, MINUS, OFF) and self.currentColumn() >= 0:
            self.struck.emit(self.currentRow(), self.currentColumn(), event.text().strip())
        else:
            super().keyPressEvent(event)


class DesignEditor(Editor):
    """The editor of a weighing design, as a matrix or as lists, with its rank and expected uncertainties."""

    title = "Design"
    keys = KEYS

    def __init__(self, context: GuiContext, parameters: Mapping[str, Any]) -> None:
        super().__init__(context, parameters)
        others = [key for key in MassParameters.model_fields if key not in KEYS]
        self.form = Form(
            MassParameters, {key: parameters[key] for key in KEYS if key in parameters}, others, more=""
        )
        self.form.changed.connect(self._draw)
        self.weights: list[str] = []  # the columns
        self.seen: Preview | None = None
        self._rows: list[Row] = []
        self._known: dict[str, Mapping[str, Any]] = {}
        self._turn = 0
        self.matrix, self.facts, self.remarks = Matrix(), heading(scale=1.05), Label()
        self.matrix.struck.connect(self._strike)
        self.pick = Choice("Add a weight")
        self.pick.activated.connect(self._add_weight)
        self.propose = button("", self._add_proposed)
        tools = row(
            button("Pick a &design…", self._ask_for_design),
            (self.pick, 1),
            button("Add a &comparison", self._add_comparison),
            button("Remove the row", self._remove_row),
            button("Remove the weight", self._remove_weight),
        )
        self._drawn = panel(column(tools, (self.matrix, 1), Label(HINT, theme.MUTED), margin=4))
        self.views = QTabWidget()
        self.views.setTabPosition(QTabWidget.TabPosition.South)
        self.views.addTab(self._drawn, "As a matrix")
        self.views.addTab(Scroll(self.form), "As lists")
        self.setLayout(column((self.views, 1), row((self.facts, 1), self.propose), self.remarks, margin=6))
        self._draw()

    def review(self, procedure: Mapping[str, Any] | None) -> None:
        """Refresh the weights on offer and the design's preview, in the background."""
        self._turn += 1
        turn, tasks = self._turn, self.context.tasks
        self._show_preview(None)
        if procedure is None:
            return
        described = {key: each for key, each in procedure.get("items", {}).items() if isinstance(each, dict)}
        self.context.ask_store(
            mass_design.registered_weights,
            done=lambda found: self._offer_weights(found | described),
            key="weights",
            owner=self,
        )
        tasks.slow(
            "Evaluating the design",
            mass_design.preview_design,
            *(self.context.lab, procedure),
            done=lambda seen: self._show_preview(seen) if turn == self._turn else None,
            failed=lambda _: None,  # the page's own preview says what is wrong
            key="design",
            owner=self,
        )

    def _layout(self) -> Layout:
        return Layout(self.form.data((), []))

    def _draw(self) -> None:
        self._turn += 1
        layout, matrix = self._layout(), self.matrix
        self._drawn.setEnabled(layout.is_drawable)
        self._rows = layout.rows() if layout.is_drawable else []
        if self.views.currentIndex():  # ids are being typed, and half-typed ones must not linger
            self.weights = []
        self.weights = list(dict.fromkeys([*self.weights, *layout.weights()])) if layout.is_drawable else []
        matrix.setRowCount(FIRST + len(self._rows))
        matrix.setColumnCount(len(self.weights))
        matrix.setHorizontalHeaderLabels(self.weights)
        for at, each in enumerate(self._rows, FIRST):
            series = "" if each.series is None else f"  (series {each.series + 1})"
            matrix.setVerticalHeaderItem(at, QTableWidgetItem(f"{at - FIRST + 1}{series}"))
        for place, weight in enumerate(self.weights):
            matrix.make_room(place, weight)
            matrix.put(STANDARD, place, YES if weight in layout.data["standards"] else "")
            for at, each in enumerate(self._rows, FIRST):
                matrix.put(at, place, {PLUS: "+", MINUS: "−"}.get(each.signs.get(weight, OFF), ""), bold=True)
        self._offer_weights(self._known)
        self._show_preview(None)

    def _offer_weights(self, known: dict[str, Mapping[str, Any]]) -> None:
        self._known = known
        free = [(self._describe(each), each) for each in known if each not in self.weights]
        self.pick.offer([("Add a weight…", None), *free, ("Add to the register…", ADD)])

    def _describe(self, weight: str) -> str:
        item = self._known[weight]
        facts = [item.get("nominal"), "certified" if item.get("certificate") else "", item.get("description")]
        return f"{weight}  ({', '.join(str(each) for each in facts if each)})"

    def _show_preview(self, seen: "Preview | None") -> None:
        self.seen = seen
        per_unit = micrograms_per(seen.unit) if seen else 1.0
        largest = per_unit * max(seen.expected.values(), default=0.0) if seen else 0.0
        shown = "ug" if largest < 1e3 else "mg" if largest < 1e6 else "g"
        unit, scale = f" / {unit_text(shown)}" if seen else "", per_unit / micrograms_per(shown)
        for at, name in (
            (STANDARD, "Standard"),
            (EXPECTED, f"Expected U{unit}"),
            (PROPOSED, "… with those proposed"),
        ):
            self.matrix.setVerticalHeaderItem(at, QTableWidgetItem(name))
        for at, figures in (
            (EXPECTED, seen and seen.expected),
            (PROPOSED, seen and seen.expected_with_proposed),
        ):
            for place, weight in enumerate(self.weights):
                missing = f"{NO} unsolved" if seen and at == EXPECTED and weight in seen.undetermined else ""
                self.matrix.put(
                    at,
                    place,
                    printed_pair(0.0, scale * figures[weight])[1]
                    if figures and weight in figures
                    else missing,
                )
        self.propose.setEnabled(seen is not None)
        if not self.propose.text():
            self.propose.hide()
        if seen is None:  # the labels keep their space, so that the cells do not move under the pointer
            self.facts.say(
                "Rank …, redundancy …" if self._rows else "Add weights, or pick a design", theme.MUTED
            )
            self.remarks.say("\n")
            return
        count = len(seen.proposed)
        self.propose.setText(f"Add the {count} proposed comparison{'s' * (count > 1)}")
        self.propose.setToolTip(tip("\n".join(f"{each.plus} vs {each.minus}" for each in seen.proposed)))
        self.propose.setVisible(count > 0)
        loadings = f", {seen.loadings} loading{'s' * (seen.loadings > 1)}" if seen.loadings else ", by hand"
        self.facts.say(f"Rank {seen.rank}, redundancy {seen.dof}, {duration_text(seen.seconds)}{loadings}")
        unseen = (
            f"{CAUTION} A gross error would go undetected in {len(seen.unchecked)} of "
            f"{seen.comparisons} comparisons. "
        )
        self.remarks.say(
            f"{unseen * bool(seen.unchecked)}Expected U assumes {seen.assumptions}.", theme.MUTED
        )
        self.remarks.setToolTip(tip("\n".join(seen.unchecked[:40])))

    def _edit(self, change: Callable[[Layout], object]) -> None:
        before, layout = self._layout(), self._layout()
        try:
            change(layout)
        except ValueError as error:
            self.context.complain(Failure(str(error)))
            return
        for key, values in layout.data.items():
            if values != before.data[key] and isinstance(field := self.form.fields[key], ListField):
                field.replace(values)

    def _strike(self, at: int, place: int, sign: str) -> None:
        weight = self.weights[place]
        if at == STANDARD:
            self._edit(lambda layout: layout.set_standard(weight, weight not in layout.data["standards"]))
        elif at >= FIRST:
            its = self._rows[at - FIRST]
            self._edit(
                lambda layout: layout.set_sign(its, weight, sign or NEXT.get(its.signs.get(weight, OFF), OFF))
            )

    def _add_weight(self) -> None:
        weight = self.pick.value
        self.pick.setCurrentIndex(0)
        if weight is not ADD:
            self._take_weight(weight)
        elif offers := Offers.around(self):
            offers.add_item(self, WEIGHTS, self._take_weight)

    def _take_weight(self, weight: str | None) -> None:
        if weight:
            self.weights.append(weight)
            seen = self.seen
            self._draw()
            self._show_preview(seen)
            if self._known.get(weight, {}).get("certificate") and not self._layout().data["standards"]:
                self._edit(lambda layout: layout.set_standard(weight, True))

    def _add_comparison(self) -> None:
        self._edit(lambda layout: layout.data["comparisons"].append({}))
        self.matrix.setCurrentCell(self.matrix.rowCount() - 1, 0)
        self.matrix.setFocus()

    def _add_proposed(self) -> None:
        proposed = [each.model_dump() for each in self.seen.proposed] if self.seen else []
        self._edit(lambda layout: layout.data["comparisons"].extend(proposed))

    def _remove_row(self) -> None:
        if (at := self.matrix.currentRow()) >= FIRST:
            self._edit(lambda layout: layout.remove_row(self._rows[at - FIRST]))

    def _remove_weight(self) -> None:
        if (place := self.matrix.currentColumn()) >= 0:
            weight = self.weights[place]
            self._edit(lambda layout: layout.remove_weight(weight))
            self.weights.remove(weight)
            self._draw()
            self.form.changed.emit()

    def _ask_for_design(self) -> None:
        design = Choice("Design", [(f"{name}: {each.summary}", name) for name, each in CATALOGUE.items()])
        places, check, keep = (
            QFormLayout(),
            SuggestingField(None),
            Check("Add it to the present design, as a chain"),
        )
        picks = [SuggestingField(None) for _ in range(max(len(each.ratios) for each in CATALOGUE.values()))]
        for each in (*picks, check):
            each.suggest([(self._describe(weight), weight) for weight in self._known])
        for each in picks:
            places.addRow(Label(wrap=False), each)

        def lay_out() -> None:
            ratios = CATALOGUE[design.value].ratios
            for at, each in enumerate(picks):
                places.setRowVisible(each, at < len(ratios))
                if at < len(ratios) and isinstance(label := places.labelForField(each), Label):
                    label.say(f"No. {at + 1}, of size {ratios[at]}")
                    each.name(label.text())

        def take() -> str | None:
            chosen = [
                each.choice.currentText().strip() for each in picks[: len(CATALOGUE[design.value].ratios)]
            ]
            ids = [weight for each in chosen for weight in ids_in(each)]
            if not all(chosen) or len(set(ids)) < len(ids):
                return "Choose a different weight for each position."
            checked = check.choice.currentText().strip()
            series = {"design": design.value, "weights": chosen} | ({"check": checked} if checked else {})
            self._take_series(series, [each for each in ids if each != checked], keep.isChecked())
            return None

        places.setContentsMargins(0, 0, 0, 0)
        design.currentIndexChanged.connect(lay_out)
        text = "A position can hold a sum, such as 50 + 30 + 20. Check the row of standards afterwards."
        Question(
            self,
            "Use",
            text,
            {"Design": design, "Weights": panel(places), "Check standard": check, "": keep},
            take,
        )
        lay_out()

    def _take_series(self, series: dict[str, Any], candidates: list[str], keep: bool) -> None:
        def change(layout: Layout) -> None:
            if not keep:
                still = [each for each in layout.data["standards"] if each in candidates]
                certified = [each for each in candidates if self._known.get(each, {}).get("certificate")]
                layout.data = {"standards": still or certified[:1], "comparisons": [], "series": []}
            layout.data["series"].append(series)

        self._edit(change)
        self.weights = []
        self._draw()
        self.form.changed.emit()


EDITOR = DesignEditor
