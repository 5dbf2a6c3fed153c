"""Carry on after a run was killed, without anyone having to unlock anything."""

import fcntl
import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from hydro_est.store.layout import RECEIPTS


def claim_directory(state: Path) -> IO[str]:
    """Clear this workflow's locks in Snakemake's `state` folder if their run is dead.

    Every run holds a lock of the operating system, which dies with it; keep the returned file
    open. Such a lock may not reach other hosts, so their locks are left for `--unlock`.
    """
    state.mkdir(exist_ok=True)
    marker = (state / "hydro_est.host").open("a+")
    with suppress(OSError):  # another run is alive, or this file system has no locks
        fcntl.flock(marker, fcntl.LOCK_EX | fcntl.LOCK_NB)
        marker.seek(0)
        if marker.read() == socket.gethostname():
            for lock in _own_locks(state):
                lock.unlink()
        elif not _own_locks(state):
            marker.truncate(0)
            print(socket.gethostname(), end="", file=marker, flush=True)
    with suppress(OSError):
        fcntl.flock(marker, fcntl.LOCK_SH)
    return marker


def _own_locks(state: Path) -> list[Path]:
    """A lock lists a run's files, and no other workflow has receipts among them."""
    mark = f"/{RECEIPTS}/".encode()
    return [lock for lock in state.glob("locks/*.lock") if mark in lock.read_bytes()]


def spare_other_locks() -> None:
    """Snakemake 9.27 ends a run by removing every lock in the folder. Leave that to `--unlock`.

    It has no setting for this. If its private names change, it is left to do as it does.
    """
    with suppress(ImportError, AttributeError):
        persistence = import_module("snakemake.persistence.file").FilePersistence
        unlock_all = persistence._delete_locks

        def unlock_own(self: Any) -> None:
            if not hasattr(self, "_lockfile"):
                unlock_all(self)
                return
            while self._lockfile:
                Path(self._lockfile.popitem()[1]).unlink(missing_ok=True)

        persistence.unlock, persistence.cleanup_locks = unlock_own, unlock_all


@contextmanager
def sole_writer(lock: Path) -> Iterator[None]:
    """Wait for the same job of an earlier run: it lives on when only Snakemake is killed."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("w") as file:
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def disk_is_full(folder: Path) -> bool:
    """NetCDF reports a full disk as an "HDF error", and a job may be unable to say anything."""
    return shutil.disk_usage(_nearest_existing(folder)).free < 2**20


def can_write(path: Path) -> bool:
    """Whether the file could be made or replaced."""
    return all(os.access(_nearest_existing(part), os.W_OK) for part in (path, path.parent))


def cannot_write(results_dir: Path) -> str:
    return (
        f"cannot write in '{results_dir}'. Change the permissions of the folder and its files, "
        "or set results_dir to another folder."
    )


def _nearest_existing(path: Path) -> Path:
    return next(part for part in (path, *path.absolute().parents) if os.access(part, os.F_OK))
