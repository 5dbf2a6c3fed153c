"""Carry on after a run was killed, without anyone having to unlock anything."""

import fcntl
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO


def claim_directory(state: Path) -> IO[str]:
    """Clear the locks in Snakemake's `state` folder if the run that took them is dead.

    Every run holds a lock of the operating system, which dies with it; keep the returned file
    open. Such a lock may not reach other hosts, so their locks are left for `--unlock`.
    """
    state.mkdir(exist_ok=True)
    marker = (state / "hydro_est.host").open("a+")
    with suppress(OSError):  # another run is alive, or this file system has no locks
        fcntl.flock(marker, fcntl.LOCK_EX | fcntl.LOCK_NB)
        marker.seek(0)
        if marker.read() == socket.gethostname():
            shutil.rmtree(state / "locks", ignore_errors=True)
            (state / "locks").mkdir(exist_ok=True)
        elif not any(state.glob("locks/*")):
            marker.truncate(0)
            print(socket.gethostname(), end="", file=marker, flush=True)
    with suppress(OSError):
        fcntl.flock(marker, fcntl.LOCK_SH)
    return marker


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
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    return shutil.disk_usage(existing).free < 2**20
