"""Long JSON lists, written as they arrive."""

import gzip
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def write_items(items: Iterable[Any], path: Path, opening: str = "[", closing: str = "]") -> int:
    """Write gzipped JSON with no name or clock time in its header, and count the items."""
    count = 0
    with path.open("wb") as file, gzip.GzipFile("", "wb", 5, file, mtime=0) as packed:
        packed.write(opening.encode())
        for count, item in enumerate(items, 1):
            text = json.dumps(item, separators=(",", ":"))
            packed.write(f"{',' if count > 1 else ''}\n{text}".encode())
        packed.write(f"\n{closing}\n".encode())
    return count
