"""A terminal that blocks, has another code page or needs quotes. Windows is stood in for, not run."""

import contextlib
import io
import json
import logging
import os
import shlex
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from app.cli import keyboard
from app.cli.main import main
from app.core.shell import quoted
from app.services.create_lab import make_lab
from app.store import steering
from app.store.runs import get_run, list_runs
from tests.app.engine.bench import small, write_small
from tests.support import ROOT, metrobench, simulate, spawn, until


def is_done(lab):
    return list_runs(lab.store) and get_run(lab.store, 1).status == "done"


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")
def test_neither_ctrl_s_nor_a_full_pipe_delays_a_run_and_no_event_is_lost(lab):
    (keys, terminal), (reader, writer) = os.openpty(), os.pipe()
    os.write(keys, b"\x13")
    os.set_blocking(writer, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writer, b"\n" * 512)
    os.set_blocking(writer, True)
    command = ["run", write_small(lab), "--sim", "--events", "--lab", lab.folder]
    with spawn(*command, stdout=writer, stderr=terminal) as process, os.fdopen(reader) as pipe:
        os.close(writer), os.close(terminal)
        try:
            until(lambda: is_done(lab))
            assert process.poll() is None  # it still has everything to say
            os.write(keys, b"\x11")
            lines = [next(filter(str.strip, pipe)) for _ in range(60)]
            shown = b""
            with contextlib.suppress(OSError):
                while more := os.read(keys, 4096):
                    shown += more
            assert process.wait(60) == 0
        finally:
            process.kill()
            os.close(keys)
    assert [json.loads(line)["seq"] for line in lines] == list(range(1, 61))
    assert shown.index(b"Expected end") < shown.index(b"Run 1:") < shown.index(b"readings: 60")


SHELL = """
import os, subprocess, sys
os.login_tty(int(sys.argv[1]))
job = subprocess.Popen([sys.executable, "-m", "app", *sys.argv[2:]], process_group=0)
status = os.waitpid(job.pid, os.WUNTRACED)[1]
if os.WIFSTOPPED(status):
    job.kill()
sys.exit(status != 0)
"""


@pytest.mark.skipif(not hasattr(os, "login_tty"), reason="needs job control")
def test_a_prompt_does_not_suspend_a_shells_background_job(lab):
    def answer_until_it_ends():
        if (runs := list_runs(lab.store)) and (waiting := steering.open_prompt(lab.store, runs[0].id)):
            steering.answer_prompt(lab.store, runs[0].id, waiting[0], "")
        with contextlib.suppress(OSError):
            os.read(keys, 65536)
        return shell.poll() is not None

    keys, terminal = os.openpty()
    os.set_blocking(keys, False)
    command = [str(terminal), "run", write_small(lab), "--sim", "--confirm", "--lab", lab.folder]
    with subprocess.Popen([sys.executable, "-c", SHELL, *command], pass_fds=[terminal], cwd=ROOT) as shell:
        try:
            until(answer_until_it_ends)
        finally:
            os.close(keys), os.close(terminal)
    assert shell.returncode == 0 and is_done(lab)


def test_what_a_library_writes_during_a_run_is_written_by_another_thread(lab, monkeypatch):
    writers = {}

    class Screen(io.StringIO):
        def write(self, text):
            writers[text.strip()] = threading.current_thread()

    monkeypatch.setattr("app.engine.step_runner.require_space", lambda _: print("A library", file=sys.stderr))
    with contextlib.redirect_stderr(Screen()), pytest.raises(SystemExit):
        main(["run", str(write_small(lab)), "--sim", "--lab", str(lab.folder)])
    assert "A library" in writers and threading.current_thread() not in writers.values()


def test_a_scripts_blocked_log_does_not_delay_a_run(lab, caplog):
    class Blocked(logging.Handler):
        def emit(self, record):
            until(lambda: is_done(lab))

    log = logging.getLogger("metrobench.run")
    log.addHandler(handler := Blocked())
    try:
        with caplog.at_level(logging.INFO, log.name):
            simulate(lab, small())
    finally:
        log.removeHandler(handler)
    assert caplog.messages[0].startswith("Run 1: ") and caplog.messages[-1] == "Run 1 done"


@pytest.mark.parametrize(
    ("devices", "typed_in"),
    [
        ({0: "cp850"}, "cp850"),
        ({0: "cp1252"}, "cp1252"),
        ({2: "cp850"}, "cp850"),
        ({2: "cp850"}, "utf-8-sig"),
    ],
)
def test_typed_text_is_read_in_the_consoles_code_page(monkeypatch, devices, typed_in):
    typed = io.BytesIO("redo Tür offen, 5 µg\r\n".encode(typed_in))
    console = SimpleNamespace(read=lambda _, count: typed.read(count), device_encoding=devices.get)
    monkeypatch.setattr(keyboard, "os", console)
    assert keyboard._read_line().strip() == "redo Tür offen, 5 µg"


def test_redirected_output_keeps_its_symbols_whatever_the_code_page(lab):
    file = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    with contextlib.redirect_stdout(file), pytest.raises(SystemExit):
        main(["run", str(write_small(lab, title="ν to ∞")), "--sim", "--lab", str(lab.folder)])
    text = file.buffer.getvalue().decode()
    assert "ν to ∞" in text and "?" not in text


@pytest.mark.skipif(os.name != "posix", reason="splits as a POSIX shell does")
def test_suggested_commands_can_be_pasted(tmp_path):
    folder = tmp_path / "Mass lab (O'Neill) & $co"
    suggested = metrobench("init", folder).out.split("instruments: ")[1].splitlines()[0]
    assert shlex.split(suggested)[-2:] == ["--lab", str(folder)]
    with contextlib.closing(make_lab(folder)) as lab:
        hot = write_small(lab, guards={"temperature_c": {"low": 30, "high": 31}, "longest_hold_s": 60})
    suggested = metrobench("run", hot, "--sim", "--lab", folder).err.split("To continue: ")[1]
    assert shlex.split(suggested) == ["metrobench", "resume", "1", "--lab", str(folder)]


def test_quotes_for_windows(monkeypatch):
    monkeypatch.setattr("app.core.shell.sys", SimpleNamespace(platform="win32"))
    paths = [r"C:\lab", r"C:\Mass lab", r"D:\R&D", "C:\\Mass lab\\"]
    assert list(map(quoted, paths)) == [r"C:\lab", r'"C:\Mass lab"', r'"D:\R&D"', r'"C:\Mass lab\\"']
