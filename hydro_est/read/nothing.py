"""A block that gives no reading, which is a fault only if the study has no other."""

import gzip
import json
from pathlib import Path

from hydro_est.errors import InputError
from hydro_est.read.files import InputFile

_KEY = "no_site_in_range"


class NothingReadError(InputError):
    """The files are sound, but none of the sites in use has a reading in them."""


class TooEarlyError(NothingReadError):
    """The study's `as_of` comes before them all."""


class OutOfRangeError(NothingReadError):
    """A service has no site near enough to the basins."""


def write_empty_download(reason: str, path: Path) -> None:
    """Cache a service's answer that it has no site in range."""
    path.write_bytes(gzip.compress(json.dumps({_KEY: reason}).encode(), mtime=0))


def why_empty(file: InputFile) -> str | None:
    """None for any other file."""
    return file.json()[_KEY] if file.content.startswith(f'{{"{_KEY}"'.encode()) else None
