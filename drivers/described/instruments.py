import tomllib
from pathlib import Path

from drivers.described.description import Description
from drivers.described.driver import driver_for
from drivers.described.pymeasure_adapter import PyMeasure

READY = Path(__file__).parent / "ready"
DRIVERS = (
    *(
        driver_for(Description(**tomllib.loads(path.read_text(encoding="utf-8"))))
        for path in sorted(READY.glob("*.toml"))
    ),
    PyMeasure,
)
