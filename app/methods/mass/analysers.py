"""The analyser behind `metrobench analyse mass`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.mass.differences import solve_differences
from analysis.outcome import Outcome
from app.core.errors import BAD_INPUT, InputError
from app.core.settings import Settings, setting
from app.core.tomlfile import read_toml
from app.engine.method import Analyser
from app.methods.mass.files.tables import read_differences, read_standards


class MassOptions(Settings):
    """The options of `metrobench analyse mass`."""

    standards: Path | None = setting(
        None, title="Standards", help="A table of id, mass (g), u (ug)", main=True
    )
    no_buoyancy_u: float = setting(
        0.0,
        title="Uncorrected buoyancy",
        help="Relative u added to all but the standards where buoyancy was not corrected, such as 1e-7",
        ge=0,
        le=1e-3,
    )
    lab: str = setting("", title="Lab", help="Whose register has the weights that a job does not describe")


def analyse_files(paths: Sequence[Path], options: MassOptions) -> Outcome:
    """Solve for the masses in one TOML job, or in tables of differences."""
    if any(path.suffix.lower() == ".toml" for path in paths):
        from app.methods.mass.files.job_analysis import analyse_job

        if len(paths) > 1 or options.standards or options.no_buoyancy_u:
            raise InputError("a job holds all that it needs; give it alone, without the options for tables")
        return analyse_job(paths[0], options.lab)
    if options.standards is None:
        raise InputError("a table of differences needs --standards, a table of id, mass (g), u (ug)")
    differences = [row for path in paths for row in read_differences(path)]
    return solve_differences(differences, read_standards(options.standards), options.no_buoyancy_u)


def describe_files(paths: Sequence[Path], options: MassOptions) -> dict[str, Any]:
    """Return what a saved run records of a job; or of tables, which weights were the standards."""
    if options.standards:
        return {"standards": list(read_standards(options.standards))}
    from app.methods.mass.files.description import describe_job

    return describe_job(paths[0], options.lab)


def is_job(path: Path) -> bool:
    """Return whether the file is readable TOML that has the `series` of a mass job."""
    try:
        return path.suffix.lower() == ".toml" and "series" in read_toml(path)
    except BAD_INPUT:
        return False


ANALYSERS = (
    Analyser(
        "mass",
        "Masses from a TOML job, or from a table of plus, minus, difference (g), u (ug)",
        MassOptions,
        analyse_files,
        is_job,
        describe_files,
        title="Weighings",
    ),
)
