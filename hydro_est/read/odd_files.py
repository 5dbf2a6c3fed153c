"""Which of a block's many files may be passed over, and which stop the study.

A file that is damaged, or open to two readings, always stops it. One is passed over only for
having no readings of what the study needs.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from hydro_est.errors import InputError, listing
from hydro_est.read.files import EmptyFileError, InputFile
from hydro_est.read.tables.names import fold

_ONE_IN = 10
"""More odd files than one in so many are a slip in the study, or a second layout."""


@dataclass(frozen=True)
class Outcome:
    """What a file turned out to hold."""

    path: str
    read: list[str] = field(default_factory=list)
    """The columns that were used, if it is a plain table."""
    unread: list[str] = field(default_factory=list)
    by_default: bool = False
    """Nothing but being the only one speaks for the column that was used."""
    lack: InputError | None = None
    """Why it gave nothing."""


def is_without_table(file: InputFile, error: InputError) -> bool:
    """Whether a file was refused for being what a failed download leaves."""
    if isinstance(error, EmptyFileError):
        return True
    try:
        start = file.utf8[:200] if file.container == "text" else b""
    except InputError:
        return False
    return bool(re.match(rb"(?i)\s*<(!doctype html|html)", start))


def passed_over(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """By path, a note on each file that the study can do without. Any other lack is raised."""
    beside = {fold(name) for one in outcomes if one.read for name in one.unread}
    notes, odd = {}, []
    for one in outcomes:
        if one.lack is None and _only_by_default(one, beside):
            notes[one.path] = _lacks(one.read)
        elif one.lack and one.unread and set(map(fold, one.unread)) <= beside:
            notes[one.path] = _lacks(one.unread)
        elif one.lack:
            odd.append(one.lack)
            notes[one.path] = _lacks(one.unread) if one.unread else "Passed over: it has no table."
    if len(odd) * _ONE_IN > len(outcomes):
        raise odd[0]
    return notes


def _only_by_default(one: Outcome, beside: set[str]) -> bool:
    """A file's sole column is not the value if, in other files, it stands beside the value."""
    return one.by_default and not one.unread and fold(one.read[0]) in beside


def _lacks(columns: list[str]) -> str:
    return f"Passed over: it lacks the other files' column, and has only {listing(columns)}."
