"""Keys that hold one block or a list of them, and how a message names an entry of such a list."""

import re
from collections.abc import Iterable
from typing import Annotated, TypeVar

from pydantic import Discriminator, Field, Tag

from hydro_est.errors import InputError

Keys = tuple[str | int, ...]
"""The way to a setting. A number is a place in a list, counted from 0."""
Block = TypeVar("Block")

# Told apart by shape, so that a mistake in an entry is not also reported as "not a block".
OneOrList = Annotated[
    Annotated[Block, Tag("<block>")] | Annotated[list[Block], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda given: "<list>" if isinstance(given, list | tuple) else "<block>"),
]


class SettingError(InputError):
    """A fault that shows only in the whole study. It carries its keys, and so its line."""

    def __init__(self, keys: Keys, problem: str) -> None:
        super().__init__(f"{dotted(keys)}: {problem}")
        self.keys, self.problem = keys, problem


def dotted(keys: Iterable[object]) -> str:
    """('sites', 1, 'crs') as 'sites[1].crs'."""
    parts = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
    return "".join(parts).removeprefix(".")


def keys_of(block: str) -> Keys:
    """'sites[1]' as ('sites', 1), and 'sites' as ('sites',)."""
    entry = re.fullmatch(r"(\w+)\[(\d+)\]", block)
    return (entry[1], int(entry[2])) if entry else tuple(block.split("."))
