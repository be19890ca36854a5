"""The settings for reducing and assessing counts, shared by procedures and `metrobench analyse`."""

import re
from typing import Annotated

from pydantic import AfterValidator

from analysis.epma.budget import Allowances
from analysis.epma.counts import DeadTimeForm
from analysis.epma.heterogeneity import GoldsteinCounts
from analysis.epma.homogeneity import Criteria
from analysis.epma.quantify import Recipe
from analysis.epma.study import Correction
from analysis.epma.xrays import AbsorptionTable
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from app.core.settings import Settings, setting
from drivers.epma.records import Rules, cation, oxygen_per_cation, symbol


def _element(text: str) -> str:
    if not symbol(text):
        raise ValueError(f"{text!r} is not the symbol of an element from H to U")
    return symbol(text)


def amounts(text: str) -> dict[str, float]:
    """Parse text such as "Al=2.24, Fe=1.1" into a number for each element."""
    found = {}
    for part in filter(str.strip, re.split("[,;]", text)):
        match = re.fullmatch(r"\s*([A-Za-z]+)\s*=\s*(\d{1,3}(?:\.\d*)?|\.\d+)\s*", part, re.ASCII)
        if not match or _element(match[1]) in found or not 0 < float(match[2]) < 100:
            raise ValueError(
                'should give each element once, with a number between 0 and 100: "Al=2.2, Fe=1.1"'
            )
        found[_element(match[1])] = float(match[2])
    return found


def oxides(text: str) -> dict[str, str]:
    """Parse text such as "SiO2, Al2O3" into an oxide for each cation."""
    names = list(filter(None, re.split(r"[,;\s]+", text)))
    found = {cation(name): name for name in names if cation(name) and oxygen_per_cation(name)}
    if len(found) < len(names):
        raise ValueError('should name one oxide for each element, such as "SiO2, Al2O3"')
    return found


def _valid_amounts(text: str) -> str:
    amounts(text)
    return text


def _valid_oxides(text: str) -> str:
    oxides(text)
    return text


Element = Annotated[str, AfterValidator(_element)]
OptionalElement = Annotated[str, AfterValidator(lambda text: text and _element(text))]
Amounts = Annotated[str, AfterValidator(_valid_amounts)]
Oxides = Annotated[str, AfterValidator(_valid_oxides)]


class Reduction(Settings):
    """The settings for reducing counts to composition, budgets and verdicts on homogeneity."""

    correction: Correction = setting("xpp", title="Matrix correction", help="xpp or ziebold-ogilvie")
    a_factors: Amounts = setting(
        "", title="Ziebold-Ogilvie factors", help='Such as "Al=2.24"; XPP gives those left out'
    )
    absorption: AbsorptionTable = setting("chantler", title="Absorption table", help="chantler or elam")
    dead_time_form: DeadTimeForm = setting(
        "single", title="Dead-time form", help="single, two-term or logarithmic"
    )
    oxides: Oxides = setting("", title="Oxides", help='For oxygen by stoichiometry, such as "SiO2, Al2O3"')
    fixed: Amounts = setting("", title="Fixed elements", help='Not measured, in wt%, such as "C=0.08"')
    by_difference: OptionalElement = setting(
        "", title="By difference", help="The element that makes up 100 %"
    )
    u_background: float = setting(
        0.02, title="u of the background", help="Relative, from its curvature", ge=0, le=1
    )
    u_current: float = setting(
        0.001, title="u of the current", help="Relative, between specimen and standard", ge=0, le=0.1
    )
    u_range_gain: float = setting(
        0.002, title="u of a range's gain", help="Relative, of each range of the picoammeter", ge=0, le=0.1
    )
    u_standard: float = setting(
        0.005, title="u of a standard", help="Relative, where its composition states none", ge=0, le=0.2
    )
    u_matrix: float | None = setting(
        None, title="u of the matrix correction", help="Relative; by default it is calculated", ge=0, le=0.2
    )
    coverage: float = setting(DEFAULT_COVERAGE, title="Coverage probability", help="Of U", ge=0.5, le=0.999)
    confidence: float = setting(
        0.95, title="Confidence", help="Of the ranges and intervals, such as 0.95", ge=0.5, le=0.9999
    )
    significance: float = setting(0.05, title="Significance", help="Of the χ² verdicts", gt=0, le=0.5)
    goldstein_counts: GoldsteinCounts = setting(
        "net", title="Goldstein's counts", help="net, or gross as published"
    )
    require_homogeneous: bool = setting(
        False, title="Require homogeneity", help="Whether heterogeneity fails a check"
    )

    def allowances(self) -> Allowances:
        """Return the relative uncertainties that these settings give to the budget."""
        return Allowances(self.u_background, self.u_current, self.u_range_gain, self.u_matrix)

    def criteria(self) -> Criteria:
        """Return the settings for the assessment of homogeneity."""
        return Criteria(self.confidence, self.significance, self.goldstein_counts, self.require_homogeneous)

    def recipe(self, rules: Rules | None = None) -> Recipe:
        """Return the rules for unmeasured elements, with these settings overriding a file's `rules`."""
        rules = rules or Rules()
        fixed = {**rules.fixed_wt_pct, **amounts(self.fixed)}
        oxygen = {element: oxygen_per_cation(name) for element, name in oxides(self.oxides).items()}
        return Recipe(
            {element: wt_pct / 100 for element, wt_pct in fixed.items()},
            {**rules.oxygen, **oxygen},
            rules.ratios,
            self.by_difference or rules.by_difference,
        )


class ImportSettings(Reduction):
    """The reduction settings, with the conditions that an export may not state."""

    beam_kv: float | None = setting(
        None, title="Beam", help="In kV, if the file has none", unit="kV", ge=1, le=50
    )
    take_off_deg: float = setting(
        40,
        title="Take-off angle",
        help="In degrees, if the file has none; by default 40",
        unit="°",
        ge=5,
        le=90,
    )
    dead_time_us: float | None = setting(
        None, title="Dead time", help="In µs, in place of the file's", unit="µs", ge=0, le=20
    )
    u_dead_time_us: float = setting(0.1, title="u of the dead time", help="In µs", unit="µs", ge=0, le=5)
