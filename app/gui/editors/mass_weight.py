"""The short form for one weight against one standard."""

from collections.abc import Mapping
from typing import Any

from app.core.settings import Pick, Place, Settings, setting
from app.gui.context import GuiContext
from app.gui.editors.editor import Editor
from app.gui.editors.mass_design import KEYS, Layout, ids_in
from app.gui.forms.fields import Problems
from app.gui.forms.form import Form
from app.gui.widgets import column
from app.methods.mass.items import STANDARD


class Pair(Settings):
    """The two weights of a calibration."""

    weight: str = setting(title="Weight", help="To be calibrated", pick=Pick("register", ["weight"]))
    standard: str = setting(title="Standard", help="Certified, of the same nominal mass", pick=STANDARD)


class PairForm(Form):
    """A form of the two weights, whose data are the standards and comparisons of a procedure."""

    def data(self, place: Place, problems: Problems) -> dict[str, Any]:
        pair = super().data(place, problems)
        comparison = {
            side: pair[key] for side, key in (("plus", "weight"), ("minus", "standard")) if key in pair
        }
        if len(set(pair.values())) < len(pair):
            problems.append(((*place, "standard"), "should be another weight"))
        standards = {"standards": [pair["standard"]]} if "standard" in pair else {}
        return standards | {"comparisons": [comparison]}

    def locate(self, place: Place) -> Place:
        if "standards" in place or "minus" in place:
            return ("standard",)
        return ("weight",) if "comparisons" in place else place


class WeightEditor(Editor):
    """The editor that picks a weight and its standard."""

    title = "Weights"
    keys = (*KEYS, *Pair.model_fields)
    inline = True

    def __init__(self, context: GuiContext, parameters: Mapping[str, Any]) -> None:
        super().__init__(context, parameters)
        (given,) = parameters.get("comparisons", [{}])
        self.form = PairForm(Pair, {"weight": given.get("plus"), "standard": given.get("minus")})
        self.setLayout(column(self.form))

    @classmethod
    def suits(cls, parameters: Mapping[str, Any]) -> bool:
        layout = Layout(parameters)
        standards, comparisons, series = layout.data.values()
        if not layout.is_drawable or series or len(standards) != 1 or len(comparisons) != 1:
            return False
        plus = comparisons[0].get("plus")
        alone = ids_in(plus) == [plus] and plus != standards[0] and not Pair.model_fields.keys() & parameters
        return alone and comparisons[0] == {"plus": plus, "minus": standards[0]}


EDITOR = WeightEditor
