"""A technician's log of calibrations and visits."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_est.config.as_of import Cutoff
from hydro_est.config.calibrations import ROLES, CalibrationLog
from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.config.zones import zone_of
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.clock import to_utc
from hydro_est.read.files import InputFile
from hydro_est.read.periods import cell_texts
from hydro_est.read.roster import Roster
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid, line_word
from hydro_est.read.tables.names import fold
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import TIME, Times, read_times

CALIBRATION, VISIT, OFFSET = "calibration", "visit", "offset"
_KINDS = {
    **dict.fromkeys(("", "calibration", "calibrated", "cleaning", "cleaned"), CALIBRATION),
    **dict.fromkeys(("visit", "inspection"), VISIT),
    "offset": OFFSET,
}
_ENDS = ("end", "time", "datetime", "timestamp", "date")
_ZONED = r":\d\d(?:\.\d+)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$"
_TYPES = {
    **dict.fromkeys(ROLES, str),
    **{"start": TIME, "end": TIME, "gap": float, "gap_sd": float, "whole_day": bool, "place": str},
}


@dataclass
class _LogFile(InputFile):
    source: CalibrationLog
    block: str = "calibrations"

    def key(self, name: str) -> str:
        return f"{self.block}.{name}"


def read_log(
    study: WaterQualityStudy, series: Collection[tuple[str, str]], daily: bool, notes: list[str]
) -> pd.DataFrame:
    """A row for each entry and each of the `series`, by site and variable, that it is about.

    Times are UTC. Where only a date was given, `end` is its first moment and `whole_day` is true.
    `daily` readings are dates, which no zone moves, and so none moves their log.
    """
    rows, strays = [], []
    sites, variables = (list(dict.fromkeys(key[part] for key in series)) for part in (0, 1))
    for block, source in study.blocks("calibrations").items():
        zone = None if daily else source.timezone or _zone(study, block)
        source = source.model_copy(update={"timezone": zone})
        for path in source.files():
            file = _LogFile(path, source, block=block)
            table = _known_then(
                _read_file(file), study.cutoff, zone and (readings_zone(study) or zone)
            )
            table["site"] = _named(table, "site", sites, file)
            table["variable"] = _named(table, "variable", variables, file)
            for row in table.to_dict("records"):
                own = [
                    row | {"site": site, "variable": variable}
                    for site, variable in series
                    if row["site"] in ("", site) and row["variable"] in ("", variable)
                ]
                rows += own
                strays += [] if own else [row["place"]]
            notes += [f"{path}: {note}" for note in dict.fromkeys(file.notes)]
    if strays:
        notes.append(
            f"Caution: the study has no such site and variable as at {listing(strays, 3)}, so "
            f"that has no effect. It has {listing(variables)} at {listing(sites)}."
        )
    log = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
    _refuse_repeats(log)
    return log.sort_values(["site", "variable", "end"], ignore_index=True)


def readings_zone(study: WaterQualityStudy) -> str | None:
    """That of all the observations, if they state one and agree."""
    zones = {source.timezone for source in study.observation_blocks().values()}
    return zones.pop() if len(zones) == 1 else None


def _zone(study: WaterQualityStudy, block: str) -> str | None:
    zone = readings_zone(study)
    if zone is None and any(source.timezone for source in study.observation_blocks().values()):
        raise InputError(
            f"{block}: the observations are in several zones, so the log's is unknown. "
            f"Give {block}.timezone."
        )
    return zone


def _read_file(file: _LogFile) -> pd.DataFrame:
    columns = file.source.columns
    grid = read_grid(file, [*ROLES, *_ENDS, *columns.values()])
    end = grid.require(*([columns["end"]] if "end" in columns else _ENDS), role="end")
    at = {role: grid.role(role, columns) for role in ROLES if role != "end"}
    doubt = grid.find("gap_sd")
    if grid.damage:
        raise grid.damage
    if (blank := (cell_texts(grid, end) == "").to_numpy()).any():
        raise grid.error(blank, end, "must say when it was done. Add the time, or remove the row.")
    table = pd.DataFrame(
        {
            # Spreadsheets keep the apostrophe that guards a name like =1+1 in the proposed log.
            **{key: cell_texts(grid, at[key]).str.removeprefix("'") for key in ROLES[:2]},
            "start": _times(grid, at["start"]),
            "end": _times(grid, end),
            "gap": np.nan if at["gap"] is None else read_numbers(grid, at["gap"]),
            "gap_sd": 0.0 if doubt is None else np.abs(np.nan_to_num(read_numbers(grid, doubt))),
            "kind": cell_texts(grid, at["kind"]).map(fold).map(_KINDS),
            "whole_day": ~cell_texts(grid, end).str.contains(":"),
            "place": [f"{file.path}, {line_word(file)} {line}" for line in grid.lines],
        }
    )
    _check_rows(table, grid, at | {"end": end})
    _note_unread_numbers(grid, at | {"end": end})
    return table


def _latest_end(table: pd.DataFrame) -> pd.Series:
    return table["end"].mask(table["whole_day"], table["end"] + pd.Timedelta(hours=23, minutes=59))


def _check_rows(table: pd.DataFrame, grid: Grid, at: dict[str, int | None]) -> None:
    start, kind = table["start"], table["kind"]
    last = _latest_end(table)
    faults = [
        (kind.isna(), "kind", "is no kind of entry. Write calibration, visit or offset."),
        (last < start, "end", "comes before the start. Swap or correct them."),
        (
            (kind == CALIBRATION) & ~table["whole_day"] & (last == start),
            "start",
            "is also the end, which leaves no time to drift. Give when the drift began, or none.",
        ),
        (
            (kind == VISIT) & (table["gap"].abs() > 0),
            "gap",
            "is given for a visit, which corrects nothing. Remove it, or make it a calibration.",
        ),
        ((kind == OFFSET) & start.isna(), "kind", "needs a start. Add when the offset began."),
    ]
    for rows, role, problem in faults:
        if rows.any():
            raise grid.error(rows.to_numpy(), at[role] or 0, problem)


def _note_unread_numbers(grid: Grid, at: dict[str, int | None]) -> None:
    """Sizes under another name would otherwise be passed over in silence."""
    others = [name for place, name in enumerate(grid.names) if name and place not in at.values()]
    if at["gap"] is None and others:
        grid.file.notes.append(
            f"It has no column 'gap', so sizes are measured from the record. If one of "
            f"{listing(others)} holds them, name it as {grid.file.key('columns')}.gap."
        )


def _times(grid: Grid, column: int | None) -> Times:
    """Dates, times of day and times with a zone may be mixed, so each kind is read alone."""
    texts, times = cell_texts(grid, column), np.full(len(grid), "NaT", TIME)
    if column is None:
        return times
    kinds = (texts != "").astype(int) + texts.str.contains(":") + texts.str.contains(_ZONED)
    zone = getattr(grid.file.source, "timezone", None)
    for kind in set(kinds) - {0}:
        rows = (kinds == kind).to_numpy()
        stamps = read_times(grid.where(rows), column)
        times[rows] = stamps.times
        if zone and not stamps.in_utc:
            times[rows] = to_utc(stamps.times, np.arange(rows.sum()), zone_of(zone))
    if (skipped := np.isnat(times) & (kinds > 0).to_numpy()).any():
        raise grid.error(
            skipped,
            column,
            f"was skipped by the clocks of {zone}. Correct it, or {grid.file.key('timezone')}.",
        )
    return times


def _known_then(table: pd.DataFrame, cutoff: Cutoff | None, zone: str | None) -> pd.DataFrame:
    """A calibration after `as_of`, on the clock of `zone`, cannot correct the readings before."""
    if not cutoff:
        return table
    ends = _latest_end(table).dt.tz_localize("UTC")
    ends = ends.dt.tz_convert(zone_of(zone or "UTC")).dt.tz_localize(None)
    return table[ends < cutoff.moment if cutoff.whole_day else ends <= cutoff.moment]


def _named(table: pd.DataFrame, role: str, known: list[str], file: _LogFile) -> pd.Series:
    """The study's own spellings. A blank stands for all."""
    roster = Roster(known)
    stated = getattr(file.source, role)
    if stated and not roster.lists(stated):
        hint = suggest(stated, known)
        raise InputError(f"{file.key(role)}: the study has no {role} '{stated}'. {hint}")
    names = table[role].replace("", stated or "").map(lambda name: name and roster.resolve(name))
    if len(known) > 1 and (unnamed := (names == "") & (table["gap"].abs() > 0)).any():
        raise InputError(
            f"{table['place'][unnamed].iloc[0]}: a gap belongs to one {role}, and the study has "
            f"{listing(known)}. Name it in a column '{role}', or as {file.key(role)}."
        )
    return names


def _refuse_repeats(log: pd.DataFrame) -> None:
    keys = ["site", "variable", "kind", "end"]
    for _, same in log[log.duplicated(keys, keep=False) & (log["kind"] != VISIT)].groupby(keys):
        first, second = same["place"].iloc[:2]
        raise InputError(
            f"{second}: repeats the {same['kind'].iloc[0]} of {same['variable'].iloc[0]} at "
            f"{first}, which would correct it twice. Remove one."
        )
