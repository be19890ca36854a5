"""Numbers in, numbers out: no ports, files, database or Qt."""

import importlib.util
from pathlib import Path

# Serves the names of earlier releases. The table is loaded by its path, since `app` must not be imported.
_spec = importlib.util.spec_from_file_location("_aliases", Path(__file__).parents[1] / "app" / "aliases.py")
assert _spec and _spec.loader
_spec.loader.exec_module(importlib.util.module_from_spec(_spec))
