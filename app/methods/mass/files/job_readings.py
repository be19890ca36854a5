"""Reduces one series of a job to its differences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from analysis.errors import AnalysisError
from analysis.mass.air import Air, AnyAir, StatedAir
from analysis.mass.blocks import PAIR_SCHEMES, Block, blocks_of
from analysis.mass.design import Comparison
from analysis.mass.differencing import Cycle, differences_of, mean_air
from analysis.mass.units import micrograms_per
from analysis.mass.weighing import Weighed
from analysis.mass.weights import CONVENTIONAL_AIR
from app.core.settings import SettingsError
from app.methods.mass.files.job import JobFile, JobSeries

T = TypeVar("T")


@dataclass(frozen=True)
class SeriesReader:
    """A reader of one series of a job, which reports each error at its place in the file."""

    job: JobFile
    index: int
    origin: str

    @property
    def entry(self) -> JobSeries:
        return self.job.series[self.index]

    @property
    def sensitivity_weight(self) -> str:
        return self.entry.sensitivity_weight or self.job.sensitivity_weight or ""

    @property
    def scale(self) -> float:
        """Return the number of µg in the unit of the series' readings."""
        if not (unit := self.entry.reading_unit or self.job.reading_unit):
            raise self._error("reading_unit", 'is missing here and for the job; add it, such as "mg"')
        return micrograms_per(unit)

    def rows(self) -> list[Weighed]:
        """Return the series' comparisons, with their differences, air, sensitivity and balance."""
        rows = self._from_readings() if self.entry.readings else self._from_differences()
        if any(row.sensitivity and min(row.sensitivity.differences) <= 0 for row in rows):
            raise self._error("readings", "show no rise from the sensitivity weight; check their order")
        if rows[0].sensitivity and self.entry.deflections:
            raise self._error("deflections", "is not needed, since a double substitution shows its own")
        if not rows[0].sensitivity and (
            sensitivity := self._sensitivity(mean_air([row.air for row in rows]))
        ):
            rows = [replace(row, sensitivity=sensitivity) for row in rows]
        if self.entry.balance is None:
            return rows
        balance = self.entry.balance.balance()
        own = {
            id(row.sensitivity): row.sensitivity and replace(row.sensitivity, balance=balance) for row in rows
        }
        return [replace(row, balance=balance, sensitivity=own[id(row.sensitivity)]) for row in rows]

    def cycles(self) -> list[tuple[Block, list[Cycle]]]:
        """Return each block of the series with its readings, split into cycles.

        If the series is a single block, its readings may be broken into lines anywhere.
        """
        blocks = blocks_of(self.entry.rows, self.job.scheme, self.index, self.sensitivity_weight)
        if self.entry.times and self.job.scheme != "circular":
            raise self._error("times", "are for circular weighing only")
        readings = self._lines("readings", self.entry.readings, len(blocks))
        times = (
            self._lines("times", self.entry.times, len(blocks)) if self.entry.times else [None] * len(blocks)
        )
        found = []
        for at, (block, line, when) in enumerate(zip(blocks, readings, times, strict=True)):
            size, name = len(block.cycle()), f"{self.index + 1}.{at + 1}"
            if len(line) % size:
                cause = f"{block.name} has {len(line)} readings, which are not whole cycles of {size}"
                raise self._error("readings", cause)
            values = [self.scale * each for each in line]
            if block.scheme == "circular":
                found.append((block, [Cycle(name, values, when)]))
            else:
                starts = enumerate(range(0, len(line), size), 1)
                found.append(
                    (block, [Cycle(f"{name}/{n}", values[start : start + size]) for n, start in starts])
                )
        return found

    def _from_readings(self) -> list[Weighed]:
        job, cycles = self.job, self.cycles()
        if job.scheme in PAIR_SCHEMES and job.first is None:
            cause = 'is missing; say which side each cycle begins with, "minus" or "plus"'
            raise SettingsError(self.origin, [(("first",), cause)])
        if job.scheme not in PAIR_SCHEMES and job.first == "plus":
            raise SettingsError(self.origin, [(("first",), f"does not apply to {job.scheme}; remove it")])
        if job.scheme == "double substitution" and not self.sensitivity_weight:
            raise self._error("sensitivity_weight", "is missing; a double substitution needs one")
        interval = (self.entry.balance or job.balance).balance().scale_interval
        try:
            rows = [
                row
                for (block, its), air in zip(cycles, self._airs(len(cycles)), strict=True)
                for row in differences_of(block, its, air, job.drift_order, interval)
            ]
        except AnalysisError as error:
            raise self._error("readings", str(error)) from None
        return (
            [replace(row, differences=[-x for x in row.differences]) for row in rows]
            if job.first == "plus"
            else rows
        )

    def _from_differences(self) -> list[Weighed]:
        entry, scale = self.entry, self.scale
        count = len(entry.rows)
        lines = self._lines("differences", entry.differences, count)
        if entry.u and self.job.solution != "gls":
            raise self._error("u", "belongs to the gls solution; give sigma_within")
        stated = [scale * each for each in self._each("u", entry.u, count)] if entry.u else [None] * count
        return [
            Weighed(row, [scale * each for each in line], air, self.index, u=u)
            for row, line, air, u in zip(entry.rows, lines, self._airs(count), stated, strict=True)
        ]

    def _sensitivity(self, air: AnyAir) -> Weighed | None:
        deflections, weight = self.entry.deflections, self.sensitivity_weight
        if bool(deflections) != bool(weight):
            raise self._error("deflections", "and sensitivity_weight go together; give both, or neither")
        if not deflections:
            return None
        u = self.scale * max(self.entry.u) if self.entry.u and len(deflections) == 1 else None
        return Weighed(
            Comparison((weight,), ()), [self.scale * each for each in deflections], air, self.index, u=u
        )

    def _airs(self, count: int) -> Sequence[AnyAir]:
        if bool(self.entry.climate) == bool(self.job.air.u_uncorrected):
            raise self._error(
                "climate", "give either this, or air.u_uncorrected where the air was not measured"
            )
        corrections, given = self.job.air.corrections(), (each.air for each in self.entry.climate)
        airs = [corrections.applied(air) if isinstance(air, Air) else air for air in given]
        return self._each("climate", airs or [StatedAir(CONVENTIONAL_AIR)], count)

    def _lines(self, key: str, lines: Sequence[Sequence[float]], count: int) -> Sequence[Sequence[float]]:
        if count == 1:
            return [[each for line in lines for each in line]]
        if len(lines) != count:
            raise self._error(key, f"has {len(lines)} entries, but the design needs {count}")
        return lines

    def _each(self, key: str, values: Sequence[T], count: int) -> Sequence[T]:
        """Return `count` values, repeating a single one if that is all that was given."""
        if len(values) not in (1, count):
            raise self._error(key, f"has {len(values)} entries; give one for all, or {count}")
        return list(values) * (count // len(values))

    def _error(self, key: str, cause: str) -> SettingsError:
        return SettingsError(self.origin, [(("series", self.index, key), cause)])
