"""A service's JSON records as a table."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from hydro_est.read.files import InputFile
from hydro_est.read.tables.grid import Grid


def grid_of_records(file: InputFile, records: Sequence[Mapping[str, Any]], *keys: str) -> Grid:
    """One column of text for each key; a record's line is its number."""
    columns = [
        pa.chunked_array([[_text(record.get(key)) for record in records]], pa.string())
        for key in keys
    ]
    return Grid(
        file, list(keys), columns.__getitem__, np.arange(1, len(records) + 1, dtype=np.int32)
    )


@contextmanager
def expecting_reply(file: InputFile, service: str) -> Iterator[None]:
    """Report JSON of another shape as a fault of the file."""
    try:
        yield
    except (KeyError, TypeError, AttributeError, IndexError) as error:
        raise file.error(
            f"is not shaped like a reply of {service} ({error!r}). Download it again."
        ) from None


def _text(value: Any) -> str:
    return "" if value is None else str(value)
