"""Column names, matched as a person would match them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache

_UNITS_IN_NAME = re.compile(
    r"(.+?)\s*(?:\((.+)\)|\[(.+)\]|, (.+)|[_ ](mm|cm|m|in|inches|ft|feet|deg[cf]|[hk]pa))",
    re.IGNORECASE,
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))


class Positioned(str):
    """A column's name that also answers to its position, since the study gives that."""

    position: str

    @classmethod
    def at(cls, name: str, position: int) -> "Positioned":
        own = cls(name or f"column {position}")
        own.position = str(position)
        return own


def with_positions(names: Sequence[str], asked: Collection[str]) -> list[str]:
    """The names, of which some answer to the positions among `asked` that are not also names."""
    numbers = {text for text in asked if text.isdigit() and not best_matches(text, names)}
    return [
        Positioned.at(name, n) if str(n) in numbers else name for n, name in enumerate(names, 1)
    ]


def tidy(text: str) -> str:
    """Text without the differences that nobody can see."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


@lru_cache(maxsize=1 << 16)
def fold(name: str) -> str:
    """The same for 'Site ID', 'site_id' and 'SITEID'."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def split_units(name: str) -> tuple[str, str | None]:
    """'SWE (cm)', 'SWE [cm]' and 'SWE_cm' as ('SWE', 'cm')."""
    match = _UNITS_IN_NAME.fullmatch(name)
    return (match[1], match[match.lastindex or 0].strip()) if match else (name, None)


def best_matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The places of the names that match exactly, or else loosely, or else but for their units."""
    exact, loose = tidy(wanted), fold(wanted) or None
    return (
        [place for place, name in enumerate(names) if getattr(name, "position", None) == exact]
        or [place for place, name in enumerate(names) if name == exact]
        or [place for place, name in enumerate(names) if fold(name) == loose]
        or [place for place, name in enumerate(names) if fold(split_units(name)[0]) == loose]
    )


def line_with(*names: str) -> str:
    """A pattern for a line that has each of these patterns as a word, in any order."""
    words = "".join(rf"(?=.*\b(?:{name.replace('_', '[_ ]?')})\b)" for name in names)
    return f"(?m:^{words})"
