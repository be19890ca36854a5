"""A lab folder: bench.toml, the store, procedures and logs."""

import functools
from dataclasses import dataclass
from pathlib import Path

from app.core.bench import Bench, read_bench
from app.core.errors import InputError
from app.store.database import Store
from app.store.opening import open_store

STORE_NAME = "metrobench.db"


def files_within(path: Path) -> list[Path]:
    """A file, or all the files under a folder, but never a store's.

    On POSIX, closing any other handle on a store drops this process's SQLite locks on it.
    """
    found = sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]
    return [each for each in found if not each.name.startswith(STORE_NAME)]


@dataclass(frozen=True)
class Lab:
    folder: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", Path(self.folder))  # scripts give text

    @classmethod
    def find(cls, folder: Path | None, near: Path | None = None) -> "Lab":
        """The lab at `folder`; by default the one around the working folder, or else around `near`."""
        around = [Path.cwd(), *Path.cwd().parents, *(near.resolve().parents if near else ())]
        for candidate in [folder] if folder else around:
            lab = cls(candidate)
            if lab.store_path.is_file() or lab.bench_path.is_file():
                return lab
        raise InputError(
            f"{folder or Path.cwd()} is not a lab folder; give --lab, or make one: metrobench init DIR"
        )

    @property
    def bench_path(self) -> Path:
        return self.folder / "bench.toml"

    @property
    def store_path(self) -> Path:
        return self.folder / STORE_NAME

    @property
    def procedures(self) -> Path:
        return self.folder / "procedures"

    @functools.cached_property
    def store(self) -> Store:
        return open_store(self.store_path)

    def close(self) -> None:
        if store := self.__dict__.pop("store", None):
            store.close()

    def bench(self) -> Bench:
        return read_bench(self.bench_path)

    def wire_log_path(self, run_number: int) -> Path:
        return self.folder / "logs" / f"run-{run_number}.log"

    def procedure_path(self, given: Path) -> Path:
        """A path as given, or a name in the lab's own procedures."""
        candidates = (given, self.folder / given, self.procedures / given, self.procedures / f"{given}.toml")
        return next((each for each in candidates if each.is_file()), given)
