"""Snow pillows, snow courses and other sensors of the California Data Exchange Center (CDEC)."""

import csv
import gzip
import html
import io
import re
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
from shapely.geometry.base import BaseGeometry

from hydro_est.config.downloads import Cdec
from hydro_est.download.client import Client, RefusedError, Since
from hydro_est.errors import InputError, listing
from hydro_est.read.nothing import OutOfRangeError
from hydro_est.read.positions import km_from
from hydro_est.read.tables.names import fold

COLUMNS = (
    *("STATION_ID", "DURATION", "SENSOR_NUMBER", "SENSOR_TYPE", "DATE TIME", "OBS DATE"),
    *("VALUE", "DATA_FLAG", "UNITS"),
)
_DESCRIPTION = {
    "STATION_NAME": ("stationname",),
    "LATITUDE": ("latitude",),
    "LONGITUDE": ("longitude",),
    "ELEVATION_FT": ("elevation", "elevationfeet"),
}
"""The columns that a download adds, and their names in CDEC's lists of stations."""
_DAYS_AT_ONCE = {"event": 366, "hourly": 5 * 366}
"""CDEC states no limit. These keep a reply to a few megabytes."""
_BEFORE_CDEC = date(1900, 1, 1)

Row = dict[str, str]


def fetch(
    request: Cdec,
    client: Client,
    outline: BaseGeometry | None,
    path: Path,
    since: Since | None = None,
) -> None:
    """Write the replies as one CSV file, with each station's position in further columns."""
    stations = _near(request, client, outline) if outline else {}
    stations |= {site: _described(client, site) for site in request.sites if site not in stations}
    start, end, found = request.start or _BEFORE_CDEC, request.end or date.today(), set()
    with (
        path.open("wb") as file,
        gzip.GzipFile("", "wb", 5, file, mtime=0) as packed,
        io.TextIOWrapper(packed, "utf-8", newline="") as text,
    ):
        table = csv.writer(text, lineterminator="\n")
        table.writerow([*COLUMNS, *_DESCRIPTION])
        for site, description in sorted(stations.items()):
            for row in _readings(request, client, site, (since or {}).get(site, start), end):
                table.writerow([*(row[name] for name in COLUMNS), *description.values()])
                if re.search(r"\d", row["VALUE"]):
                    found.add(site)
    if since is None and (empty := sorted(set(request.sites if found else stations) - found)):
        raise InputError(
            f"CDEC has no {request.duration} readings of sensor {listing(request.sensors)} at "
            f"{listing(empty)} up to {end}. Check download.sites, download.duration and the dates."
        )


def _near(request: Cdec, client: Client, outline: BaseGeometry) -> dict[str, Row]:
    listed = {row["id"]: _description(row) for row in _search(request, client)}
    places = pd.DataFrame(
        [(row["LONGITUDE"], row["LATITUDE"]) for row in listed.values()],
        list(listed),
        ["lon", "lat"],
    )
    gaps = km_from(outline, places.apply(pd.to_numeric, errors="coerce")).dropna()
    near = gaps.index[gaps <= request.within_km]
    if gaps.empty:
        raise InputError(
            "CDEC's station search lists no station with these sensors and this duration, or its "
            "page has changed. Name the stations under download.sites instead of within_km."
        )
    if near.empty and not request.sites:
        raise OutOfRangeError(
            f"no CDEC station lies within {request.within_km:g} km of the basins; the nearest is "
            f"{gaps.min():,.0f} km away. Raise download.within_km."
        )
    return {site: listed[site] for site in near}


def _search(request: Cdec, client: Client) -> Iterator[Row]:
    """The stations, retired ones too, on the pages of the station search."""
    for sensor in sorted(set(request.sensors)):
        query = {"sensor_chk": "on", "sensor": sensor, "dur_chk": "on", "dur": request.code}
        query |= {"elev1": -5, "elev2": 99_000, "numRecord": 2000, "display": "sta"}
        yield from client.get(f"{client.address}/staSearch", query, _stations_on_page)


def _stations_on_page(body: bytes) -> list[Row]:
    header: list[str] = []
    stations = []
    for row in re.split(r"(?i)<tr\b", body.decode(errors="replace")):
        cells = re.findall(r"(?is)<t[dh]\b[^>]*>(.*?)</t[dh]>", row)
        cells = [" ".join(html.unescape(re.sub(r"<[^>]*>", " ", cell)).split()) for cell in cells]
        if {"id", "latitude", "longitude"} <= set(map(fold, cells)):
            header = list(map(fold, cells))
        elif header and len(cells) == len(header):
            stations.append(dict(zip(header, cells, strict=True)))
    return stations


def _described(client: Client, site: str) -> Row:
    """Blank if CDEC does not say, since a sites file can."""
    try:
        text = client.get(f"{client.address}/req/CSVMetaDataServlet", {"Stations": site}, _text)
    except RefusedError:
        text = ""
    first = next(csv.DictReader(text.splitlines(), restval=""), {})
    return _description({fold(name): cell for name, cell in first.items() if name})


def _description(row: Row) -> Row:
    found = {
        column: next((row[name].strip() for name in names if name in row), "")
        for column, names in _DESCRIPTION.items()
    }
    return found | {"ELEVATION_FT": found["ELEVATION_FT"].replace(",", "")}


def _readings(request: Cdec, client: Client, site: str, start: date, end: date) -> Iterator[Row]:
    """`End` is the first instant of its day, so each request runs into the next and is trimmed."""
    query = {"Stations": site, "dur_code": request.code}
    query["SensorNums"] = ",".join(map(str, sorted(set(request.sensors))))
    while start <= end:
        days = _DAYS_AT_ONCE.get(request.duration, (end - start).days + 1)
        after = min(start + timedelta(days), end + timedelta(1))
        span = {"Start": str(start), "End": str(after)}
        rows = client.get(f"{client.address}/req/CSVDataServlet", query | span, _rows)
        first, beyond = f"{start:%Y%m%d}", f"{after:%Y%m%d}"
        yield from (row for row in rows if first <= row["DATE TIME"] < beyond)
        start = after


def _rows(body: bytes) -> list[Row]:
    table = csv.DictReader(_text(body).splitlines())
    rows = list(table)
    if not set(COLUMNS) <= set(table.fieldnames or ()) or any(None in r.values() for r in rows):
        raise ValueError("not CDEC's table, or cut short")
    return rows


def _text(body: bytes) -> str:
    return body.decode("utf-8-sig", errors="replace")
