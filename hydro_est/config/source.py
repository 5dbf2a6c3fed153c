"""Where a study's input files are."""

import glob
from itertools import count, takewhile
from pathlib import Path
from typing import Self

from pydantic import model_validator

from hydro_est.config.base import Settings
from hydro_est.config.downloads import Download, Period
from hydro_est.errors import InputError

_SIDECARS = (".xml", ".ovr", ".tfw", ".prj")


class Source(Settings):
    """One input of a study."""

    path: str = ""
    """A file, or a pattern with `*` or `{site}`, relative to the working directory.

    With `download`, the file to keep the download in; by default one under data/downloads/.
    """
    download: Download | None = None
    """Fetch the data from a public service: once, and again only by `hydro-est update`."""

    @model_validator(mode="after")
    def _check_whereabouts(self) -> Self:
        if not (self.path or self.download):
            raise ValueError("add the key 'path'.")
        return self

    def files(self) -> list[str]:
        """Every file behind this source, in a fixed order. A plain path need not exist yet."""
        return [*self.named_files(), *map(str, self.updates())]

    def updates(self) -> list[Path]:
        """The later files of a download, oldest first. One counts once it has its record."""
        if not (isinstance(self.download, Period) and Path(self.path).expanduser().is_file()):
            return []
        if self.download.version is not None:
            return [self.update_path(number + 1) for number in range(self.download.version)]
        numbered = map(self.update_path, count(1))
        return list(takewhile(lambda path: record_path(path).exists(), numbered))

    def update_path(self, number: int) -> Path:
        return Path(f"{self.path}.updates", f"{number:05}.json.gz").expanduser()

    def named_files(self) -> list[str]:
        """Those that `path` stands for."""
        path = str(Path(self.path).expanduser())
        if Path(path).exists() or not ("*" in path or "{site}" in path):
            return [path]
        pattern = "*".join(map(glob.escape, path.replace("{site}", "*").split("*")))
        matches = sorted(glob.glob(pattern))  # noqa: PTH207
        if not matches:
            raise InputError(f"no file matches '{self.path}'. Paths start from {Path.cwd()}.")
        return matches


class RasterSource(Source):
    """An input that may be GeoTIFFs."""

    def files(self) -> list[str]:
        """A pattern also matches the files that a GIS leaves beside a raster."""
        matches = super().files()
        return [file for file in matches if not file.lower().endswith(_SIDECARS)] or matches


def record_path(download: Path) -> Path:
    return download.with_name(f"{download.name}.record")
