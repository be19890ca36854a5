"""Reads the descriptions of instruments in a lab's `drivers` folder."""

import re
from pathlib import Path
from typing import Any

from app.core.settings import SettingsError, validate
from app.core.tomlfile import read_toml
from drivers.catalogue import all_drivers
from drivers.described.description import NAME, Description
from drivers.described.driver import Described

FOLDER = "drivers"


def description_paths(lab_folder: Path) -> dict[str, Path]:
    """Return the files of a lab's descriptions, by the driver's name."""
    files = sorted((lab_folder / FOLDER).glob("*.[tT][oO][mM][lL]"))
    return {path.stem: path for path in files if re.fullmatch(NAME, path.stem)}


def read_description(path: Path) -> Description:
    """Read and validate a description."""
    return checked_description(read_toml(path), path)


def checked_description(data: dict[str, Any], path: Path) -> Description:
    """Validate the tables of the description at `path`. It can take the place of a ready description."""
    description = validate(Description, {"name": path.stem, **data}, str(path))
    if description.name != path.stem:
        cause = f"is {description.name}, but the file is {path.name}; make them agree"
    elif not issubclass(all_drivers().get(path.stem, Described), Described):
        cause = f"there is a driver {path.stem} already; give the description and its file another name"
    else:
        return description
    raise SettingsError(str(path), [(("name",), cause)])
