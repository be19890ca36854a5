import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from app.store.runs import list_runs
from tests.app.engine.bench import write_small
from tests.support import metrobench

SECRET = "hunter2-token"


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.notices.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.notices, server.status = [], 200
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("status", [200, 500])
def test_the_end_is_announced_and_neither_failure_nor_secret_reaches_the_run(lab, service, status):
    service.status = status
    lab.bench_path.write_text(f'[notify]\nurls = ["json://lab:{SECRET}@127.0.0.1:{service.server_port}/"]\n')
    ran = metrobench("run", write_small(lab), "--sim", "--lab", lab.folder)
    assert ran.status == 0 and ("not delivered" in ran.err) == (status == 500)
    assert (
        service.notices[0]["title"] == "Metrobench: run 1 done"
        and "readings: 60" in service.notices[0]["message"]
    )
    metrobench("report", 1, "--lab", lab.folder, "--out", lab.folder / "report.html")
    written = [
        path.read_bytes() for path in lab.folder.rglob("*") if path.is_file() and path != lab.bench_path
    ]
    assert SECRET not in ran.out + ran.err and not any(SECRET.encode() in content for content in written)


def test_a_wrong_notify_setting_does_not_print_the_secret(lab):
    lab.bench_path.write_text(f'[notify]\nurls = "json://lab:{SECRET}@127.0.0.1/"\n')
    ran = metrobench("run", "microgram", "--sim", "--lab", lab.folder)
    assert ran.status == 2 and "notify.urls" in ran.err and SECRET not in ran.err


@pytest.mark.parametrize("flag", ["--sim", "--dry-run"])
@pytest.mark.parametrize("wrong", [f"jsno://lab:{SECRET}@127.0.0.1/", SECRET, "json://", ""])
def test_an_address_that_cannot_work_is_refused_before_the_run(lab, service, flag, wrong):
    lab.bench_path.write_text(f'[notify]\nurls = ["json://127.0.0.1:{service.server_port}/", "{wrong}"]\n')
    ran = metrobench("run", "microgram", flag, "--lab", lab.folder)
    assert ran.status == 2 and "bench.toml: notify.urls[2]" in ran.err and SECRET not in ran.err
    assert not list_runs(lab.store) and not service.notices


def test_the_last_notice_does_not_wait_for_apprise_to_load(lab, service, monkeypatch):
    import apprise

    add, runs_at_loading = apprise.Apprise.add, []

    def counting(*arguments):
        runs_at_loading.append(len(list_runs(lab.store)))
        return add(*arguments)

    monkeypatch.setattr(apprise.Apprise, "add", counting)
    lab.bench_path.write_text(f'[notify]\nurls = ["json://127.0.0.1:{service.server_port}/"]\n')
    assert metrobench("run", write_small(lab), "--sim", "--lab", lab.folder).status == 0
    assert runs_at_loading[0] == 0 and len(service.notices) == 1
