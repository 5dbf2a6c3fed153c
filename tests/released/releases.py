"""The folders that freeze.py wrote. They are never edited."""

import json
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("format_*"))


def label(value):
    return value.relative_to(HERE).as_posix() if isinstance(value, Path) else None


def frozen(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def frozen_files(pattern):
    return sorted(HERE.glob(f"format_*/{pattern}"))
