"""Writes this release's fixture, once: `python -m tests.releases.record`. It is never edited afterwards."""

import contextlib
import json
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

from app import __version__
from app.services.create_lab import make_lab
from app.store.backup import back_up
from tests.app.engine.bench import Trial, small
from tests.releases.interface import write_interface
from tests.support import example, metrobench, simulate

AFM = {
    "gratings": ["S1", "S2"],
    "curve": "line",
    "design": {"days": 2, "positions": 2, "repeats": 1, "grating_positions": 1},
    "model": {"factors": [], "interactions": [], "grating_factors": [], "draws": 4000},
}
PROCEDURES = [
    example("abba", parameters={"cycles": 3, "trials": 20_000}),
    example("moisture", parameters={"levels": [40], "repeats": 2}),
    example("scattering", parameters={"samples": 1, "step_deg": 10, "fit": {"max_diameter_nm": 1500}}),
    example("afm", parameters=AFM),
    example("epma", parameters={"regions": 2, "points": 2, "replicates": 2}),
]


def record(target):
    with tempfile.TemporaryDirectory() as scratch:
        lab = make_lab(Path(scratch) / "lab")
        _fill(lab)
        here = ["--json", "--lab", lab.folder]
        expected = {
            "runs": [
                metrobench("show", run["number"], *here).json
                for run in metrobench("runs", *here).json["runs"]
            ],
            "register": metrobench("register", "list", *here).json,
        }
        back_up(lab.store, Path(scratch) / lab.store_path.name)
        lab.close()
        shutil.copytree(lab.procedures, target / "procedures")
        shutil.copy(lab.bench_path, target)
        write_interface(target / "interface.json")
        metrobench("budget", "--copy-examples", target / "budgets")
        with zipfile.ZipFile(target / "store.zip", "w", zipfile.ZIP_LZMA) as archive:
            archive.write(Path(scratch) / lab.store_path.name, lab.store_path.name)
            archive.writestr("expected.json", json.dumps(expected))


def _fill(lab):
    """A run of each method, an amended one, the register, filed tables, and last an unfinished run."""
    for procedure in PROCEDURES:
        assert simulate(lab, procedure)[0].status == "done"
    (lab.folder / "d.csv").write_text("plus,minus,difference (g),u (ug)\na,s,0.000012,2\n")
    (lab.folder / "s.csv").write_text("id,mass (g),u (ug)\ns,1.000003,1\n")
    with contextlib.chdir(lab.folder):
        for command in (
            "exclude 1 1/2 --by QA --reason draught",
            "correct 1 items.test-100g.density_kg_m3 7900 --by QA --reason measured",
            "register adopt 1 test-100g --by QA",
            "analyse mass d.csv --standards s.csv --save",
        ):
            ran = metrobench(*command.split())
            assert ran.status == 0, ran.err
    Trial(lab, small(), at={15: lambda trial: trial.interrupt.set()}).execute()


if __name__ == "__main__":
    record(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / __version__)
