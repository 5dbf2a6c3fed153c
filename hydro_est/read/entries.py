"""Messages about one entry of a list of blocks.

The readers know a block only as `observations` or `sites`. Their advice is pointed at the right
entry here, on its way out.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from hydro_est.config.blocks import keys_of
from hydro_est.config.observations import Observations, Sites
from hydro_est.errors import InputError

_KEYS = "|".join({**Observations.model_fields, **Sites.model_fields})


def about_entry(message: str, block: str) -> str:
    """'Set observations.units' as 'Set observations[1].units'."""
    return re.sub(rf"(?<![\w/.-]){keys_of(block)[0]}(?=\.({_KEYS})\b)", block, message)


@contextmanager
def naming_entries(*blocks: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = str(error)
        for block in blocks:
            message = about_entry(message, block)
        error.args = (message,)
        raise
