"""The settings for reducing and assessing counts, shared by procedures and `metrobench analyse`."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator

from analysis.epma.budget import Allowances
from analysis.epma.counts import BackgroundModel, DeadTimeForm, Signal
from analysis.epma.heterogeneity import GoldsteinCounts
from analysis.epma.homogeneity import Criteria
from analysis.epma.interference import less_blank, less_overlap, suits_as_blank
from analysis.epma.matrix import Conditions
from analysis.epma.quantify import Recipe
from analysis.epma.study import Channel, Correction
from analysis.epma.xrays import DEFAULT_TABLE, AbsorptionTable
from analysis.errors import AnalysisError
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from app.core.settings import Settings, setting
from drivers.epma.records import Rules, cation, oxygen_per_cation, symbol

GroupBy = Literal["auto", "name", "none"]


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


def _parts(text: str, pattern: str, example: str) -> list[re.Match[str]]:
    matches = [
        re.fullmatch(pattern, part.strip(), re.ASCII) for part in re.split("[,;]", text) if part.strip()
    ]
    if not all(matches):
        raise ValueError(f'should be a list such as "{example}"')
    return list(filter(None, matches))


def coefficients(text: str) -> tuple[tuple[str, str, float], ...]:
    """Parse text such as "B Ka in Ni = 37000" into lines, absorbers and coefficients in cm²/g."""
    pattern = r"(\w+) +([KLM][ab]) +in +(\w+) *= *([1-9]\d{0,5}(?:\.\d*)?)"
    found = _parts(text.replace("α", "a").replace("β", "b"), pattern, "B Ka in Ni = 37000, B Ka in B = 3500")
    return tuple((f"{_element(each[1])} {each[2]}", _element(each[3]), float(each[4])) for each in found)


def overlap_pairs(text: str) -> list[tuple[str, str]]:
    """Parse text such as "Ti on V" into each overlapping element and the element that it raises."""
    pairs = [
        (_element(each[1]), _element(each[2]))
        for each in _parts(text, r"(\w+) +on +(\w+)", "Ti on V, V on Cr")
    ]
    if any(pair[::-1] in pairs for pair in pairs):
        raise ValueError("cannot correct two elements for each other")
    return list(dict.fromkeys(pairs))


def element_list(text: str) -> list[str]:
    """Parse text such as "N, Mo" into symbols."""
    return [_element(each[0]) for each in _parts(text, r"\w+", "N, Mo")]


def _parsed_by(parse: Callable[[str], object]) -> AfterValidator:
    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


Element = Annotated[str, AfterValidator(_element)]
OptionalElement = Annotated[str, AfterValidator(lambda text: text and _element(text))]
Amounts = Annotated[str, _parsed_by(amounts)]
Oxides = Annotated[str, _parsed_by(oxides)]
Coefficients = Annotated[str, _parsed_by(coefficients)]
Overlaps = Annotated[str, _parsed_by(overlap_pairs)]
Elements = Annotated[str, _parsed_by(element_list)]


class Reduction(Settings):
    """The settings for reducing counts to composition, budgets and verdicts on homogeneity."""

    correction: Correction = setting(
        "xpp", title="Matrix correction", choices={"xpp": "XPP", "ziebold-ogilvie": "Ziebold-Ogilvie"}
    )
    a_factors: Amounts = setting(
        "", title="Ziebold-Ogilvie factors", help='Such as "Al=2.24"; XPP gives those left out'
    )
    absorption: AbsorptionTable = setting(
        DEFAULT_TABLE,
        title="Absorption table",
        choices={"mac30": "MAC30", "chantler": "Chantler", "elam": "Elam"},
    )
    dead_time_form: DeadTimeForm = setting(
        "single",
        title="Dead-time form",
        choices={"single": "One term", "two-term": "Two terms", "logarithmic": "Logarithmic"},
    )
    oxides: Oxides = setting(
        "", title="Oxides", help='For oxygen by stoichiometry, such as "SiO2, Al2O3"', main=True
    )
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
    significance: float = setting(0.05, title="Significance", help="Of each element's verdict", gt=0, le=0.5)
    goldstein_counts: GoldsteinCounts = setting(
        "net", title="Goldstein's counts", choices={"net": "Net", "gross": "Gross, as published"}
    )
    require_homogeneous: bool = setting(
        False, title="Require homogeneity", help="Whether heterogeneity fails a check"
    )
    coefficients: Coefficients = setting(
        "", title="Own absorption coefficients", help='In cm²/g, such as "B Ka in Ni = 37000"'
    )
    background: BackgroundModel = setting(
        "auto",
        title="Background",
        help="Automatic is a line through two, and a parabola through more",
        choices={"auto": "Automatic", "linear": "Linear", "exponential": "Exponential"},
    )
    blank: str = setting("", title="Blank", help="The material whose net rates are taken off")
    blank_for: Elements = setting(
        "",
        title="Blank's elements",
        help='Such as "N, Mo"; by default those with no peak on it',
        when={"blank": True},
    )
    overlaps: Overlaps = setting(
        "", title="Overlaps", help='Such as "Ti on V", for which V is counted on the standard for Ti'
    )
    use_recoveries: bool = setting(
        False, title="Use recoveries", help="Take u of the matrix correction from the secondary standards"
    )
    measurand: Literal["mean", "one-specimen"] = setting(
        "mean",
        title="What U is for",
        choices={"mean": "The mean", "one-specimen": "One specimen of a reference material"},
    )

    def allowances(self, u_matrix_of: Mapping[str, float] | None = None) -> Allowances:
        """Return the relative uncertainties that these settings give to the budget."""
        return Allowances(
            self.u_background, self.u_current, self.u_range_gain, self.u_matrix, u_matrix_of or {}
        )

    def conditions(self, beam_kv: float, take_off_deg: float) -> Conditions:
        """Return the conditions of the matrix correction for a beam."""
        return Conditions(beam_kv, take_off_deg, self.absorption, coefficients(self.coefficients))

    def corrected(
        self,
        channels: Sequence[Channel],
        blank: Mapping[str, Signal],
        on_others: Mapping[tuple[str, str], Signal],
    ) -> list[Channel]:
        """Return the channels less the overlaps and the blank that these settings name.

        `blank` has each element's signal on the blank, and `on_others` that of each overlap's pair.
        """
        found, named = {each.line.element: each for each in channels}, element_list(self.blank_for)
        for other, element in overlap_pairs(self.overlaps):
            if element in found:
                if other not in found or (other, element) not in on_others:
                    raise AnalysisError(
                        f"{element} must be counted on the standard for {other}, to correct for it"
                    )
                found[element] = less_overlap(found[element], found[other], on_others[other, element])
        if self.blank:
            overlapped = {element for _, element in overlap_pairs(self.overlaps)}
            usable = [each for each in blank if each in found and each not in overlapped]
            named = (
                [each for each in named if each in found]
                if named
                else [each for each in usable if suits_as_blank(blank[each])]
            )
            if not named or set(named) - set(usable):
                raise AnalysisError(
                    f"the blank {self.blank} needs counts of an element that it lacks, and that is not "
                    "corrected for an overlap; see blank_for"
                )
            found |= {each: less_blank(found[each], self.blank, blank[each]) for each in named}
        return list(found.values())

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
    sample: str = setting(
        "", title="Samples", help='Those to analyse, such as "Olivine, VG2*"; by default all', main=True
    )
    group_by: GroupBy = setting(
        "auto",
        title="Grouping",
        choices={"auto": "Automatic", "name": "Every sample name apart", "none": "All are one material"},
    )
