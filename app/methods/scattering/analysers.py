"""The analysers behind `metrobench analyse scattering` and `metrobench analyse transfer`."""

from pathlib import Path

from app.engine.method import Analyser
from app.methods.scattering.files import ScatteringOptions, analyse_scans
from app.methods.scattering.transfer import TransferOptions, analyse_grids, describe_grids
from drivers.errors import FileError
from drivers.scattering import grid_table, scan_table
from drivers.scattering.alv import is_alv
from drivers.tables import read_table

MAX_SNIFFED_BYTES = 5_000_000


def _has_columns(path: Path, *groups: tuple[str, ...]) -> bool:
    """Return whether the file is a table with a column from each group of names."""
    try:
        if path.stat().st_size > MAX_SNIFFED_BYTES:
            return False
        table = read_table(path, [name for names in groups for name in names])
        return all(table.find(*names) for names in groups)
    except (FileError, OSError):
        return False


ANALYSERS = (
    Analyser(
        "scattering",
        "Sphere diameter from a table of angle_deg, counts, or from ALV .ASC files",
        ScatteringOptions,
        analyse_scans,
        lambda path: is_alv(path) or _has_columns(path, scan_table.ANGLE),
        title="Light scattering",
    ),
    Analyser(
        "transfer",
        "Diameter of smaller spheres from a microscope's table of grid, sphere, diameter",
        TransferOptions,
        analyse_grids,
        lambda path: _has_columns(path, grid_table.GRID),
        describe_grids,
        title="Sphere diameters by transfer",
    ),
)
