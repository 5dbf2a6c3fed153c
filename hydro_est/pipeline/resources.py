"""What a study's jobs ask of a cluster, judged by the size of its raw files."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

_PACKED = {".gz", ".zip", ".parquet", ".xlsx", ".nc"}
_TEXT_PER_PACKED_BYTE = 12
_SMALL_MB = 50
_LARGEST_PIECE_MB = 100


@dataclass(frozen=True)
class Size:
    megabytes: float
    """As plain text."""
    in_pieces: float = 0.0
    """Those of them that are never in memory at once."""

    @classmethod
    def of(cls, files: Iterable[str], in_pieces: Iterable[str] = ()) -> Self:
        return cls(_megabytes(files), _megabytes(in_pieces))

    @property
    def is_small(self) -> bool:
        """Whether the whole study takes less time than a few waits in a cluster's queue."""
        return self.megabytes < _SMALL_MB

    def mem_mb(self, attempt: int) -> int:
        held = self.megabytes - max(self.in_pieces - _LARGEST_PIECE_MB, 0)
        return round(1000 + 15 * held) * 2 ** (attempt - 1)

    def runtime(self, attempt: int) -> int:
        """In minutes."""
        return round(5 + self.megabytes / 8) * 2 ** (attempt - 1)

    def threads(self) -> int:
        """Below this size, several jobs at once use the cores better than one job's threads."""
        return min(1 + int(self.megabytes // 250), 8)


def _megabytes(files: Iterable[str]) -> float:
    paths = [path for path in map(Path, files) if path.is_file()]
    sizes = (
        p.stat().st_size * (_TEXT_PER_PACKED_BYTE if p.suffix in _PACKED else 1) for p in paths
    )
    return sum(sizes) / 1e6
