"""Records that a Python caller saves and loads, at a path of their own."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from hydro_est.core import arguments
from hydro_est.errors import InputError
from hydro_est.store.json_file import read_json, write_json


def save_record(record: Mapping[str, Any], path: str | Path) -> None:
    """`write_json`, to a path that a caller gave."""
    arguments.instance("path", path, str, PathLike)
    try:
        write_json(record, Path(path))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"path '{path}' cannot be written: {reason}. Give another.") from None


@contextmanager
def saved_record(path: str | Path, what: str) -> Iterator[dict[str, Any]]:
    """The record at a path that a caller gave. A failure to use it means that it is not `what`."""
    arguments.instance("path", path, str, PathLike)
    try:
        yield read_json(Path(path))
    except OSError as error:
        raise InputError(f"path '{path}' cannot be read: {error.strerror}. Give {what}.") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"path '{path}' is not {what}: {reason}") from None
