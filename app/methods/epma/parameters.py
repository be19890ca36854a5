"""The `[parameters]` of an EPMA procedure."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from analysis.epma.xrays import LineName
from app.core.settings import Pick, Settings, setting
from app.engine.watched_folder import WatchedFolder
from app.methods.epma.options import Element, Reduction, overlap_pairs

COUNTER_INPUTS = 3


def _tenths(seconds: float) -> float:
    if abs(10 * seconds - round(10 * seconds)) > 1e-6:
        raise ValueError("should be a multiple of 0.1 s")
    return seconds


Seconds = Annotated[float, AfterValidator(_tenths)]


class LineEntry(Settings):
    """One X-ray line to be counted, with its standard, spectrometer, times and backgrounds."""

    element: Element = setting(title="Element")
    line: LineName = setting(
        "Ka",
        title="Line",
        main=True,
        choices={"Ka": "Kα", "Kb": "Kβ", "La": "Lα", "Lb": "Lβ", "Ma": "Mα", "Mb": "Mβ"},
    )
    standard: str = setting(
        title="Standard",
        help="For exports, its name in them",
        pick=Pick("register", ["material"], typed=True),
        min_length=1,
    )
    spectrometer: int = setting(1, title="Spectrometer", main=True, ge=1, le=8)
    peak_s: Seconds = setting(10, title="Time on the peak", unit="s", ge=0.1, le=3600)
    background_s: Seconds = setting(5, title="Time on each background", unit="s", ge=0.1, le=3600)
    low_mm: float = setting(
        2, title="Low background", help="Below the peak; 0 for none", unit="mm", ge=0, le=100
    )
    high_mm: float = setting(
        2, title="High background", help="Above the peak; 0 for none", unit="mm", ge=0, le=100
    )
    more_mm: list[Annotated[float, Field(ge=-100, le=100)]] = setting(
        [],
        title="Further backgrounds",
        help="For a curved one; negative below the peak",
        unit="mm",
        max_length=6,
    )

    def backgrounds(self) -> dict[str, float]:
        """Return the offset from the peak, in mm, of each background position; zero if it is not counted."""
        further = {f"further {number}": offset for number, offset in enumerate(self.more_mm, 1)}
        return {"low": -self.low_mm, "high": self.high_mm, **further}

    def offset(self, position: str) -> float:
        """Return the spectrometer's offset from the peak, in mm, at "peak" or one of the `backgrounds`."""
        return self.backgrounds().get(position, 0.0)

    def seconds(self, position: str) -> float:
        """Return the counting time at a position, or zero if it is not counted."""
        return self.peak_s if position == "peak" else self.background_s if self.offset(position) else 0.0


class SpectrometerEntry(Settings):
    """A spectrometer's dead time, with its standard uncertainty."""

    number: int = setting(title="Number", help="1 to 3 are on the counter's channels 2 to 4", ge=1, le=8)
    dead_time_us: float = setting(title="Dead time", help="In µs", unit="µs", ge=0, le=20)
    u_dead_time_us: float = setting(0.1, title="u of the dead time", unit="µs", ge=0, le=5)


class SpreadEntry(Settings):
    """One element's heterogeneity in the simulated specimen."""

    element: Element = setting(title="Element")
    regions_wt_pct: float = setting(0, title="Among regions", help="1σ", unit="wt%", ge=0, le=20)
    points_wt_pct: float = setting(0, title="Among a region's points", help="1σ", unit="wt%", ge=0, le=20)


class EpmaParameters(Settings):
    """The parameters of an EPMA procedure."""

    task: Literal["count", "watch", "dead-time"] = setting(
        "count",
        title="Task",
        main=True,
        choices={
            "count": "Count live",
            "watch": "Watch a folder of exports",
            "dead-time": "Calibrate the dead time",
        },
    )
    specimen: str = setting(
        "",
        title="Specimen",
        main=True,
        when={"task": ["count", "watch"]},
        pick=Pick("register", ["material"]),
    )
    beam_kv: float = setting(15, title="Beam voltage", unit="kV", main=True, ge=1, le=50)
    take_off_deg: float = setting(40, title="Take-off angle", unit="°", ge=5, le=90)
    current_na: float = setting(
        20,
        title="Beam current",
        help="Nominal",
        unit="nA",
        main=True,
        when={"task": "count"},
        ge=0.01,
        le=2000,
    )
    lines: list[LineEntry] = setting([], title="Lines", main=True, max_length=40)
    spectrometers: list[SpectrometerEntry] = setting([], title="Spectrometers", main=True, max_length=8)
    regions: int = setting(
        10,
        title="Regions",
        help="Or specimens of one material",
        main=True,
        when={"task": ["count", "watch"]},
        ge=1,
        le=100,
    )
    points: int = setting(
        6, title="Points", help="In each region", main=True, when={"task": ["count", "watch"]}, ge=1, le=100
    )
    replicates: int = setting(
        5,
        title="Replicates",
        help="At each point",
        main=True,
        when={"task": ["count", "watch"]},
        ge=1,
        le=100,
    )
    standard_replicates: int = setting(
        5, title="Replicates on a standard", help="Before the specimen, and again after it", ge=1, le=100
    )
    drift_limit_pct: float = setting(
        1, title="Drift limit", help="A point is repeated if the current moves by more", unit="%", gt=0, le=50
    )
    total_tolerance_pct: float = setting(
        5, title="Tolerance of the total", help="About 100 wt%", unit="%", gt=0, le=100
    )
    currents_na: list[Annotated[float, Field(ge=0.01, le=2000)]] = setting(
        [], title="Series of currents", unit="nA", main=True, when={"task": "dead-time"}, max_length=100
    )
    watch: WatchedFolder = setting(WatchedFolder(), title="Watched folder", main=True, when={"task": "watch"})
    reduction: Reduction = setting(Reduction(), title="Reduction")
    simulated_spread: list[SpreadEntry] = setting(
        [], title="Simulated heterogeneity", help="Only the simulator reads this", max_length=40
    )
    secondary_standards: list[str] = setting(
        [],
        title="Secondary standards",
        help="Each is measured like the specimen",
        pick=Pick("register", ["material"]),
        max_length=20,
    )
    check_current_na: float | None = setting(
        None,
        title="Second current",
        help="The standards are counted at this too, to check the dead times",
        unit="nA",
        ge=0.01,
        le=2000,
    )

    def controls(self) -> list[str]:
        """Return the ids of the secondary standards and the blank, which a counting run visits once each."""
        blank = [self.reduction.blank] if self.reduction.blank and self.task == "count" else []
        return list(dict.fromkeys([*self.secondary_standards, *blank]))

    def lines_on(self, standard: str) -> list[LineEntry]:
        """Return the lines counted on a standard: its own, and those that its elements overlap."""
        own = {each.element for each in self.lines if each.standard == standard}
        raised = {element for other, element in overlap_pairs(self.reduction.overlaps) if other in own}
        return [each for each in self.lines if each.element in own | raised]

    def standard_ids(self) -> list[str]:
        return list(dict.fromkeys(each.standard for each in self.lines))

    def item_ids(self) -> list[str]:
        return list(dict.fromkeys([*self.standard_ids(), *self.controls(), *filter(None, [self.specimen])]))

    def spectrometer(self, number: int) -> SpectrometerEntry | None:
        """Return the spectrometer with this number, or None if the procedure does not describe it."""
        return next((each for each in self.spectrometers if each.number == number), None)

    def places(self) -> list[tuple[int, int]]:
        """Return the region and point number of every point, in the order of measurement."""
        return [
            (region, point) for region in range(1, self.regions + 1) for point in range(1, self.points + 1)
        ]
