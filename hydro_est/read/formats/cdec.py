"""The California Data Exchange Center's CSV and JSON (CSVDataServlet, JSONDataServlet)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pyarrow as pa

from hydro_est.config.zones import zone_of
from hydro_est.errors import listing
from hydro_est.read.clock import to_utc
from hydro_est.read.contents import Channel, Contents, Request, Rows, flags_where
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.files import InputFile
from hydro_est.read.records import expecting_reply, grid_of_records
from hydro_est.read.site_table import sites_in
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import line_with
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import TIME, Stamps, Times, read_times
from hydro_est.store.flags import Flag

SIGNATURE = line_with("station_id", "duration", "sensor_number") + r'|\A\s*\[(?s:.*)"durCode"'

_JSON_KEYS = {
    "STATION_ID": "stationId",
    "DURATION": "durCode",
    "SENSOR_NUMBER": "SENSOR_NUM",
    "SENSOR_TYPE": "sensorType",
    "DATE TIME": "date",
    "OBS DATE": "obsDate",
    "VALUE": "value",
    "DATA_FLAG": "dataFlag",
    "UNITS": "units",
}
_REVISED_SNOW, _RAW_SNOW, _RAIN, _RAIN_COUNTER = "82", "3", "45", "2"
_PREFERRED = {
    "swe": [(sensor, duration) for duration in "DHEM" for sensor in (_REVISED_SNOW, _RAW_SNOW)],
    "precipitation": [
        (sensor, duration) for duration in "HED" for sensor in (_RAIN, _RAIN_COUNTER)
    ],
}
"""A station's series of each variable, the best first."""
_OFF_THE_RATING_TABLE = ("BRT", "ART")
_MISSING = -9999
_ZONE = "America/Los_Angeles"


@dataclass(frozen=True)
class _Series:
    site: str
    sensor: str
    duration: str
    """E, H, D or M: event, hourly, daily or monthly."""
    grid: Grid
    times: Times
    """On the Pacific clock; dates, if daily or monthly."""

    def stated(self, name: str) -> set[str]:
        """What a column says, on the rows that fill it in."""
        column = self.grid.find(name)
        texts = () if column is None else self.grid.texts(column).categories
        return {text.upper() for text in texts if text}


def read(request: Request) -> Contents:
    whole = table_in_time(_grid(request.file), _stamps)
    grid, sites = request.by_site(whole, whole.require("STATION_ID"))
    by_site: dict[str, dict[tuple[str, str], _Series]] = {}
    for series in _split(grid, sites):
        by_site.setdefault(series.site, {})[series.sensor, series.duration] = series
    channels = [channel for own in by_site.values() for channel in _channels(request, own)]
    return Contents(channels, sites_in(grid, sites, {}), none_chosen=len(whole) > len(grid) == 0)


def _grid(file: InputFile) -> Grid:
    if file.container != "text" or not file.utf8[:1000].lstrip().startswith(b"["):
        return read_grid(file, _JSON_KEYS)
    with expecting_reply(file, "CDEC"):
        grid = grid_of_records(file, file.json(), *_JSON_KEYS.values())
    return Grid(file, list(_JSON_KEYS), grid.load, grid.lines)


def _stamps(grid: Grid) -> Stamps:
    duration = grid.require("DURATION")
    return Stamps(_times(grid, duration), has_clock=bool(grid.matches(duration, "(?i)[EH]").any()))


def _split(grid: Grid, sites: pd.Categorical | str) -> Iterator[_Series]:
    sensor, duration = (grid.require(name) for name in ("SENSOR_NUMBER", "DURATION"))
    if not (known := grid.matches(duration, "(?i)^[EHDM]$")).all():
        raise grid.damage or grid.error(~known, duration, "is not E, H, D or M. Correct it.")
    keys = pd.DataFrame(
        {
            "site": sites,
            "sensor": read_numbers(grid, sensor),
            "duration": grid.texts(duration).map(str.upper),
        }
    )
    if keys["sensor"].hasnans:
        raise grid.error(keys["sensor"].isna().to_numpy(), sensor, "names no sensor. Fill it in.")
    times = _times(grid, duration)
    cells = grid.cells  # in one piece, or each series would join the column's chunks again
    grid = replace(grid, load=cache(lambda column: pa.chunked_array([cells(column)])))
    for (site, number, code), rows in keys.groupby(list(keys), observed=True).indices.items():
        yield _Series(site, f"{number:g}", code, grid.take(rows), times[rows])


def _channels(request: Request, own: dict[tuple[str, str], _Series]) -> Iterator[Channel]:
    """Each of a station's series; and, for each variable of the study, the best of them."""
    for series in own.values():
        names = (f"{series.sensor}_{series.duration}", series.sensor)
        yield _channel(request, (*names, *sorted(series.stated("SENSOR_TYPE"))), [series], [])
    for variable in request.wanted or ():
        found = [own[key] for key in _PREFERRED.get(variable, ()) if key in own]
        if found := list(filter(_has_readings, found)) or found:
            # Raw snow can stand in for revised, but a counter not for amounts.
            count = sum(s.duration == found[0].duration for s in found) if variable == "swe" else 1
            channel = _channel(request, (variable,), found[:count], found[count:])
            yield replace(channel, variable=variable)


def _has_readings(series: _Series) -> bool:
    return bool(np.isfinite(_values(series.grid)).any())


def _channel(
    request: Request, names: tuple[str, ...], used: list[_Series], unused: list[_Series]
) -> Channel:
    best = used[0]
    units = listing(sorted({unit for series in used for unit in series.stated("UNITS")}))
    if not units and not _has_readings(best):
        units = "INCHES"  # a row without a value may have no units either
    is_counter = best.sensor == _RAIN_COUNTER and best.duration != "M"
    load = partial(_rows, request, used, unused)
    return Channel(names, load, None, units or None, best.site, is_counter or None)


def _rows(request: Request, used: list[_Series], unused: list[_Series]) -> Rows:
    """The first series' readings, and the second's at the times when the first has none."""
    request.file.notes += [
        f"Sensor {series.sensor}, duration {series.duration}, is not used at stations that have "
        f"sensor {used[0].sensor}, duration {used[0].duration}."
        for series in unused
    ]
    best, *others = (_readings(request, series) for series in used)
    for other in others:
        extra = other[other["value"].notna() & ~other["time"].isin(best.dropna()["time"])]
        if len(extra):
            request.file.notes.append(
                "The revised snow of sensor 82 is used where there is any, and else sensor 3."
            )
        best = pd.concat([best[~best["time"].isin(extra["time"])], extra])
    has_clock = used[0].duration in "EH"
    stamps = Stamps(best["time"].to_numpy(TIME), has_clock=has_clock)
    if has_clock and not request.source.timezone:
        pacific = pd.DatetimeIndex(stamps.times, tz="UTC").tz_convert(_ZONE).tz_localize(None)
        stamps = Stamps(pacific.to_numpy(TIME)).moved_to_utc(stamps.times)
    return Rows(
        used[0].site, stamps, *(best[name].to_numpy() for name in ("value", "line", "flag"))
    )


def _readings(request: Request, series: _Series) -> pd.DataFrame:
    grid, column = series.grid, series.grid.find("DATA_FLAG")
    codes = np.full(len(grid), "") if column is None else np.asarray(grid.texts(column), dtype=str)
    flag = flags_where(
        estimated=np.isin(codes, ["e", "c"]),
        rejected=np.isin(codes, ["N", "v"]),
        suspect=codes == "A",
        trace=codes == "t",
    )
    value = np.where(flag & Flag.REJECTED, np.nan, _values(grid))
    rows = pd.DataFrame({"time": series.times, "value": value, "line": grid.lines, "flag": flag})
    if series.duration in "DM" or request.source.timezone:
        return rows
    rows["time"] = to_utc(rows["time"].to_numpy(), np.zeros(len(rows), int), zone_of(_ZONE))
    if lost := rows["value"][rows["time"].isna()].count():
        request.file.notes.append(
            f"Readings of {series.site} in the hour that the clocks skip were left out ({lost})."
        )
    return rows.dropna(subset="time")


def _values(grid: Grid) -> np.ndarray:
    values = read_numbers(
        grid, grid.require("VALUE"), lambda c: np.nan if c.upper() in _OFF_THE_RATING_TABLE else c
    )
    return np.where(values == _MISSING, np.nan, values)


def _times(grid: Grid, duration: int) -> Times:
    """A snow course is filed under the first of the month, but was read on its OBS DATE."""
    times = read_times(grid, grid.require("DATE TIME")).times.copy()
    if (observed := grid.find("OBS DATE")) is not None:
        dated = grid.matches(duration, "(?i)M") & grid.matches(observed, r"\d")
        times[dated] = read_times(grid.where(dated), observed).times
    return np.where(grid.matches(duration, "(?i)[EH]"), times, times.astype("datetime64[D]"))
