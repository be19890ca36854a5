"""Makes a folder's entry points visible to this process, as installing it would."""

import contextlib
import importlib
import sys
import tomllib

from app import methods
from drivers import catalogue


def _forget():
    importlib.invalidate_caches()
    methods.PLUGINS.forget()
    catalogue.PLUGINS.forget()


@contextlib.contextmanager
def installer():
    """Yields `install(folder)`, and uninstalls everything at the end, scripts' own plug-ins too."""
    path, folders = list(sys.path), []

    def install(folder):
        project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        info = folder / f"{project['name'].replace('-', '_')}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1.0\n")
        lines = [
            line
            for group, entries in project["entry-points"].items()
            for line in (f"[{group}]", *(f"{name} = {target}" for name, target in entries.items()))
        ]
        (info / "entry_points.txt").write_text("\n".join(lines))
        sys.path.append(str(folder))
        folders.append(folder)
        _forget()

    try:
        yield install
    finally:
        sys.path[:] = path
        for module in (each for folder in folders for each in folder.glob("*.py")):
            sys.modules.pop(module.stem, None)
        _forget()
