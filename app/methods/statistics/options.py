"""Options that name the columns of a table, alone or in lists."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from app.core.settings import Settings, setting

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
LEVEL = ("level", "nominal", "nominal level", "material")
INSTRUMENT = (
    *("instrument", "lab", "laboratory", "generator", "PTMG", "participant"),
    *(
        f"{lab} {label}"
        for lab in ("lab", "laboratory")
        for label in ("no", "no.", "number", "#", "id", "code")
    ),
)
REPLICATE = ("replicate", "repeat", "rep")
VALUE = ("value", "result", "difference")
BOTH = "levels-and-repeats"  # across the columns
LAB = ("lab", *INSTRUMENT, "NMI", "institute")
RESULT = (*VALUE, "x", "mean", "error", "deviation")


class ColumnOptions(Settings):
    """Options of which some name columns, so that a form can offer the files' headers for them."""

    column_keys: ClassVar[Sequence[str]] = ()
    usual_headers: ClassVar[Sequence[str]] = ()  # by which the header row is found

    @classmethod
    def headers(cls, paths: Sequence[Path]) -> list[str]:
        """Return the names of the first file's columns, or none if it is no table."""
        from drivers.errors import FileError
        from drivers.tables import read_table

        try:
            columns = read_table(paths[0], cls.usual_headers).columns
        except FileError:  # the analysis will give the cause
            return []
        names = [column.name for column in columns]
        return [each.name if names.count(each.name) == 1 else each.header for each in columns]


class StudyColumns(ColumnOptions):
    """The columns of a precision study's tables, where their headers are not the usual ones."""

    column_keys = ("level", "instrument", "replicate", "value", "sd", "count", "split")
    usual_headers = (*LEVEL, *INSTRUMENT, *REPLICATE, *VALUE)

    level: str = setting("", title="Level column", help="The column of levels or materials", main=True)
    instrument: str = setting(
        "", title="Instrument column", help="The column of instruments or laboratories", main=True
    )
    replicate: str = setting("", title="Replicate column", help="The column that numbers the repeats")
    value: str = setting(
        "", title="Value column", help="The column of values or means; commas between several", main=True
    )
    across: Literal["repeats", "levels", "instruments", "levels-and-repeats"] | None = setting(
        None,
        title="Across the columns",
        help="What several value columns are",
        choices={
            "repeats": "Repeats",
            "levels": "Levels",
            "instruments": "Instruments",
            BOTH: "Levels and repeats",
        },
    )
    sd: str = setting("", title="Column of s", help="Each cell's standard deviation, if the values are means")
    count: str = setting("", title="Column of n", help="Each cell's number of values; or one number for all")
    split: str = setting(
        "", title="Split by", help="Columns whose kinds are studied apart, such as hygrometer or direction"
    )

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        if (self.across in ("levels", BOTH) and self.level) or (
            self.across == "instruments" and self.instrument
        ):
            raise ValueError(f"the {self.across} are either across the columns or in one column, not both")
        return self


class ConsensusOptions(ColumnOptions):
    """The options of `metrobench analyse consensus`."""

    column_keys = ("instrument", "value", "standard", "expanded", "level")
    usual_headers = (*LAB, *RESULT, *LEVEL, "u", "k", "include")

    reference: Literal["weighted mean", "DerSimonian-Laird"] = setting(
        "weighted mean",
        title="Reference value",
        help="For the degrees of equivalence",
        main=True,
        choices={"weighted mean": "Weighted mean"},
    )
    instrument: str = setting(
        "", title="Laboratory column", help="The column of laboratories or standards", main=True
    )
    value: str = setting("", title="Value column", help="The column of results", main=True)
    standard: str = setting("", title="Column of u", help="The column of standard uncertainties")
    expanded: str = setting("", title="Column of U", help="The column of expanded uncertainties")
    level: str = setting("", title="Level column", help="The column of levels; each has its own consensus")
    k: float | None = setting(
        None, title="Coverage factor", help="Of U, if the table gives none", ge=1, le=20
    )
    coverage: float = setting(DEFAULT_COVERAGE, title="Coverage probability", ge=0.5, le=0.999)

    @model_validator(mode="after")
    def _one_uncertainty(self) -> Self:
        if self.standard and (self.expanded or self.k):
            raise ValueError("--standard names standard uncertainties, so it takes no --expanded or --k")
        return self


def listed(text: str, separator: str = ",") -> list[str]:
    """Split text at the separator, and return the stripped parts that are not empty."""
    return [part.strip() for part in text.split(separator) if part.strip()]


def check_interactions(interactions: Sequence[str], factors: Sequence[str]) -> None:
    """Raise `ValueError` unless each interaction joins two or more of the factors with colons."""
    for each in interactions:
        names = set(listed(each, ":"))
        if len(names) < 2 or not names <= set(factors):
            raise ValueError(
                f"the interaction {each!r} should join two or more of the fixed factors with colons"
            )
