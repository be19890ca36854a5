#!/usr/bin/env python3
"""Runs Metrobench from a checkout: `python3 run.py ARGS`, or `python3 run.py test`. Standard library only."""

from __future__ import annotations  # so that an old Python gets as far as the message

import hashlib
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = ("Lib" if os.name == "nt" else "lib/python*") + "/site-packages/*.dist-info"
NO_WHEEL = re.compile(r"No matching distribution|ResolutionImpossible|requires a different Python")
PYTHONS = "3.11 to 3.14 (on Windows on ARM, its x64 build)"  # for which every library has a wheel


def install(extras: str) -> None:
    """Make .venv, and install into it unless these very requirements are there already."""
    requirements = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    wanted = hashlib.sha256(requirements + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed{extras}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    say("Installing Metrobench into .venv; the first time takes a few minutes.")
    whole = PYTHON.exists() and any(PYTHON.parent.glob("pip*"))  # a failed attempt leaves no pip
    if not whole and subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)], stdout=sys.stderr):
        sys.exit(".venv could not be made; the reason is above. Debian and Ubuntu need python3-venv.")
    project = [
        "--only-binary",
        ":all:",
        "-e",
        f".{extras}",
    ]  # a build from source would fail only after minutes
    if failure := pip(["-c", "constraints.txt", *project]):
        if not NO_WHEEL.search(failure):
            sys.exit(f"{failure}\nThe installation failed. Put that right, and run this again.")
        say("The tested versions of the libraries have no build for this Python or system; trying others.")
        if failure := pip(project):
            sys.exit(f"{failure}\nThe installation failed. Check the network, or use Python {PYTHONS}.")
    stamp.write_text(wanted)
    (VENV / "installed").write_text(wanted)


def pip(arguments: list[str]) -> str:
    """Run `pip install` and show its progress. Return the end of its output if it failed, or else ""."""
    command = [str(PYTHON), "-u", "-m", "pip", "install", "--disable-pip-version-check", *arguments]
    lines: list[str] = []
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    ) as process:
        reader = threading.Thread(target=lines.extend, args=[process.stdout], daemon=True)
        reader.start()
        began = time.monotonic()
        while reader.is_alive():
            reader.join(1 if sys.stderr.isatty() else 5)
            text = f"  {time.monotonic() - began:.0f} s: {progress(lines)}"
            say(text[:70].ljust(70), "\r" if sys.stderr.isatty() and reader.is_alive() else "\n")
    return "".join(lines[-25:]) or "pip stopped." if process.returncode else ""


def progress(lines: list[str]) -> str:
    """Say how far pip has come, from what it has printed."""
    fetched = [found[1] for line in lines if (found := re.match(r"Collecting ([\w.-]+)", line))]
    for line in reversed(lines):
        if line.startswith("Successfully installed"):
            return "installed"
        if line.startswith("Installing collected packages"):
            names = [re.sub(r"[-.]", "_", each).lower() for each in re.findall(r"[:,] ([\w.-]+)", line)]
            there = {each.name.partition("-")[0].lower() for each in VENV.glob(INSTALLED)}
            return f"unpacking, {sum(name in there for name in names)} of {len(names)} libraries"
    return f"fetching library {len(fetched)}, {fetched[-1]}" if fetched else "preparing"


def say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


def become(arguments: list[str]) -> None:
    """Hand this process over, so that signals and the exit status are the program's own."""
    command = [str(PYTHON), *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    child = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the child gets Ctrl-C too, and ends in its own time
    sys.exit(child.wait())


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Metrobench needs Python 3.11 or later.")
    arguments = sys.argv[1:]
    if arguments[:1] == ["test"]:
        install("[test]")
        os.chdir(ROOT)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # there is a worker on every core already
        become(["-m", "pytest", "-n", "auto", *arguments[1:]])
    central = arguments[:1] == ["sync"] or any(each.startswith("--from") for each in arguments)
    install("[postgres]" if central else "")
    become(["-P", "-m", "app", *arguments])


if __name__ == "__main__":
    main()
