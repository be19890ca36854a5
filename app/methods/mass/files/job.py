"""A job for `analyse mass`: a design with readings that were taken elsewhere."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from analysis.mass.air import Air, AnyAir, StatedAir
from analysis.mass.blocks import Scheme
from analysis.mass.weighing import AirSensors, Balance
from analysis.mass.weights import STEEL_IN_AIR
from analysis.units import PRESSURE_PA
from app.core.items import Item
from app.core.particulars import Particulars
from app.core.settings import Settings, setting
from app.methods.mass.equipment import EQUIPMENT_KINDS
from app.methods.mass.items import Mass, MassUnit, WeightItem
from app.methods.mass.options import AirFigures, BalanceFigures, SeriesEntry
from app.methods.mass.parameters import MAX_COMPARISONS, Evaluation

PA_PER_MMHG = PRESSURE_PA["mmHg"]
Reading = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]
Line = Annotated[list[Reading], Field(min_length=1, max_length=7000)]


class JobBalance(BalanceFigures):
    """The properties of the balance on which a job's readings were taken."""

    scale_interval: Mass | None = setting(None, title="Scale interval")  # type: ignore[assignment]
    scale_factor: float = setting(
        STEEL_IN_AIR,
        title="Scale factor",
        help="Net load per unit read, with no sensitivity weight",
        ge=0.5,
        le=2,
    )

    def balance(self) -> Balance:
        return replace(super().balance(), scale_factor=self.scale_factor)


class JobAir(AirFigures):
    """The uncertainties of a job's air density, whether it was measured, stated or not corrected for."""

    u_density_kg_m3: float = setting(0.001, title="u of a stated air density", unit="kg/m³", ge=0, le=0.2)
    u_uncorrected: float = setting(
        0.0,
        title="Uncorrected buoyancy",
        help="Relative u of each mass, where there is no climate",
        ge=0,
        le=1e-3,
    )

    def sensors(self) -> AirSensors:
        u_density = 0.0 if self.u_uncorrected else self.u_density_kg_m3
        return replace(super().sensors(), u_density=u_density, u_uncorrected=self.u_uncorrected)


class ClimateEntry(Settings):
    """The air during a weighing, as its temperature, pressure and humidity or as its density."""

    temperature_c: float | None = setting(None, title="Temperature", unit="°C", ge=0, le=50)
    pressure_hpa: float | None = setting(None, title="Pressure", unit="hPa", ge=500, le=1100)
    pressure_mmhg: float | None = setting(None, title="Pressure", unit="mmHg", ge=375, le=825)
    humidity_pct: float | None = setting(None, title="Relative humidity", unit="%", ge=0, le=100)
    density_kg_m3: float | None = setting(None, title="Air density", unit="kg/m³", ge=0, le=1.5)

    @model_validator(mode="after")
    def _complete(self) -> "ClimateEntry":
        if self.humidity_pct and self.humidity_pct < 1:
            raise ValueError("humidity_pct is in per cent, such as 45")
        if self.density_kg_m3 and 0.0005 <= self.density_kg_m3 <= 0.0015:
            raise ValueError("density_kg_m3 is in kg/m³, such as 1.19, not in g/cm³")
        _ = self.air
        return self

    @property
    def air(self) -> AnyAir:
        pascals = [
            scale * value
            for scale, value in ((100, self.pressure_hpa), (PA_PER_MMHG, self.pressure_mmhg))
            if value
        ]
        t, humidity = self.temperature_c, self.humidity_pct
        if self.density_kg_m3 is not None and not pascals and humidity is None:
            return StatedAir(self.density_kg_m3, 20.0 if t is None else t)
        if self.density_kg_m3 is None and len(pascals) == 1 and t is not None and humidity is not None:
            return Air(t, pascals[0], humidity)
        raise ValueError(
            "needs temperature_c, humidity_pct, and pressure_hpa or pressure_mmhg; or else density_kg_m3"
        )


class JobSeries(SeriesEntry):
    """One series of a job, with its readings or differences and its climate."""

    readings: list[Line] = setting([], title="Readings", help="A line for each comparison", max_length=1000)
    times: list[Line] = setting([], title="Times", help="Of a circular weighing's readings", max_length=1000)
    differences: list[Line] = setting(
        [], title="Differences", help="Plus side less minus side", max_length=200
    )
    u: list[Annotated[Reading, Field(gt=0)]] = setting([], title="u of each difference", max_length=200)
    deflections: list[Annotated[Reading, Field(gt=0)]] = setting(
        [], title="Deflections", help="By the sensitivity weight alone", max_length=1000
    )
    reading_unit: MassUnit | None = setting(None, title="Unit of the readings", help="If not the job's")
    climate: list[ClimateEntry] = setting(
        [], title="Climate", help="One, or one for each line", max_length=200
    )
    balance: JobBalance | None = setting(None, title="Balance", help="Keys that differ from the job's")
    adjusted: list[str] = setting(
        [], title="Adjusted", help="Weights that were adjusted or cleaned before this series", max_length=200
    )

    @model_validator(mode="before")
    @classmethod
    def _one_is_a_list_of_one(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        data = {
            key: _listed(value) if key in ("u", "climate", "deflections") else value
            for key, value in data.items()
        }
        if isinstance(data.get("differences"), list):
            data["differences"] = [_listed(each) for each in data["differences"]]
        return data

    @model_validator(mode="after")
    def _observed(self) -> "JobSeries":
        if bool(self.readings) == bool(self.differences):
            raise ValueError("needs either readings or differences")
        if self.u and not self.differences:
            raise ValueError("u goes with differences; readings show their own scatter")
        return self


class JobFile(Evaluation, Particulars):
    """The contents of a TOML job for `metrobench analyse mass`."""

    title: str = setting("", title="Title")
    standards: list[str] = setting([], title="Standards", help="Ids of the certified weights")
    scheme: Scheme = setting("ABBA", title="Cycle")
    first: Literal["minus", "plus"] | None = setting(None, title="Side that is read first")
    reading_unit: MassUnit | None = setting(None, title="Unit of the readings and differences")
    sensitivity_weight: str | None = setting(
        None, title="Sensitivity weight", help="Id of a certified weight"
    )
    volumes: Literal["exact", "msl"] = setting(
        "exact", title="Volumes", help="msl simplifies as MSL's program does"
    )
    balance: JobBalance = setting(JobBalance(), title="Balance")
    air: JobAir = setting(JobAir(), title="Air")
    series: list[JobSeries] = setting(
        title="Series", help="A [[series]] for each", min_length=1, max_length=MAX_COMPARISONS
    )
    items: dict[str, WeightItem] = Field(default_factory=dict)
    equipment: list[str] = setting(
        [], title="Equipment", help="Ids of the balances and climate sensors", max_length=50
    )
    equipment_items: dict[str, Item] = Field(default_factory=dict)  # those of `items` that are no weights

    @model_validator(mode="before")
    @classmethod
    def _equipment_apart(cls, data: Any) -> Any:
        items = data.get("items") if isinstance(data, dict) else None
        if not isinstance(items, dict):
            return data
        kinds = tuple(EQUIPMENT_KINDS)
        apart = {name: x for name, x in items.items() if isinstance(x, dict) and x.get("kind") in kinds}
        return data | {"items": {k: v for k, v in items.items() if k not in apart}, "equipment_items": apart}

    @model_validator(mode="before")
    @classmethod
    def _series_inherit_the_balance(cls, data: Any) -> Any:
        shared = data.get("balance") if isinstance(data, dict) else None
        if not isinstance(shared, dict) or not isinstance(data.get("series"), list):
            return data

        def merged(entry: Any) -> Any:
            own = entry.get("balance") if isinstance(entry, dict) else None
            if not isinstance(own, dict):
                return entry
            # The job's degrees of freedom belong to the job's repeatability.
            kept = {k: v for k, v in shared.items() if k != "repeatability_dof" or "repeatability" not in own}
            return entry | {"balance": kept | own}

        return data | {"series": [merged(entry) for entry in data["series"]]}

    @model_validator(mode="after")
    def _not_too_large(self) -> "JobFile":
        if sum(len(entry.rows) for entry in self.series) > MAX_COMPARISONS:
            raise ValueError(f"has over {MAX_COMPARISONS} comparisons")
        return self


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]
