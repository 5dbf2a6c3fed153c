"""The order of day, month and year: by the dates, the study, the header, or the other files."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from hydro_est.errors import InputError
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.dates import ORDERS, Day, fitting_orders, read_day
from hydro_est.read.tables.grid import Grid

_IN_NUMBERS = r"^(?P<date>\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?)(?:\D|$)"
_IN_NAME = re.compile(r"(?<![a-z])([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])", re.IGNORECASE)


def date_order(grid: Grid, column: int, days: list[Day], codes: NDArray[np.intp]) -> int:
    """A place in `ORDERS`, for a column whose rows have these `codes` among the `days`."""
    counts = np.bincount(codes, minlength=len(days))
    orders, named = fitting_orders(days, counts), _order_in_name(grid.names[column])
    declared = getattr(grid.file.source, "date_order", None)
    if declared and _stands(grid, column, days, codes, ORDERS.index(declared), orders[0]):
        if len(orders) > 1 and named in orders and ORDERS[named] != declared:
            grid.file.notes.append(f"Dates are read as {declared}, against their column's name.")
        return ORDERS.index(declared)
    if named is not None and _reads_all(days, named):
        orders = [named]
    elif len(orders) > 1 and (shared := _order_of_pattern(grid, column)) in orders:
        grid.file.notes.append(f"Dates are read as {ORDERS[shared]}, as the other files show.")
        orders = [shared]
    _refuse_if_open(grid, column, days, codes, orders)
    if declared:
        grid.file.notes.append(
            f"Dates are read as {ORDERS[orders[0]]}, since they cannot be {declared}, which "
            f"{grid.file.key('date_order')} says."
        )
    return orders[0]


def _stands(
    grid: Grid, column: int, days: list[Day], codes: NDArray[np.intp], declared: int, best: int
) -> bool:
    """Whether the declared order holds for this file, which may be from another computer."""
    table = np.array([day.by_order for day in days])
    against = np.isnan(table[:, declared]) & np.isfinite(table[:, best])
    if not against.any():
        return True
    # One date may be a slip. And if the key is wrong here, it may be so where that cannot show.
    plain = _reads_all(days, best) and (against.all() or len(set(table[against, best])) > 1)
    alike = _files_spelt_alike(grid, column) if plain else []
    if plain and not any(_is_open(other) and _reads_all(other, declared) for other in alike):
        return False
    key = grid.file.key("date_order")
    problem = (
        f"is no date in the order {ORDERS[declared]}, which {key} says. Correct the date or the "
        "key; files that need different orders need a block each."
    )
    raise grid.error(against[codes], column, problem)


def _refuse_if_open(
    grid: Grid, column: int, days: list[Day], codes: NDArray[np.intp], orders: list[int]
) -> None:
    if len(orders) < 2:
        return
    readings = np.array([day.by_order for day in days])[:, orders]
    # If each order only fails on other rows, it is those that are reported.
    open_rows = (np.abs(readings[:, 1:] - readings[:, :1]) > 0).any(axis=1)[codes]
    if not open_rows.any():
        return
    ways = zip(orders, readings[codes[open_rows.argmax()]], strict=True)
    advice = ", or ".join(
        f"to {ORDERS[order]} if it is {np.datetime64(int(day), 'D')}"
        for order, day in ways
        if np.isfinite(day)
    )
    problem = (
        "can be read in more than one way, and no other date settles it. "
        f"Set {grid.file.key('date_order')} {advice}."
    )
    raise grid.error(open_rows & (open_rows.cumsum() == 1), column, problem)


def _order_in_name(name: str) -> int | None:
    """As in 'Date (MM/DD/YYYY)'."""
    order = "".join(match.groups()).lower() if (match := _IN_NAME.search(name)) else ""
    return ORDERS.index(order) if order in ORDERS else None


def _reads_all(days: list[Day], order: int) -> bool:
    return all(np.isfinite(day.by_order[order]) for day in days)


def _is_open(days: list[Day]) -> bool:
    return len(fitting_orders(days, np.ones(len(days), np.intp))) > 1


def _order_of_pattern(grid: Grid, column: int) -> int:
    """The one order that reads the dates of all the files that spell them alike, or else -1."""
    days = list(
        {day.by_order: day for own in _files_spelt_alike(grid, column) for day in own}.values()
    )
    orders = fitting_orders(days, np.ones(len(days), np.intp)) if days else []
    return orders[0] if len(orders) == 1 and _reads_all(days, orders[0]) else -1


def _files_spelt_alike(grid: Grid, column: int) -> list[list[Day]]:
    """The dates of each file of the block's pattern that writes them as this column does."""
    spelling, found = _spelling(grid.first_text(column)), grid.file.dates_of_pattern
    if spelling and spelling not in found:
        found[spelling] = [_dates_in(other, spelling) for other in _tables_of_pattern(grid)]
    return [days for days in found.get(spelling, []) if days]


def _tables_of_pattern(grid: Grid) -> Iterator[Grid]:
    names = [part for name in grid.names for part in name.split(" + ")]
    for path in grid.file.source.named_files():
        try:
            yield read_grid(replace(grid.file, path=path, notes=[], layout=""), names)
        except InputError:  # which is raised when that file's turn comes
            continue


def _dates_in(grid: Grid, spelling: str) -> list[Day]:
    for column in range(len(grid.names) if grid.file.container != "parquet" else 0):
        if _spelling(grid.first_text(column)) == spelling:
            dates = pc.extract_regex(grid.distinct(column)[1], _IN_NUMBERS).drop_null()
            return [read_day(text) for text in pc.unique(dates.field("date")).to_pylist()]
    return []


def _spelling(text: str) -> str:
    """'0/0/00' for 3/14/21 09:00; empty for a date whose order is in no doubt."""
    match = re.match(_IN_NUMBERS, text)
    return re.sub(r"\d", "0", re.sub(r"\d+(?=\D)", "0", match["date"])) if match else ""
