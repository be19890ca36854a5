"""The form for a set of weights, which shows the standard and the balance that each weight gets."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from app.core.settings import Pick
from app.gui.context import GuiContext
from app.gui.editors import mass_sets
from app.gui.editors.editor import Editor
from app.gui.editors.mass_design import KEYS
from app.gui.editors.mass_sets import NewSet, SetChoice
from app.gui.forms.adding import FormDialog
from app.gui.forms.fields import ChoiceField
from app.gui.forms.form import Form
from app.gui.forms.pickers import Offers
from app.gui.symbols import YES
from app.gui.tables import Table
from app.gui.widgets import button, column, em, row
from app.methods.mass.weight_set import SetPlan
from app.report.formatting import table_text

PLANNED = ("balance", "loading", "scheme", "circular_runs", "drift_against", "drift_order", "sums")
ANY = "The best of the laboratory's"


class SetEditor(Editor):
    """The editor that picks a set, which then gets a run on each balance that it needs."""

    title = "Set"
    keys = (*KEYS, *PLANNED, *SetChoice.model_fields)
    inline = True

    def __init__(self, context: GuiContext, parameters: Mapping[str, Any]) -> None:
        super().__init__(context, parameters)
        self.set, self.standards = ChoiceField(None, None, []), ChoiceField(None, None, [], ANY)
        self.form = Form(SetChoice, special={"serial": self.set, "reference": self.standards})
        self.plan = Table("Plan")
        self.expand, self._added = mass_sets.procedures_of, ""
        adding = row(
            button("Add a s&et…", self._ask_for_set, "A customer's weights, all at once"),
            button("Add a standard…", lambda: self._add(Pick("register", ["weight"], certified=True))),
            button("Add a balance…", lambda: self._add(Pick("register", ["balance"]))),
            None,
        )
        adding.setContentsMargins(em(self, 10) + 6, 0, 0, 0)
        self.setLayout(column(self.form, adding, self.plan))
        self.plan.hide()

    def offered(self, offers: Offers) -> None:
        weights = [each for each in offers.listed.get("register", {}).values() if each.kind == "weight"]
        owners = {each.serial: each.owner for each in weights}

        def sets(serials: list[str]) -> list[tuple[str, str]]:
            counts = Counter(filter(None, serials))
            facts = {x: [f"{count} weight{'s' * (count > 1)}", owners[x]] for x, count in counts.items()}
            return [(f"{x}  ({', '.join(filter(None, facts[x]))})", x) for x, _ in counts.most_common()]

        self.set.choice.offer([("choose…", None), *sets([each.serial for each in weights])])
        self.standards.choice.offer([(ANY, None), *sets([each.serial for each in weights if each.certified])])
        if self._added in owners.keys() - {""}:
            self.set.choice.choose(self._added)
            self._added = ""

    def review(self, procedure: Mapping[str, Any] | None) -> None:
        if procedure is None or not self.set.choice.value:
            self.plan.hide()
            return
        self.context.tasks.slow(
            "",
            mass_sets.plan_of,
            *(self.context.lab, procedure),
            done=self._show_plan,
            failed=lambda _: self.plan.hide(),  # the page's own preview says what is wrong
            key="set",
            owner=self,
        )

    def _show_plan(self, plan: SetPlan) -> None:
        self.plan.fill(*table_text(plan.weights))
        self.plan.setFixedHeight(em(self, 1.55 * min(len(plan.weights), 8) + 2))
        self.plan.setVisible(bool(self.set.choice.value))

    def _add(self, pick: Pick) -> None:
        if offers := Offers.around(self):
            offers.add_item(self, pick, lambda _: None)

    def _ask_for_set(self) -> None:
        context = self.context

        def added(serial: str) -> None:
            self._added = serial
            context.say(f"{YES} Added the weights of {serial} to the register.")
            context.register_changed.emit()

        def add(data: dict[str, Any]) -> None:
            dialog.work(context.tasks, mass_sets.add_set, context.lab, data, then=added)

        dialog = FormDialog(self, "Add a set to the register", "&Add", Form(NewSet), add)


EDITOR = SetEditor
