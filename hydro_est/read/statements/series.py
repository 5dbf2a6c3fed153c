"""A table's columns of readings as channels, each with the units and flags stated for it."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from hydro_est.config.units import clash, conversion, differ, quantity_of
from hydro_est.read.contents import Channel, Rows
from hydro_est.read.statements.labels import implied_units, label_of
from hydro_est.read.statements.quality import flag_columns, with_flags
from hydro_est.read.tables.containers import open_parquet
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.names import fold

VALUE_NAMES = ("value", "ResultMeasureValue", "Result_Measure")
VARIABLE_NAMES = ("CharacteristicName", "Result_Characteristic", "parameter", "element")
_UNITS_NAMES = ("unit", "uom", "ResultMeasure/MeasureUnitCode", "Result_MeasureUnit")
_FRACTION_NAMES = ("ResultSampleFractionText", "Result_SampleFraction")
_NO_UNITS = ("", "none", "na", "nan")


@dataclass(frozen=True)
class Series:
    grid: Grid
    rows: Callable[[int, Mask | None], Rows]
    flags: dict[int, str | None]
    units: dict[int, str | None]
    """Columns of units. As with `flags`, each has the folded name of its subject, if it has one."""

    @classmethod
    def of(
        cls,
        grid: Grid,
        rows: Callable[[int, Mask | None], Rows],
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
                or grid.find(*VALUE_NAMES) is not None
                or any(map(quantity_of, texts))
            ):
                units[general] = None
        return cls(grid, rows, flag_columns(grid, columns, readings), units)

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
        kinds: list[str] = []
        for units in filter(None, parts):
            if channel.units and (differ(units, channel.units) or clash(units, channel.units)):
                problem = (
                    f"disagrees with the {channel.units} of '{channel.names[0]}'. Mend either."
                )
                raise self.grid.error(parts[units], stating[0], problem)
            kinds += [] if any(conversion(units, kind) for kind in kinds) else [units]
        for units, rows in parts.items():
            names = channel.names
            if len(kinds) > 1 or (kinds and not units):
                kind = next(k for k in kinds if conversion(units, k)) if units else "no units"
                names = (f"{names[0]} ({kind})", *names)
            load = partial(self._load, column, rows, channel.site)
            yield replace(channel, names=names, load=load, units=units or None, part=True)

    def stacked(self, variable: int, value: int) -> Iterator[Channel]:
        """The variables that one column names, of the values in another."""
        for name, rows in self._rows_by_variable(variable):
            channel = Channel(
                (name,),
                partial(self._load, value, rows),
                units=implied_units(name) or label_of(self.grid, value).units,
                has_numbers=partial(self._has_numbers, value, rows),
            )
            yield from self.by_units(channel, value, True, rows)

    def _rows_by_variable(self, variable: int) -> Iterator[tuple[str, Mask]]:
        """Dissolved and total phosphorus are two variables, where a table has both."""
        names, column = self.grid.texts(variable), self.grid.find(*_FRACTION_NAMES)
        fractions = None if column is None else self.grid.texts(column)
        for name in names.categories:
            rows = np.asarray(names == name)
            if fractions is None or len(met := fractions[rows].unique()) == 1:
                yield name, rows
                continue
            for fraction in met:
                yield f"{name} {fraction}".strip(), rows & np.asarray(fractions == fraction)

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
        return parts | {"": unstated} if unstated.any() else parts

    def _load(self, column: int, kept: Mask | None, site: str | None = None) -> Rows:
        grid = self.grid if kept is None else self.grid.where(kept)
        rows = with_flags(self.rows(column, kept), grid, self._about(self.flags, column, True))
        return rows if site is None else replace(rows, site=site)

    def _has_numbers(self, column: int, kept: Mask) -> bool:
        return holds_numbers(self.grid.where(kept), column)

    def _about(self, statements: dict[int, str | None], column: int, general: bool) -> list[int]:
        """The columns that speak of this one, its own first."""
        if not statements:
            return []
        names = fold(self.grid.names[column]), fold(label_of(self.grid, column).variable)
        own = [other for other, subject in statements.items() if subject in names]
        return own + [other for other, subject in statements.items() if general and not subject]


def holds_numbers(grid: Grid, column: int) -> bool:
    if grid.file.container == "parquet":  # to look at the cells would be to load them
        kind = open_parquet(grid.file).schema_arrow.types[column]
        return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind))
    pattern = r"^[-+−<>]?[.,]?\d[\d.,]*([eE][-+]?\d+)?$"
    sample = grid.take(np.arange(min(len(grid), 100)))
    return bool(sample.matches(column, pattern).any() or grid.matches(column, pattern).any())
