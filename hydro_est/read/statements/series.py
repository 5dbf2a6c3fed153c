"""A table's columns of readings as channels, each with the units and flags stated for it."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydro_est.config.units import clash, differ, family_in, is_unit, quantity_of
from hydro_est.errors import listing
from hydro_est.read.contents import Channel, Rows
from hydro_est.read.statements import portal
from hydro_est.read.statements.labels import implied_units, label_of
from hydro_est.read.statements.quality import flag_columns, flags_in, note_flags
from hydro_est.read.tables.containers import open_parquet
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.header import NUMBER
from hydro_est.read.tables.names import fold
from hydro_est.store.flags import Flag

VALUE_NAMES = ("value", *portal.VALUE)
VARIABLE_NAMES = (*portal.VARIABLE, "parameter", "element")
_UNITS_NAMES = ("unit", "uom", *portal.UNITS)
_NUMBER = NUMBER.pattern
_NO_UNITS = ("", "none", "na", "nan")


@dataclass(frozen=True)
class Series:
    grid: Grid
    rows: Callable[[int, Mask | None, Mask], Rows]
    """Reads a column in some rows, with some of those cells taken for blank."""
    keys: Callable[[], pd.DataFrame]
    """Each row's site and time."""
    flags: dict[int, str | None]
    units: dict[int, str | None]
    """Columns of units. As with `flags`, each has the folded name of its subject, if it has one."""
    codes: Mapping[str, str] = field(default_factory=dict)
    """What the agency's flags mean, if a preset says."""

    @classmethod
    def of(
        cls,
        grid: Grid,
        rows: Callable[[int, Mask | None, Mask], Rows],
        keys: Callable[[], pd.DataFrame],
        columns: Mapping[str, str],
        readings: Collection[int | None],
    ) -> "Series":
        units: dict[int, str | None] = {
            column: fold(name).removesuffix("s").removesuffix("unit")
            for column, name in enumerate(grid.names)
            if name.lower().endswith(("_unit", "_units", " unit", " units"))
            if column not in readings and not holds_numbers(grid, column)
        }
        if (general := grid.role("units", columns, _UNITS_NAMES)) is not None:
            texts = grid.texts(general).categories
            # A logger or a district may be called a unit too.
            if (
                "units" in columns
                or fold(grid.names[general]) != "unit"
                or grid.role("variable", columns, VARIABLE_NAMES) is not None
                or any(map(_is_no_label, texts))
            ):
                units[general] = None
        return cls(grid, rows, keys, flag_columns(grid, columns, readings), units)

    def channel(self, column: int) -> Channel:
        name, label = self.grid.names[column], label_of(self.grid, column)
        return Channel(
            tuple(dict.fromkeys((name, label.variable))),
            partial(self._load, column, None),
            units=label.units,
            has_numbers=partial(holds_numbers, self.grid, column),
        )

    def by_units(
        self, channel: Channel, column: int, is_value: bool, kept: Mask | None = None
    ) -> Iterator[Channel]:
        """A channel in parts, one for each unit that a column of units gives to its rows."""
        stating = self._about(self.units, column, general=is_value)
        if not stating:
            yield channel
            return
        parts = self._rows_by_units(stating[0], column, kept, channel.units)
        families = family_in(filter(None, parts))
        for units in families:
            if channel.units and (differ(units, channel.units) or clash(units, channel.units)):
                problem = (
                    f"disagrees with the {channel.units} of '{channel.names[0]}'. Mend either."
                )
                raise self.grid.error(parts[units], stating[0], problem)
        for units, rows in parts.items():
            names = channel.names
            if len(set(families.values())) > 1 or (families and not units):
                names = (f"{names[0]} ({families.get(units, 'no units')})", *names)
            load = partial(self._load, column, rows, channel.site)
            yield replace(channel, names=names, load=load, units=units or None, part=True)

    def stacked(self, variable: int, value: int) -> Iterator[Channel]:
        """The variables that one column names, of the values in another."""
        for name, label, rows in self._rows_by_variable(variable):
            channel = Channel(
                (label,),
                partial(self._load, value, rows),
                units=implied_units(name) or label_of(self.grid, value).units,
                has_numbers=partial(self._has_numbers, value, rows),
            )
            yield from self.by_units(channel, value, True, rows)

    def _rows_by_variable(self, variable: int) -> Iterator[tuple[str, str, Mask]]:
        """Dissolved and total phosphorus are two variables, where a table has both."""
        names = self.grid.texts(variable)
        kinds = pd.DataFrame({c: self.grid.texts(c) for c in portal.kind_columns(self.grid)})
        for name in names.categories:
            rows = np.asarray(names == name)
            telling = [column for column in kinds if kinds[column][rows].nunique() > 1]
            if not telling:
                yield name, name, rows
                continue
            for _, kind in kinds.loc[rows, telling].drop_duplicates().iterrows():
                label = " ".join(filter(None, (name, *kind)))
                yield name, label, rows & (kinds[telling] == kind).all(axis=1).to_numpy()

    def _rows_by_units(
        self, stating: int, value: int, kept: Mask | None, otherwise: str | None
    ) -> dict[str, Mask]:
        """The commonest first. Rows that give none share the others', if those have just one."""
        kept = np.ones(len(self.grid), bool) if kept is None else kept
        texts = self.grid.texts(stating)
        blank = kept & texts.isin([t for t in texts.categories if t.lower() in _NO_UNITS])
        counts = pd.Series(texts[kept & ~blank]).value_counts()
        stated = [str(units) for units in counts.index[counts > 0]]
        if len(stated) < 2 or otherwise == "pH":
            return {next(iter(stated), otherwise or ""): kept}
        parts = {units: kept & np.asarray(texts == units) for units in stated}
        unstated = blank & self.grid.matches(value, r"\d")
        parts[stated[0]] |= blank & ~unstated
        return parts | {"": unstated} if unstated.any() else parts

    def _load(self, column: int, kept: Mask | None, site: str | None = None) -> Rows:
        grid = self.grid if kept is None else self.grid.where(kept)
        flagging = self._about(self.flags, column, general=True)
        flag = flags_in(grid, flagging, self.codes)
        void = flag & Flag.REJECTED > 0
        if self._of_portal and column == grid.find(*portal.VALUE):
            void |= self._spare_results(column, kept, void)
        elif void.any():  # what is rejected need not be legible
            void &= grid.holds_text(column) and grid.matches(column, r"[\pL<>]")
        rows = self.rows(column, kept, void)
        if flagging:  # each row of the Portal's is a result, though it be blank
            note_flags(grid, flagging, self.codes, ~np.isnan(rows.value) | void | self._of_portal)
            rows = replace(rows, flag=flag if rows.flag is None else rows.flag | flag)
        return rows if site is None else replace(rows, site=site)

    def _spare_results(self, column: int, kept: Mask | None, rejected: Mask) -> Mask:
        """The Portal's results that are no number, and those that repeat another."""
        grid = self.grid if kept is None else self.grid.where(kept)
        worded = ~rejected & grid.matches(column, ".") & ~grid.matches(column, f"^{_NUMBER}$")
        if worded.any():
            counts = pd.Series(grid.texts(column)[worded]).value_counts()
            met = listing(f"{text} ({n:,})" for text, n in counts.items() if n)
            grid.file.notes.append(f"Results that are not plain numbers were left out: {met}.")
        further = self._further if kept is None else self._further[kept]
        if further.any():
            name = grid.texts(grid.require(*portal.VARIABLE))[0]
            grid.file.notes.append(
                f"Of several results for {name} at one site and time, the shallowest or else the "
                f"first is used; the others were left out ({further.sum():,})."
            )
        return worded | further

    @cached_property
    def _of_portal(self) -> bool:
        return portal.is_portal(self.grid)

    @cached_property
    def _further(self) -> Mask:
        value = self.grid.require(*portal.VALUE)
        flags = flags_in(self.grid, self._about(self.flags, value, general=True), self.codes)
        usable = (flags & Flag.REJECTED == 0) & self.grid.matches(value, f"^{_NUMBER}$")
        return portal.further_results(self.grid, self.keys(), usable)

    def _has_numbers(self, column: int, kept: Mask) -> bool:
        return holds_numbers(self.grid.where(kept), column)

    def _about(self, statements: dict[int, str | None], column: int, general: bool) -> list[int]:
        """The columns that speak of this one, its own first."""
        if not statements:
            return []
        names = fold(self.grid.names[column]), fold(label_of(self.grid, column).variable)
        own = [other for other, subject in statements.items() if subject in names]
        return own + [other for other, subject in statements.items() if general and not subject]


def _is_no_label(text: str) -> bool:
    """To Pint, a logger called A1 is an ampere."""
    return bool(quantity_of(text)) or (not re.fullmatch(r"[A-Z]\d*", text) and is_unit(text))


def blanked(grid: Grid, column: int, void: Mask) -> Grid:
    if not void.any():
        return grid
    cells = grid.cells(column)
    cells = pc.if_else(void, "" if pa.types.is_string(cells.type) else None, cells)
    return replace(grid, load=lambda n: pa.chunked_array([cells]) if n == column else grid.load(n))


def holds_numbers(grid: Grid, column: int) -> bool:
    if grid.file.container == "parquet":  # to look at the cells would be to load them
        kind = open_parquet(grid.file).schema_arrow.types[column]
        return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind))
    pattern = f"^[<>]?{_NUMBER}$"
    sample = grid.take(np.arange(min(len(grid), 100)))
    return bool(sample.matches(column, pattern).any() or grid.matches(column, pattern).any())
