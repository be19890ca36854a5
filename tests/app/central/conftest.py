import contextlib
import os
import shutil
import uuid
from urllib.parse import urlsplit

import pytest

from app.store.lab import Lab
from tests import postgres
from tests.support import example, simulate


class Central:
    """An empty database of its own."""

    def __init__(self, server_url, options=""):
        self.name = f"test_{uuid.uuid4().hex}"
        self.url = urlsplit(server_url)._replace(path=f"/{self.name}").geturl()
        self.password = urlsplit(server_url).password
        _execute(server_url, f"CREATE DATABASE {self.name} {options}")

    def sql(self, statement):
        return _execute(self.url, statement)


def _execute(url, statement):
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


@pytest.fixture(scope="session")
def server_url():
    pytest.importorskip("psycopg", reason="needs psycopg, from the `postgres` extra")
    if url := os.environ.get(postgres.VARIABLE):
        yield url
        return
    if postgres.programs() is None:
        pytest.skip("needs a PostgreSQL server, and none is installed here; .ci/run installs one")
    with postgres.running_server() as url:
        yield url


@pytest.fixture
def new_central(server_url):
    return lambda options="": Central(server_url, options)


@pytest.fixture
def central(new_central):
    return new_central()


@pytest.fixture(scope="session")
def bench_folders(new_lab_folder, tmp_path_factory):
    folders = []
    for name in ("north", "south"):
        lab = Lab(shutil.copytree(new_lab_folder, tmp_path_factory.mktemp("benches") / name))
        for seed in (1, 2):
            simulate(lab, example("abba", title=f"{name} {seed}", parameters={"trials": 0}), seed)
        lab.store.close()
        folders.append(lab.folder)
    return folders


@pytest.fixture
def benches(bench_folders, tmp_path):
    """Two labs, each with its own runs 1 and 2."""
    labs = [Lab(shutil.copytree(folder, tmp_path / folder.name)) for folder in bench_folders]
    with contextlib.ExitStack() as stack:
        for lab in labs:
            stack.callback(lab.store.close)
        yield labs


@pytest.fixture
def bench(benches):
    return benches[0]
