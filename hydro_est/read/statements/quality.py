"""Columns of quality flags: which readings each speaks of, and what its codes mean."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hydro_est.errors import listing
from hydro_est.read.contents import Rows
from hydro_est.read.statements.labels import is_nerrs, label_of
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import fold
from hydro_est.store.flags import FLAG_DTYPE, Flag

_WORD = r"(?:qa[ _/]?qc|q[ac]|quality|data)[ _]?(?:flags?|code)|flags?|qaqc|qc|quality|qualifiers?"
_OF_ONE = re.compile(rf"(?:f|{_WORD})[ _](.+)|(.+?)[ _.-]\(?(?:{_WORD})\)?", re.IGNORECASE)
_PORTAL_QUALIFIERS = ("measurequalifiercode", "resultmeasurequalifiercode")
_PORTAL_ACTIVITY = "activitytypecode"
_PORTAL_COLUMNS = (
    *("resultstatusidentifier", "resultmeasurestatusidentifier", _PORTAL_ACTIVITY),
    *("resultdetectionconditiontext", "resultresultdetectioncondition", *_PORTAL_QUALIFIERS),
)
# Letters and bare numbers mean something else at each agency, so only words are general.
_MEANINGS = {
    Flag.REJECTED: r"<-\d>.*|reject(ed)?|bad|invalid|fail(ed)?|erroneous|missing|quality control .*"
    r"|not (detected|present|reported).*|(present )?(above|below) .*(limit|range)",
    Flag.SUSPECT: r"<1>.*|suspect|suspicious|questionable|doubtful|poor",
    Flag.ESTIMATED: r"estimated?|interpolated|(gap.?)?filled",
    Flag(0): r"|0|<[02-5]>.*|ok|good|valid(ated)?|pass(ed)?|accepted|approved|final|historical"
    r"|provisional|preliminary",
}
_QUALIFIERS = {"r": "rejected", "u": "not detected", "j": "estimated"}


def flag_columns(
    grid: Grid, columns: Mapping[str, str], readings: Collection[int | None]
) -> dict[int, str | None]:
    """Each with the folded name of the column that it speaks of, or None if of the whole row."""
    found: dict[int, str | None] = {}
    for column, name in enumerate(grid.names):
        if column in readings:
            continue
        if re.fullmatch(_WORD, name, re.IGNORECASE) or fold(name) in _PORTAL_COLUMNS:
            found[column] = None
        elif match := _OF_ONE.fullmatch(name):
            if subject := _subject(grid, column, fold(match[1] or match[2])):
                found[column] = subject
    if "flag" in columns:
        found[grid.require(columns["flag"], role="flag")] = None
    return found


def _subject(grid: Grid, flags: int, short: str) -> str | None:
    """The column that has this name, or else the only one whose name begins so."""
    names = {c: fold(name) for c, name in enumerate(grid.names) if c != flags}
    near = [c for c, name in names.items() if short and name.startswith(short)]
    if any(short in (names[c], fold(label_of(grid, c).variable)) for c in near):
        return short
    return names[near[0]] if len(near) == 1 else None


def with_flags(rows: Rows, grid: Grid, columns: Sequence[int]) -> Rows:
    """The readings of the grid's rows, flagged as some of its columns say."""
    for column in columns:
        texts = grid.texts(column)
        meanings = [_meaning(grid, column, text) for text in texts.categories]
        flag = np.array([meaning or 0 for meaning in meanings], FLAG_DTYPE)[texts.codes]
        counts = np.bincount(texts.codes[~np.isnan(rows.value)], minlength=len(meanings))
        for kind, finding in (
            (Flag.REJECTED, "Readings left out for their flag in '{}': {}."),
            (None, "Readings kept, as the meaning of their flag in '{}' is not known: {}."),
        ):
            codes = zip(texts.categories, counts, meanings, strict=True)
            if met := [f"{text} ({n:,})" for text, n, meaning in codes if n and meaning is kind]:
                grid.file.notes.append(finding.format(grid.names[column], listing(met)))
        rows = replace(rows, flag=flag if rows.flag is None else rows.flag | flag)
    return rows


def _meaning(grid: Grid, column: int, text: str) -> Flag | None:
    name, text = fold(grid.names[column]), text.lower()
    if name in _PORTAL_QUALIFIERS:
        text = _QUALIFIERS.get(text, text)
    elif re.fullmatch(r"-?\d", text) and is_nerrs(grid):
        text = f"<{text}>"
    found = (flag for flag, pattern in _MEANINGS.items() if re.fullmatch(pattern, text))
    return next(found, Flag(0) if name == _PORTAL_ACTIVITY else None)
