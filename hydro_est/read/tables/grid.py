"""A table's cells, with enough of their origin to point at a bad one."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.files import InputFile
from hydro_est.read.tables.names import best_matches, split_units, tidy

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Grid:
    """Columns are known by their place, since names may repeat."""

    file: InputFile
    names: list[str]
    load: Callable[[int], pa.ChunkedArray]
    lines: NDArray[np.int32]
    """Each row's line in a text file, or its row in any other."""
    under_header: list[list[str]] = field(default_factory=list)
    """Rows between the header and the data, such as one of units."""
    damage: InputError | None = None
    """A torn row, reported when numbers are asked for: times show such damage more fully."""
    torn: Sequence[int] = ()
    """The lines of all such rows."""

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> int | None:
        """The column that has the first of these names to occur."""
        for name in names:
            if places := self._clock_among(best_matches(name, self.names)):
                if not all(self.load(places[0]).equals(self.load(other)) for other in places[1:]):
                    twins = listing(self.names[place] for place in places)
                    raise self.file.error(
                        f"several columns could be '{name}' ({twins}). Give the full name of "
                        f"one, or its position from 1, under {self.file.key('columns')}."
                    )
                return places[0]
        return None

    def _clock_among(self, namesakes: list[int]) -> list[int]:
        """Of 'Time (HH:mm:ss)' and 'Time (Fract. Sec)', the time is the one with a colon."""
        if len(namesakes) < 2:
            return namesakes
        return [n for n in namesakes if re.search(r"\d:\d\d", self.first_text(n))] or namesakes

    def require(self, *names: str, role: str = "") -> int:
        place = self.find(*names)
        if place is None:
            raise self.file.error(
                f"there is no column '{names[0]}'. {self._advice(names[0], role)}"
            )
        return place

    def _advice(self, name: str, role: str) -> str:
        """A column is only proposed for a name that the study gave: 'Time zone' is no time."""
        columns, header = self.file.key("columns"), self.file.key("header")
        if name.isdigit():
            advice = [f"Its positions run from 1 to {len(self.names)}."]
        elif self.file.source.header is False:
            advice = [f"Give its position, from 1, as {columns}.{role or name}."]
        else:
            slip = name != role or not self.file.layout
            advice = [suggest(name, filter(None, self.names))] if slip else []
            advice += [f"Give its name or position as {columns}.{role}."] if role else []
        if name == "time" and self.file.key("") == "observations.":
            advice.append(
                "If the time is spread over several columns, give each instead: date, or year with "
                "month and day or with day_of_year; and time, or hour and minute. For yearly "
                "values, give year alone."
            )
        if self.file.layout and self.file.source.header is None:
            word = line_word(self.file)
            advice.append(
                f"If the header is on another {word}, set {header} to its number, or to false if "
                "there is none."
            )
        return " ".join(advice)

    def role(self, role: str, columns: Mapping[str, str], usual: Sequence[str] = ()) -> int | None:
        """The column that the study names for a role, or else one with a usual name."""
        if role in columns:
            return self.require(columns[role], role=role)
        place = self.find(role, *usual)
        taken = (best_matches(name, self.names) for name in columns.values())
        return None if any(place in places for places in taken) else place

    def units(self, column: int) -> str | None:
        """What stands where units would: in the column's name, or under it."""
        below = self.under_header[0][column].strip("()[] ") if self.under_header else ""
        return below or split_units(self.names[column])[1]

    def cells(self, column: int) -> pa.Array:
        return self.load(column).combine_chunks()

    def holds_text(self, column: int) -> bool:
        kind = self.load(column).type
        return not (pa.types.is_floating(kind) or pa.types.is_integer(kind))

    def first_text(self, column: int) -> str:
        return tidy(str(self.load(column)[0].as_py())) if len(self) else ""

    def distinct(self, column: int) -> tuple[NDArray[np.int32], pa.Array]:
        """Each row's place among the column's different texts, and those texts.

        Cells repeat so much that it pays to interpret each different one once.
        """
        encoded = pc.dictionary_encode(self.cells(column))
        texts = pc.utf8_trim_whitespace(encoded.dictionary.cast(pa.string()).fill_null(""))
        codes = encoded.indices.cast(pa.int32())
        if codes.null_count:
            codes, texts = codes.fill_null(len(texts)), pa.concat_arrays([texts, pa.array([""])])
        return codes.to_numpy(), texts

    def texts(self, column: int) -> pd.Categorical:
        codes, texts = self.distinct(column)
        places, tidied = pd.factorize(np.array([tidy(text) for text in texts.to_pylist()], object))
        return pd.Categorical.from_codes(
            places.astype(np.int32)[codes], pd.Index(tidied, dtype=str)
        )

    def matches(self, column: int, pattern: str) -> Mask:
        codes, texts = self.distinct(column)
        return np.asarray(pc.match_substring_regex(texts, pattern), dtype=bool)[codes]

    def where(self, kept: Mask) -> Self:
        if kept.all():
            return self
        load, mask = self.load, pa.array(kept)
        return replace(self, load=lambda column: load(column).filter(mask), lines=self.lines[kept])

    def take(self, rows: NDArray[np.intp]) -> Self:
        """As `where`, at a cost that does not grow with the other rows."""
        load = self.load
        return replace(self, load=lambda column: load(column).take(rows), lines=self.lines[rows])

    def error(self, rows: Mask, column: int, problem: str) -> InputError:
        """Point at the first of some rows. The problem continues a sentence about its cell."""
        first, *others = np.flatnonzero(rows)
        cell = tidy(str(self.load(column)[int(first)].as_py() or ""))[:60]
        word = line_word(self.file)
        more = f" See also {word} {listing(self.lines[others], most=4)}." if others else ""
        return InputError(
            f"{self.file.path}, {word} {self.lines[first]}: "
            f"{repr(cell) if cell else 'the empty cell'} in column '{self.names[column]}' "
            f"{problem}{more}{self.file.layout}"
        )


def line_word(file: InputFile) -> str:
    return "line" if file.container == "text" else "row"
