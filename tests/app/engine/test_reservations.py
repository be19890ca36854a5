"""Two runs must never drive one instrument. These go through bench.toml, as on a real bench."""

import contextlib
import os
import stat
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
import tomlkit

from app.core.bench import InstrumentEntry
from app.engine.reservations import Busy, Reservations, lock_folder
from app.engine.rig import Rig
from app.engine.simulation import simulated_bench
from app.services.acquisition import acquire, enqueue, prepare
from app.services.jobs import make_job
from app.store import steering
from app.store.runs import get_run
from sim.clock import VirtualClock
from sim.world import Surroundings
from tests.app.engine.bench import small, write_small
from tests.drivers.link.far_ends import Balance, relay
from tests.support import metrobench, until

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")


@contextlib.contextmanager
def bench_of(lab, pty=False):
    job = make_job(small(), "procedure")
    entries = prepare(lab, job, simulated=True).entries
    with simulated_bench(job, entries, Surroundings(0, VirtualClock()), pty=pty) as bench:
        yield bench


def write_bench(lab, bench, spell=str, **tables):
    instruments = {
        role: {"driver": entry.driver, "address": spell(entry.address)}
        for role, entry in bench.entries.items()
    }
    lab.bench_path.write_text(tomlkit.dumps({"instruments": instruments, **tables}))


def heard(bench):
    return [request for port in bench.server.ports.values() for request, _ in port.transcript]


@contextlib.contextmanager
def waiting_run(lab, bench):
    """A run that holds the bench while it waits for the turntable to be loaded."""
    write_bench(lab, bench)
    queue, interrupt = enqueue(lab, [make_job(small(), "procedure")]), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(acquire, lab, queue, None, interrupt)
        try:
            until(lambda: running.done() or steering.open_prompt(lab.store, queue[0].id))
            for port in bench.server.ports.values():
                port.transcript.clear()
            yield
        finally:
            interrupt.set()
        assert running.result()[0].status == "stopped"


def second_run(lab):
    return metrobench("run", write_small(lab), "--ready", "--lab", lab.folder)


@pytest.mark.parametrize("pty", [False, pytest.param(True, marks=needs_pty)])
def test_another_spelling_of_the_port_is_refused_before_the_first_byte(lab, tmp_path, monkeypatch, pty):
    def linked(device):
        link = tmp_path / f"by-id-{Path(device).name}"
        link.is_symlink() or link.symlink_to(device)
        return str(link)

    on_tcp = [lambda at: at.replace("127.0.0.1", "localhost"), lambda at: at.replace("tcp", "socket")]
    with bench_of(lab, pty) as bench, waiting_run(lab, bench):
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # as another user's
        for spell in ["ASRL{}::INSTR".format, linked] if pty else on_tcp:
            write_bench(lab, bench, spell)
            ran = second_run(lab)
            assert ran.status == 3 and "is in use by run 1 of" in ran.err and not heard(bench)


def test_an_instrument_behind_another_port_is_refused_by_serial_number_and_left_alone(lab):
    with bench_of(lab) as bench, waiting_run(lab, bench), contextlib.ExitStack() as stack:
        relays = {each.address: stack.enter_context(relay(each.address)) for each in bench.entries.values()}
        write_bench(lab, bench, lambda address: f"tcp://127.0.0.1:{relays[address]}")
        ran = second_run(lab)
        assert ran.status == 3 and "serial SIM1127) is in use by run 1" in ran.err
        assert set(heard(bench)) == {b"@", b"I2", b"I3", b"IDENTIFY"} and "safe state" not in ran.err
        assert "port in use" in metrobench("check", "comparator", "--lab", lab.folder).out
        assert not get_run(lab.store, 2).started


def test_simulated_benches_with_equal_serial_numbers_do_not_exclude_each_other(lab):
    with bench_of(lab) as bench, waiting_run(lab, bench), bench_of(lab) as other:
        assert metrobench("run", write_small(lab), "--sim", "--lab", lab.folder).status == 0
        write_bench(lab, other, simulator={"operator": other.entries["climate"].address})
        assert metrobench("check", "comparator", "--lab", lab.folder).status == 0


@contextlib.contextmanager
def holding(server, device, expected=None, **entry):
    entry = InstrumentEntry(driver="mettler-sics", address=server.serve(device).address, **entry)
    rig = Rig({"comparator": entry}, VirtualClock(), input)
    rig.expect(expected or {})
    with rig.reserved("a test"):
        yield rig.connect()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("B1", "XP6"), ("B2", "XP6")),
        (("B1", "XP6"), ("B1", "XP56")),
        [("", "XP6")] * 2,
        [("0000", "XP6")] * 2,
    ],
)
def test_other_instruments_and_those_without_a_number_are_free(server, first, second):
    with holding(server, Balance(*first)), holding(server, Balance(*second)) as identities:
        assert identities["comparator"]["serial"] == second[0]


def test_a_resumed_run_is_refused_by_serial_number_before_the_first_byte(server):
    again = Balance()
    with holding(server, Balance()) as identities, pytest.raises(Busy, match="serial B1"):
        holding(server, again, identities).__enter__()
    assert not again.heard
    with holding(server, again, identities):
        assert again.heard


def test_a_serial_number_that_only_the_bench_states_is_reserved_and_resumes(server):
    with holding(server, Balance(""), serial="77") as identities, pytest.raises(Busy, match="serial 77"):
        holding(server, Balance(""), serial="77").__enter__()
    with holding(server, Balance(""), identities, serial="77") as resumed:
        assert resumed == identities


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_the_locks_are_open_to_every_user_whatever_the_umask(tmp_path, monkeypatch):
    monkeypatch.setenv("METROBENCH_LOCKS", str(tmp_path / "locks"))
    before = os.umask(0o077)
    try:
        with contextlib.closing(Reservations("run 1")) as held:
            held.take(["COM3"], "the balance")
            paths = [lock_folder(), *sorted(lock_folder().iterdir())]
            assert [stat.S_IMODE(path.stat().st_mode) for path in paths] == [0o777, 0o644, 0o666]
    finally:
        os.umask(before)


@pytest.mark.parametrize(("system", "parent"), [("linux", "/tmp"), ("darwin", "/tmp"), ("win32", "Public")])
def test_the_folder_of_the_locks_is_not_the_users_own(monkeypatch, tmp_path, system, parent):
    monkeypatch.delenv("METROBENCH_LOCKS", raising=False)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("PUBLIC", "Public")
    monkeypatch.setattr("app.engine.reservations.sys", SimpleNamespace(platform=system))
    assert lock_folder().parent == Path(parent)


def test_an_unanswered_prompt_stops_the_run_safe_and_frees_its_instruments(lab):
    with bench_of(lab) as bench:
        write_bench(lab, bench)
        job = make_job(small(guards={"longest_prompt_s": 0.3}), "procedure")
        (run,) = acquire(lab, enqueue(lab, [job]))
        assert run.status == "failed" and "nobody answered" in run.message and "0.3 s" in run.message
        assert not steering.open_prompt(lab.store, run.id)
        assert heard(bench).count(b"STATUS") == 2  # made safe at the start and at the end
        assert metrobench("check", "handler", "--lab", lab.folder).status == 0
    assert metrobench("status", "--json", "--lab", lab.folder).json["runs"][0]["number"] == 1
