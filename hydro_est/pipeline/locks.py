"""Keep an update of a study apart from its runs and its other updates."""

import errno
import fcntl
import zlib
from pathlib import Path
from typing import Self

from hydro_est.errors import InputError


class Locks:
    """Locks of the operating system, which die with the process or with `close`.

    Each is one byte of a single file, so that a batch of any size holds one file open. Like
    Snakemake's own, they bind the commands that start from the same folder.
    """

    def __init__(self, state: Path = Path(".snakemake")) -> None:
        state.mkdir(exist_ok=True)
        self._file = (state / "hydro_est.studies").open("a+")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def for_run(self, folder: Path) -> None:
        if not self._take(folder, fcntl.LOCK_SH | fcntl.LOCK_NB):
            raise InputError(f"study '{folder.name}' is being updated. Run it when that has ended.")

    def for_update(self, folder: Path) -> None:
        if not self._take(folder, fcntl.LOCK_EX | fcntl.LOCK_NB):
            raise InputError("a run or another update of it is under way. Try when that has ended.")

    def wait_for(self, downloads: list[Path]) -> None:
        """Studies may share a download. The fixed order keeps two from waiting for each other."""
        for path in sorted(path.resolve() for path in downloads):
            self._take(path, fcntl.LOCK_EX)

    def _take(self, path: Path, how: int) -> bool:
        try:
            fcntl.lockf(self._file, how, 1, zlib.crc32(bytes(path.resolve())) >> 1)
        except OSError as error:  # any other error means that this file system has no locks
            return error.errno not in (errno.EACCES, errno.EAGAIN)
        return True
