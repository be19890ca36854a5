"""Builds the wheel, and runs `demo`, `validate`, the window and docs/extending.md outside the checkout.

The wheel gets an environment of its own, which borrows this one's libraries instead of installing them again.
"""

import contextlib
import os
import runpy
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("app", "analysis", "drivers", "sim")


def build(folder: Path) -> Path:
    """By way of the source archive, so that nothing left in build/ can get in."""
    subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT], check=True)
    (wheel,) = folder.glob("*.whl")
    files = (
        each.relative_to(ROOT) for name in PACKAGES for each in (ROOT / name).rglob("*") if each.is_file()
    )
    wanted = {each.as_posix() for each in files if "__pycache__" not in each.parts}
    manual = (each for kind in ("md", "png") for each in (ROOT / "docs").rglob(f"*.{kind}"))
    wanted |= {f"app/{each.relative_to(ROOT).as_posix()}" for each in manual}
    with zipfile.ZipFile(wheel) as archive:
        if missing := wanted - set(archive.namelist()):
            sys.exit(f"The wheel lacks {', '.join(sorted(missing))}; see package-data in pyproject.toml.")
    return wheel


def install(wheel: Path, environment: Path) -> Path:
    venv.create(environment, symlinks=True)
    python = environment / "bin" / "python"
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", wheel], check=True
    )
    # Python reads no .pth file in a folder that is added this way, so the editable install stays out.
    (site,) = environment.glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return python


def main() -> None:
    os.environ.pop("PYTHONPATH", None)  # with the checkout on it, pip takes the wheel as installed already
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        python = install(build(folder / "dist"), folder / "venv")
        variables = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        variables |= {f"XDG_{kind}_HOME": str(folder / kind.lower()) for kind in ("CONFIG", "DATA")}
        command = python.with_name("metrobench")

        def run(*arguments: str | Path) -> str:
            done = subprocess.run(arguments, env=variables, capture_output=True, text=True, timeout=400)
            if done.returncode:
                sys.exit(f"From the wheel, {arguments[1]} failed:\n{done.stdout}{done.stderr}")
            return done.stdout

        with contextlib.chdir(folder):
            run(command, "demo")
            run(command, "validate")
            run(python, "-c", "from metrobench import *")
            run(python, ROOT / ".ci" / "open_window.py")
            runpy.run_path(str(ROOT / "tests" / "manual.py"))["run_page"](
                ROOT / "docs" / "extending.md",
                lambda arguments: run(command, *arguments),
                lambda script: run(python, "-c", script),
                lambda package: run(sys.executable, "-m", "pip", "--python", python, "install", package),
            )
    print("The wheel runs demo, validate, the window and the examples of plug-ins.")


if __name__ == "__main__":
    main()
