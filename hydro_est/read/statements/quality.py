"""Columns of quality flags: which readings each speaks of, and what its codes mean."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from hydro_est.errors import listing
from hydro_est.read.contents import Flags
from hydro_est.read.statements import portal
from hydro_est.read.statements.labels import label_of
from hydro_est.read.tables.containers import holds_lists
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.names import fold
from hydro_est.store.flags import FLAG_DTYPE, Flag

_WORD = r"(?:qa[ _/]?qc|q[ac]|quality|data)[ _]?(?:flags?|code)|flags?|qaqc|qc|quality|qualifiers?"
_OF_ONE = re.compile(rf"(?:f|{_WORD})[ _](.+)|(.+?)[ _.-]\(?(?:{_WORD})\)?", re.IGNORECASE)
_PORTAL_QUALIFIERS = set(map(fold, portal.QUALIFIER))
_PORTAL_ACTIVITY = set(map(fold, portal.ACTIVITY))
_PORTAL_COLUMNS = {*_PORTAL_QUALIFIERS, *_PORTAL_ACTIVITY, *map(fold, portal.STATUS)}
# Letters and bare numbers mean something else at each agency, so only words are general.
_MEANINGS = {
    Flag.REJECTED: r"<-\d>.*|reject(ed)?|bad|invalid|fail(ed)?|erroneous|missing|quality control .*"
    r"|not (detected|present|reported).*|(present )?(above|below) .*(limit|range)",
    Flag.SUSPECT: r"<1>.*|suspect|suspicious|questionable|doubtful|poor",
    Flag.ESTIMATED: r"estimated?|interpolated|(gap.?)?filled",
    Flag(0): r"|na|0|<[02-5]>.*|ok|good|valid(ated)?|pass(ed)?|accepted|approved|final|historical"
    r"|provisional|preliminary",
}
_QUALIFIERS = {"r": "rejected", "u": "not detected", "uj": "not detected", "j": "estimated"}
_FINDINGS = {
    Flag.REJECTED: "Readings left out for their flag in '{}': {}.",
    Flag.SUSPECT: "Readings kept, though their flag in '{}' doubts them: {}.",
    None: "Readings kept, as the meaning of their flag in '{}' is not known: {}.",
}


def flag_columns(
    grid: Grid, columns: Mapping[str, str], readings: Collection[int | None]
) -> dict[int, str | None]:
    """Each with the folded name of the column that it speaks of, or None if of the whole row."""
    found: dict[int, str | None] = {}
    folded = list(map(fold, grid.names))
    for column, name in enumerate(grid.names):
        if column in readings:
            continue
        if re.fullmatch(_WORD, name, re.IGNORECASE) or folded[column] in _PORTAL_COLUMNS:
            found[column] = None
        elif (match := _OF_ONE.fullmatch(name)) and (
            subject := _subject(grid, folded, column, fold(match[1] or match[2]))
        ):
            found[column] = subject
    found = {column: about for column, about in found.items() if not holds_lists(grid, column)}
    if "flag" in columns:
        found[grid.require(columns["flag"], role="flag")] = None
    return found


def _subject(grid: Grid, names: list[str], flags: int, short: str) -> str | None:
    """The column that has this name, or else the only one whose name begins so."""
    near = [c for c, name in enumerate(names) if short and c != flags and name.startswith(short)]
    if any(short in (names[c], fold(label_of(grid, c).variable)) for c in near):
        return short
    return names[near[0]] if len(near) == 1 else None


def flags_in(grid: Grid, columns: Sequence[int], codes: Mapping[str, str]) -> Flags:
    """Of each row, as some columns give them. `codes` puts an agency's own into words."""
    flags = np.zeros(len(grid), FLAG_DTYPE)
    for column in columns:
        texts = grid.texts(column)
        meanings = [_meaning(grid, column, codes.get(t, t)) or 0 for t in texts.categories]
        flags |= np.array(meanings, FLAG_DTYPE)[texts.codes]
    return flags


def note_flags(
    grid: Grid, columns: Sequence[int], codes: Mapping[str, str], has_reading: Mask
) -> None:
    for column in columns:
        texts = grid.texts(column)
        meanings = [_meaning(grid, column, codes.get(text, text)) for text in texts.categories]
        counts = np.bincount(texts.codes[has_reading], minlength=len(meanings))
        for kind, finding in _FINDINGS.items():
            kinds = zip(texts.categories, counts, meanings, strict=True)
            if met := [f"{text} ({n:,})" for text, n, meaning in kinds if n and meaning is kind]:
                grid.file.notes.append(finding.format(grid.names[column], listing(met)))


def _meaning(grid: Grid, column: int, text: str) -> Flag | None:
    name, text = fold(grid.names[column]), text.lower()
    if name in _PORTAL_QUALIFIERS:
        codes = re.split(r"[;, ]+", text)
        text = next((word for code, word in _QUALIFIERS.items() if code in codes), text)
    found = (flag for flag, pattern in _MEANINGS.items() if re.fullmatch(pattern, text))
    return next(found, Flag(0) if name in _PORTAL_ACTIVITY else None)
