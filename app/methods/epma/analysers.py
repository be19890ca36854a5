"""The commands `metrobench analyse wds` and `metrobench analyse homogeneity`."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.epma.homogeneity import assess
from analysis.outcome import Outcome
from app.core.errors import InputError
from app.core.settings import setting, validate
from app.engine.method import Analyser
from app.methods.epma.files.by_sample import by_sample
from app.methods.epma.files.imported import Imported
from app.methods.epma.files.outcome import import_outcome
from app.methods.epma.files.oxides import as_elements
from app.methods.epma.files.samples import Quantity, mean_checks, mean_rows_of, samples_of
from app.methods.epma.items import Material, MaterialItem
from app.methods.epma.options import ImportSettings
from drivers.epma.exports import as_points, combine, is_one_point, looks_like_export, read_export
from drivers.epma.plain_table import read_compositions
from drivers.epma.records import Export
from drivers.errors import FileError
from drivers.tables.text import read_text


class WdsOptions(ImportSettings):
    """The options of `metrobench analyse wds`."""

    standards: Path | None = setting(
        None,
        title="Standards",
        help="A table with the columns standard, element or oxide, wt_pct and perhaps u_wt_pct",
        main=True,
    )
    sheet: str | None = setting(None, title="Sheet", help="Of a workbook")
    stddev_sigmas: float = setting(
        3, title="PeakSight's StdDev", help="How many σ its StdDev wt% is; by default 3", gt=0, le=10
    )
    lab: str = setting("", title="Lab", help="Whose register has the standards, primary and secondary")


class HomogeneityOptions(WdsOptions):
    """The options of `metrobench analyse homogeneity`."""

    quantity: Quantity = setting(
        "auto",
        title="Quantity",
        main=True,
        choices={
            "auto": "Automatic",
            "wt-pct": "Mass fraction",
            "net-rate": "Net rate",
            "peak-counts": "Peak counts",
        },
    )


def analyse_wds(paths: Sequence[Path], options: WdsOptions) -> Outcome:
    """Reduce exported files to net rates, k-ratios and composition, as far as their contents allow."""
    title = f"WDS analysis of {_names(paths)}"
    return by_sample(
        _read(paths, options), options, _materials(options), lambda each: import_outcome(each, title)
    )


def analyse_homogeneity(paths: Sequence[Path], options: HomogeneityOptions) -> Outcome:
    """Assess the homogeneity of each element in each sample, by every method that the files allow."""

    def analyse(imported: Imported) -> Outcome:
        samples, warnings = samples_of(imported, options.quantity)
        outcome = assess(samples, options.criteria(), f"Homogeneity of {_names(paths)}")
        means = mean_rows_of(imported, samples)
        return replace(
            outcome,
            tables={"verdicts": [], **({"means": means} if means else {}), **outcome.tables},
            checks=[*mean_checks(means), *outcome.checks],
            warnings=list(dict.fromkeys([*imported.warnings, *warnings, *outcome.warnings])),
            assumed=[*imported.assumed, *outcome.assumed],
        )

    export = _read(paths, options)
    if export.sheets > 1:
        raise InputError(f"{_names(paths)}: several sheets hold readings; name one with --sheet")
    return by_sample(export, options, _materials(options), analyse, options.quantity in ("auto", "wt-pct"))


def _read(paths: Sequence[Path], options: WdsOptions) -> Export:
    """Read the files as one export.

    Files of one point each are the points of one region; otherwise each file is a region.
    """
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a file is named twice, so its readings would count twice")
    names = [path.resolve().name for path in paths]
    names = names if len(set(names)) == len(names) else [str(path) for path in paths]
    named = [
        (name, read_export(path, options.sheet, options.stddev_sigmas))
        for name, path in zip(names, paths, strict=True)
    ]
    if all(is_one_point(export) for _, export in named):
        return as_points(named)
    return combine(named) if len(named) > 1 else named[0][1]


def _materials(options: WdsOptions) -> dict[str, Material]:
    """Return the materials of the lab's register, and ahead of them those of the table of standards."""
    found: dict[str, Material] = {}
    if options.lab:
        from app.store.lab import Lab
        from app.store.register import list_items

        for name, item in list_items(Lab.find(Path(options.lab)).store).items():
            if item.kind == "material":
                material = validate(MaterialItem, item.model_dump(), "the register", (name,)).material(name)
                found |= {name: material} if material.wt_pct else {}
    stated = read_compositions(options.standards) if options.standards else {}
    return found | {name: Material(name, as_elements(name, each)) for name, each in stated.items()}


def _names(paths: Sequence[Path]) -> str:
    return paths[0].resolve().name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")


def _is_table_of_mass_fractions(path: Path) -> bool:
    with contextlib.suppress(FileError):
        start = read_text(path, 5_000_000, strict=False)[:1000].lower()
        return "element" in start and "point" in start and ("wt_pct" in start or "wt%" in start)
    return False


ANALYSERS = (
    Analyser(
        "wds",
        "Net rates, k-ratios and composition from JEOL, Cameca or CalcZAF files, or a table of counts",
        WdsOptions,
        analyse_wds,
        looks_like_export,
        title="Microprobe counts",
    ),
    Analyser(
        "homogeneity",
        "Heterogeneity by each published method, from a table of specimen, point, replicate, element, wt_pct",
        HomogeneityOptions,
        analyse_homogeneity,
        _is_table_of_mass_fractions,
        title="Homogeneity",
    ),
)
