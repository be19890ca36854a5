"""What `run.py` installs, and what Metrobench does without the library that some systems lack."""

import importlib.util
import tomllib

import pytest
from packaging.requirements import Requirement

import run
from tests.support import ROOT, metrobench

REQUIRED = [
    Requirement(each)
    for each in tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"][
        "dependencies"
    ]
]
NO_WHEEL = "ERROR: No matching distribution found for pyqt6==6.12.1"


def test_every_dependency_has_a_lower_bound():
    assert [each.name for each in REQUIRED if not any(end.operator == ">=" for end in each.specifier)] == []


@pytest.mark.parametrize(
    ("system", "machine", "version", "wanted"),
    [
        ("linux", "x86_64", "#1 SMP PREEMPT_DYNAMIC Debian 6.1.76-1", True),
        ("win32", "AMD64", "10.0.22631", True),
        ("win32", "ARM64", "10.0.22631", False),
        ("darwin", "arm64", "Darwin Kernel Version 23.6.0: Mon Jul 29 21:14:30 PDT 2024", True),
        ("darwin", "arm64", "Darwin Kernel Version 22.6.0: Wed Jul  5 22:22:05 PDT 2023", False),
        ("darwin", "x86_64", "Darwin Kernel Version 23.6.0: Mon Jul 29 21:13:00 PDT 2024", False),
    ],
)
def test_surface_topography_is_left_out_where_it_has_no_wheel(system, machine, version, wanted):
    (marker,) = [each.marker for each in REQUIRED if each.name == "SurfaceTopography"]
    computer = {"sys_platform": system, "platform_machine": machine, "platform_version": version}
    assert marker.evaluate(computer | {"python_version": "3.12"}) == wanted


def test_a_scan_that_needs_the_missing_library_says_so(tmp_path, monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *more: None if "Surface" in name else find_spec(name, *more)
    )
    (scan := tmp_path / "scan.gwy").write_bytes(b"GWYP" + bytes(200))
    ran = metrobench("analyse", "afm", scan)
    assert ran.status == 2 and "scan.gwy" in ran.err and "needs the library SurfaceTopography" in ran.err


@pytest.fixture
def pip_calls(tmp_path, monkeypatch):
    def install(*failures):
        calls, replies = [], iter(failures)
        monkeypatch.setattr(run, "pip", lambda arguments: calls.append(arguments) or next(replies, ""))
        run.install("")
        return calls

    for name in ("python", "pip"):
        (tmp_path / name).touch()
    monkeypatch.setattr(run, "VENV", tmp_path)
    monkeypatch.setattr(run, "PYTHON", tmp_path / "python")
    return install


def test_pins_without_wheels_are_dropped_and_nothing_is_installed_twice(pip_calls):
    assert ["constraints.txt" in each for each in pip_calls(NO_WHEEL)] == [True, False]
    assert pip_calls() == []


def test_a_failure_gives_pips_reason_and_the_pythons_that_work(pip_calls):
    with pytest.raises(SystemExit, match=r"(?s)No matching.*3\.11 to 3\.14"):
        pip_calls(NO_WHEEL, NO_WHEEL)
    with pytest.raises(SystemExit, match=r"(?s)No space left.*run this again"):
        pip_calls("OSError: No space left on device")


def test_progress_follows_pip(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "VENV", tmp_path)
    lines = ["Collecting numpy>=2 (from metrobench)\n", "Collecting python-calamine>=0.4\n"]
    assert run.progress(lines) == "fetching library 2, python-calamine"
    (tmp_path / run.INSTALLED.replace("*.dist", "python_calamine-0.4.dist").replace("*", "3")).mkdir(
        parents=True
    )
    lines.append("Installing collected packages: python-calamine, numpy, metrobench\n")
    assert run.progress(lines) == "unpacking, 1 of 3 libraries"
