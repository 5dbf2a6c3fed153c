"""Small records as versioned JSON."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hydro_est.store.atomic import write_text
from hydro_est.store.version import check_version, version_stamp


def write_json(record: Mapping[str, Any], path: Path) -> None:
    """Write a record, with numpy arrays and numbers as lists and numbers."""
    text = json.dumps({**version_stamp(), **record}, indent=1, default=lambda array: array.tolist())
    write_text(text + "\n", path)


def read_json(path: Path) -> dict[str, Any]:
    record = json.loads(path.read_text(encoding="utf-8"))
    check_version(record.get("format_version"), path)
    return record
