"""The lab folder, which holds bench.toml, the store, procedures and logs."""

import functools
from dataclasses import dataclass
from pathlib import Path

from app.core.bench import Bench, read_bench
from app.core.errors import InputError
from app.store.database import Store
from app.store.opening import open_store

STORE_NAME = "metrobench.db"


def files_within(path: Path) -> list[Path]:
    """List the file `path`, or all the files under the folder `path`, leaving out any of a store.

    On POSIX, closing any other handle on a store drops this process's SQLite locks on it.
    """
    found = sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]
    return [each for each in found if not each.name.startswith(STORE_NAME)]


@dataclass(frozen=True)
class Lab:
    """A lab folder, which holds bench.toml, the store, procedures and logs.

    Args:
        folder: The folder, as a path or as text. `make_lab` creates one.

    The store is opened when it is first used. Call `close` when you have finished.

    >>> from metrobench import Lab, list_runs, make_lab
    >>> make_lab("lab").close()
    >>> lab = Lab("lab")
    >>> list_runs(lab.store)
    []
    >>> lab.close()
    """

    folder: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", Path(self.folder))  # scripts may pass a string

    @classmethod
    def find(cls, folder: Path | None, near: Path | None = None) -> "Lab":
        """Return the lab at `folder`, or raise `InputError` if there is none.

        Without `folder`, search the working folder and its parents, and then the parents of `near`.
        """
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
        """The path of bench.toml."""
        return self.folder / "bench.toml"

    @property
    def store_path(self) -> Path:
        """The path of the store's SQLite file."""
        return self.folder / STORE_NAME

    @property
    def procedures(self) -> Path:
        """The folder of the lab's procedure files."""
        return self.folder / "procedures"

    @functools.cached_property
    def store(self) -> Store:
        """The lab's store, which is opened, and if need be created or migrated, on first use."""
        return open_store(self.store_path)

    def close(self) -> None:
        """Close the store if it is open. Using `store` afterwards opens it again."""
        if store := self.__dict__.pop("store", None):
            store.close()

    def bench(self) -> Bench:
        """Read and validate bench.toml as it is now."""
        return read_bench(self.bench_path)

    def wire_log_path(self, run_number: int) -> Path:
        """Return the path of the log of a run's exchanges with its instruments."""
        return self.folder / "logs" / f"run-{run_number}.log"

    def procedure_path(self, given: Path) -> Path:
        """Find a procedure file as given, in the lab folder, or by name in the lab's `procedures`.

        The ending .toml is optional for a name. Returns `given` if there is no such file.
        """
        candidates = (given, self.folder / given, self.procedures / given, self.procedures / f"{given}.toml")
        return next((each for each in candidates if each.is_file()), given)
