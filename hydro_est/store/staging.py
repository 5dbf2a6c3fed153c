"""Change a whole folder at once, or not at all."""

import ctypes
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


class Staging:
    """A copy of a folder to work in. It is made of hard links: replace its files, never edit them.

    Its place is fixed, so the next use clears away what a killed one left.
    """

    def __init__(self, folder: Path) -> None:
        self._real = folder.resolve()
        self._workshop = self._real.with_name(f".updating.{self._real.name}")
        self._former = self._workshop / ".former"
        self.copy = self._workshop / folder.name

    def clear(self) -> None:
        if self._former.exists() and not self._real.exists():  # killed between two renames
            self._former.rename(self._real)
        shutil.rmtree(self._workshop, ignore_errors=True)

    @contextmanager
    def replacing(self) -> Iterator[None]:
        """The copy takes the folder's place if the block succeeds."""
        try:
            if self._real.exists():
                shutil.copytree(self._real, self.copy, symlinks=True, copy_function=_link)
            self.copy.mkdir(parents=True, exist_ok=True)
            yield
            if not self._real.exists():
                self.copy.rename(self._real)
            elif not _exchange(self.copy, self._real):
                self._real.rename(self._former)
                self.copy.rename(self._real)
        finally:
            self.clear()


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two names in one step, as Linux can on local disks."""
    with suppress(AttributeError, OSError):
        swap = ctypes.CDLL(None).renameat2
        return swap(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0
    return False
