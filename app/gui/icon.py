"""The application's icon."""

from pathlib import Path

from PyQt6.QtGui import QIcon

from app.core.errors import InputError


def icon() -> QIcon:
    """Return the icon, which scales to any size."""
    return QIcon(str(Path(__file__).with_suffix(".svg")))


def write_icon(path: Path) -> None:
    """Write the icon as a picture of the kind that the file's ending names."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not icon().pixmap(512, 512).scaledToWidth(256).save(str(path)):
        raise InputError(f"{path}: cannot be written")
