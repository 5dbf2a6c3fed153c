"""Numbers, whatever their decimal mark and grouping."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hydro_est.read.tables.grid import Grid

_PLAIN = r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_MAYBE_GROUPED = r"^-?[1-9]\d{0,2}\.\d{3}$"
_BLANK = re.compile(
    r"|[-–—?*.]+|[-+]?(nan|inf|infinity|∞)|n[/.]?[ad]\.?|<na>|null|none|m|missing|unknown|no ?data"
    r"|#(n/a|nv|div/0!|value!|ref!|num!|name\?|null!)",
    re.IGNORECASE,
)
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_NEIGHBOURING_CELLS = 1000

Rewrite = Callable[[str], str | float]
"""Turns a cell that is not a plain number into its value, or into text to be read as usual."""


def read_numbers(grid: Grid, column: int, rewrite: Rewrite = str) -> NDArray[np.float64]:
    """A column's numbers, NaN where blank."""
    if grid.damage:
        raise grid.damage
    if grid.holds_text(column):
        values = _from_text(grid, column, rewrite)
    else:
        values = as_written(grid.cells(column).to_numpy(zero_copy_only=False))
    return np.where(np.isinf(values), np.nan, values)


def are_among(values: NDArray[np.float64], codes: Sequence[float | str]) -> NDArray[np.bool_]:
    """Which values are one of a study's codes, such as those under `missing`."""
    numbers = pd.to_numeric(pd.Series(codes, dtype=object), errors="coerce")
    return np.isin(values, numbers.to_numpy(float))


def as_written(values: NDArray[np.number]) -> NDArray[np.float64]:
    """Double precision, in which a single-precision 0.1 or -999.9 is that number again."""
    if values.dtype != np.float32:
        return values.astype(float, copy=False)
    different, places = np.unique(values, return_inverse=True)
    return different.astype(str).astype(float)[places].reshape(values.shape)


def _from_text(grid: Grid, column: int, rewrite: Rewrite) -> NDArray[np.float64]:
    codes, texts = grid.distinct(column)
    plain = np.asarray(pc.match_substring_regex(texts, _PLAIN), dtype=bool)
    doubtful = np.asarray(pc.match_substring_regex(texts, _MAYBE_GROUPED), dtype=bool)
    pointed = plain & ~doubtful & np.asarray(pc.match_substring(texts, "."), dtype=bool)
    values = np.full(len(texts), np.nan)
    values[plain] = texts.filter(plain).cast(pa.float64()).to_numpy()

    declared = {str(word).casefold() for word in getattr(grid.file.source, "missing", ())}
    odd: dict[int, str] = {}
    places = np.flatnonzero(~plain | doubtful)
    for place, text in zip(places, texts.take(places).to_pylist(), strict=True):
        cell = np.nan if text.casefold() in declared else rewrite(text)
        if not isinstance(cell, str):
            values[place] = cell
        elif not _BLANK.fullmatch(cell := _normal(cell)):
            odd[int(place)] = cell
    mark = grid.file.source.decimal or ("." if pointed.any() else _mark_shown(odd.values()))
    mark = mark or _mark_from_neighbours(grid, column, odd, codes)
    wrong = pointed if mark == "," else np.zeros(len(texts), dtype=bool)
    for at, cell in odd.items():
        if _SPELLINGS[mark].fullmatch(cell):
            values[at] = float(re.sub(rf"[^-+\deE{mark}]", "", cell).replace(",", "."))
        else:
            wrong[at] = True
    if wrong[codes].any():
        meanings = {"missing": "no reading", "trace": "a trace of rain"}
        fix = "".join(
            f", or list it under {grid.file.key(key)} if it means {meaning}"
            for key, meaning in meanings.items()
            if hasattr(grid.file.source, key)
        )
        problem = f"is not a number with the decimal mark '{mark}'. Correct it{fix}."
        raise grid.error(wrong[codes], column, problem)
    return values[codes]


def _normal(text: str) -> str:
    """With ordinary digits and spaces, and the minus sign in front."""
    text = re.sub(r"^[−–](?=.)", "-", unicodedata.normalize("NFKC", text).strip().lstrip("'"))
    return re.sub(r"^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$", r"-\1\2", text)


def _marks(cell: str) -> list[str]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]


def _mark_shown(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    return next((marks[0] for cell in cells if len(marks := _marks(cell)) == 1), None)


def _mark_from_neighbours(
    grid: Grid, column: int, odd: dict[int, str], codes: NDArray[np.int32]
) -> str:
    open_cells = {
        place: cell for place, cell in odd.items() if re.search("[.,]", cell) and _marks(cell)
    }
    if not open_cells:
        return "."
    mark = "," if any("," in cell for cell in open_cells.values()) else "."
    others = (grid.load(other) for other in range(len(grid.names)) if other != column)
    shown = _mark_shown(
        cell.strip()
        for other in others
        if other.type == pa.string()
        for cell in pc.unique(other).drop_null()[:_NEIGHBOURING_CELLS].to_pylist()
    )
    if (shown or ".") == mark:
        return mark
    problem = (
        f"may have a decimal mark or a thousands separator. Set {grid.file.key('decimal')} to the "
        'decimal mark: "." or ",".'
    )
    raise grid.error(np.isin(codes, list(open_cells)), column, problem)
