"""Which row of a sheet of text is the header, or that there is none."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from hydro_est.errors import InputError, listing
from hydro_est.read.files import InputFile
from hydro_est.read.tables.dates import is_time
from hydro_est.read.tables.grid import line_word
from hydro_est.read.tables.names import fold, split_units, tidy

Row = Sequence[str]
HEADER_WITHIN = 2000
"""Rows. Agencies list every site in comments above the header."""
NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_STILL_JOINED = re.compile(r"[;|]|:.*,|[^\d\s].*[-/].*,|,(?!\d+$)")
_CELLS_JUDGED = 40
_MOST_ROWS_OF_UNITS = 3
_ROWS_THAT_CONFIRM = 10


class Header(NamedTuple):
    """A row that could be the header."""

    place: int = 0
    likely: bool = False
    """It stands on rows of data that are as wide, or has several of the expected names."""
    known: int = 0
    """How many of the expected names it has."""
    uncommented: bool = False
    names: int = 0

    @property
    def merit(self) -> tuple[int, ...]:
        return self.likely, self.known, self.uncommented, self.names


def header_of(rows: Sequence[Row], expected: Collection[str], spaced: bool = False) -> Header:
    """The likeliest header; one without names if every row is data.

    Any sentence splits at its spaces, so rows that were split so are held to more.
    """
    best, confirming = Header(), 0
    for place, row in enumerate(rows):
        confirming += "n" in _kinds(row) and _is_data(row)
        found = header_at(rows, place, expected, spaced)
        # Of two rows with the same merit the lower is the header, unless it could give units.
        tie = found.known and found.merit == best.merit and row != rows[best.place]
        if found.names and (found.merit > best.merit or tie):
            best, confirming = found, 0
        if best.known and best.likely and confirming > _ROWS_THAT_CONFIRM * (1 + (best.known < 2)):
            break
    return best


def header_at(
    rows: Sequence[Row], place: int, expected: Collection[str], spaced: bool = False
) -> Header:
    """What speaks for one row."""
    row = rows[place] if place < len(rows) else []
    if not any(kind in _kinds(row) for kind in "wn"):
        return Header(place)
    below = _data_under(rows, place) if len(row) > 1 else _time_under(rows, place)
    if (below and _is_like(row, below)) or (len(row) == 1 and not below):
        return Header(place)
    names = [name for name in map(tidy, row) if name]
    bare = {fold(text) for name in names for text in (name, split_units(name)[0])}
    known = len(bare & _folded(tuple(expected)))
    count, commented = len(names) + (not row[0].strip()), _is_comment(row)
    if not names or (count < 2 and (len(row) > 1 or not known)):
        return Header(place)
    title = commented or (_is_pairs(row) and next(_filled_under(rows, place), []) != below)
    if not known and (title or (_is_data(row) and "t" not in _kinds(below))):
        return Header(place)
    fits = bool(below) and _fits(row, below, spaced) and not _heads_notes(rows, place)
    likely = fits or (known > 1 and not spaced and "t" not in _kinds(row))
    return Header(place, likely, known, not commented, count)


def first_data_row(rows: Sequence[Row]) -> int | None:
    """Where a table without a header begins: at the first row spelt as most of its rows are."""
    spellings = {place: _spelling(row) for place, row in enumerate(rows) if _is_data(row)}
    if not spellings:
        return None
    usual = Counter(spellings.values()).most_common(1)[0][0]
    first = next(place for place, spelling in spellings.items() if spelling == usual)
    while first and _may_be_damaged_data(rows[first - 1]):
        first -= 1  # a damaged row is to be refused, not taken for a title
    return first


def is_split(row: Row) -> bool:
    """Whether no cell of a row that was split at spaces holds another separator."""
    return not any(map(_STILL_JOINED.search, row))


def data_rows(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if _is_data(row)]


def note_rows_above(file: InputFile, rows: Sequence[Row], place: int, first_line: int) -> None:
    """Say so if what is passed over as a title could have been readings."""
    if file.source.header is False:
        skipped = [n for n in range(place) if _kinds(rows[n]).strip() and not _is_comment(rows[n])]
    else:
        below = _data_under(rows, place) if place else []
        above = (n for n in range(place) if below and _is_data(rows[n]) and "n" in _kinds(rows[n]))
        skipped = [n for n in above if _spelling(rows[n]) == _spelling(below)]
    if skipped:
        lines = listing(n + first_line for n in skipped)
        file.notes.append(f"Skipped above the table: {line_word(file)} {lines}.")


def no_header(file: InputFile, rows: Sequence[Row], split: str = "") -> InputError:
    """The refusal of a file in which no header was found."""
    first, word, key = first_data_row(rows), line_word(file), file.key("header")
    if file.source.header:
        return file.error(
            f"{word} {file.source.header} holds no names, but {key} says that it is the header. "
            f"Count from 1, with the empty {word}s."
        )
    if first is None:
        return file.error("has no header of two or more columns. Is it the right file?")
    cells = listing((tidy(cell)[:30] for cell in rows[first]), most=20)
    return file.error(
        f"has no header above its rows, which begin on {word} {first + 1}{split}: {cells}. Set "
        f"{key} to false, and give each column's position, from 1, under {file.key('columns')}. "
        f"If it does have a header, set {key} to the number of that {word}."
    )


@lru_cache(maxsize=16)
def _folded(names: tuple[str, ...]) -> set[str]:
    return set(map(fold, names)) - {""}


def _kinds(row: Row) -> str:
    """A letter for each cell: t for a time, n for a number, w for words, or else a space."""
    return _kinds_of(tuple(row[:_CELLS_JUDGED]))


@lru_cache(maxsize=1 << 10)
def _kinds_of(cells: tuple[str, ...]) -> str:
    return "".join(_kind(cell.strip()) for cell in cells)


def _kind(cell: str) -> str:
    number = NUMBER.fullmatch(cell)
    if not (number and len(cell) < 6) and is_time(cell):
        return "t"
    return "n" if number else "w" if cell else " "


def _is_comment(row: Row) -> bool:
    return bool(row) and row[0].lstrip().startswith("#")


def _is_data(row: Row) -> bool:
    kinds = _kinds(row)
    numbers = kinds.count("n")
    return ("t" in kinds or numbers >= max(2, kinds.count("w") / 2)) and not _is_comment(row)


def _is_pairs(row: Row) -> bool:
    """As in 'Latitude, 46.5, Longitude, 8.25'."""
    return bool(re.fullmatch("(wn){2,} *", _kinds(row)))


def _may_be_damaged_data(row: Row) -> bool:
    return (_is_data(row) and not _is_pairs(row)) or bool(re.match(r"\s*\d", "".join(row)))


def _filled_under(rows: Sequence[Row], place: int) -> Iterator[Row]:
    near = rows[place + 1 : place + 2 * _ROWS_THAT_CONFIRM]
    return (row for row in near if _kinds(row).strip() and not _is_comment(row))


def _data_under(rows: Sequence[Row], place: int) -> Row:
    """The first row of data under a header and its units, or an empty one."""
    near = zip(range(_MOST_ROWS_OF_UNITS + 1), _filled_under(rows, place), strict=False)
    return next((row for _, row in near if len(row) > 1 and _is_data(row)), [])


def _time_under(rows: Sequence[Row], place: int) -> Row:
    """A log of a gauge's tips may have one column."""
    return next((row for row in rows[place + 1 : place + 2] if _kinds(row) == "t"), [])


def _heads_notes(rows: Sequence[Row], place: int) -> bool:
    """Whether its rows end at an empty one before any number, and a table of numbers follows."""
    near = rows[place + 1 : place + 2 * _ROWS_THAT_CONFIRM]
    marks = (
        "n" if "n" in kinds else "t" if "t" in kinds else "w" if kinds.strip() else " "
        for kinds in map(_kinds, near)
    )
    return bool(re.match(r"w*t[tw]* +w[w ]*n+[w ]*n", "".join(marks)))


def _is_like(row: Row, below: Row) -> bool:
    """Whether it has a time where the row below has; or, if that has none, the same numbers."""
    pairs = list(zip(_kinds(row), _kinds(below), strict=False))
    if "t" in _kinds(below):
        return next((own == "t" for own, other in pairs if other == "t"), False)
    numbers = [own for own, other in pairs if other == "n"]
    return bool(numbers) and set(numbers) == {"n"}


def _fits(row: Row, below: Row, spaced: bool) -> bool:
    if spaced:
        return len(below) == len(row) and is_split(below)
    return not "".join(below[len(row) :]).strip()


def _spelling(row: Row) -> tuple[int, str]:
    """Where a row of data has its time, and the marks in that; or else its first number."""
    kinds = _kinds(row)
    if "t" not in kinds:
        return kinds.find("n"), str(len(row))
    return kinds.find("t"), re.sub(r"\w", "", row[kinds.find("t")].strip())
