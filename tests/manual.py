"""Runs the `sh` and `python` blocks of a page of the manual. It imports nothing of Metrobench's."""

import os
import re
import shlex
import subprocess
from pathlib import Path

BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
HERE_DOCUMENT = re.compile(r"cat (>>?) (\S+) <<'?(\w+)'?\n(.*?)^\3\n", re.MULTILINE | re.DOTALL)


def run_page(page, metrobench, python, install):
    """In the working folder. `metrobench` takes arguments and returns the output, `install` a folder."""
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            python(text)
        else:
            _run_commands(text, metrobench, install)


def _run_commands(script, metrobench, install):
    while script.strip():
        if document := HERE_DOCUMENT.match(script):
            with Path(document[2]).open("a" if document[1] == ">>" else "w", encoding="utf-8") as file:
                file.write(document[4])
            script = script[document.end() :]
            continue
        line, _, script = script.replace("\\\n", " ").partition("\n")
        match shlex.split(line, comments=True):
            case ["cd", target]:
                os.chdir(target)
            case ["mkdir", target]:
                Path(target).mkdir()
            case ["printf", *_]:
                subprocess.run(["sh", "-c", line], check=True)
            case ["pip", "install", target]:
                install(Path(target).resolve())
            case ["metrobench", *arguments, ">", target]:
                Path(target).write_text(metrobench(arguments), encoding="utf-8")
            case ["metrobench", *arguments]:
                metrobench(arguments)
            case words:
                assert not words, f"this test cannot run: {line}"
