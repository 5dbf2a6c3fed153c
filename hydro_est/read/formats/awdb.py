"""Replies of the NRCS Air and Water Database's `/data` service."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hydro_est.read.contents import Channel, Contents, Request, Rows
from hydro_est.read.cutoff import rows_in_time
from hydro_est.read.files import InputFile
from hydro_est.read.nrcs import METRES_PER_FOOT, quality_flags
from hydro_est.read.records import expecting_reply, grid_of_records
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import read_times

SIGNATURE = r'\A\s*[\[{](?s:.*)"station(Triplet|Element)"'

_VARIABLES = {"WTEQ": "swe", "PRCP": "precipitation", "TAVG": "temperature"}
_ABOUT = {"name": "name", "latitude": "lat", "longitude": "lon", "elevation": "elevation"}
_PLAIN = pa.struct({"date": pa.string(), "value": pa.float64(), "qcFlag": pa.string()})


def read(request: Request) -> Contents:
    reply = request.file.json()
    series: dict[tuple[str, str, str, str], list[dict[str, Any]]] = {}
    about: dict[str, dict[str, Any]] = {}
    with expecting_reply(request.file, "the NRCS"):
        for station in reply if isinstance(reply, list) else [reply]:
            site = station["stationTriplet"].strip()
            known = {
                ours: station[key] for key, ours in _ABOUT.items() if station.get(key) is not None
            }
            about.setdefault(site, {}).update(known)
            for entry in station.get("data") or ():
                element = entry["stationElement"]
                key = (
                    site,
                    element["elementCode"].strip().upper(),
                    _label(element),
                    element["storedUnitCode"],
                )
                series.setdefault(key, []).extend(map(_dated, entry.get("values") or ()))
    channels = [
        Channel(
            (label,),
            partial(_rows, request.file, site, values),
            _VARIABLES.get(code) if label == code else None,
            units,
            site,
            cumulative=code == "PREC",
        )
        for (site, code, label, units), values in series.items()
    ]
    sites = pd.DataFrame(list(about.values()), list(about), list(_ABOUT.values()))
    numbers = sites[["lat", "lon", "elevation"]].apply(pd.to_numeric, errors="coerce")
    return Contents(channels, sites.assign(**numbers * [1, 1, METRES_PER_FOOT]))


def _label(element: dict[str, Any]) -> str:
    """The element's code, with its depth and its sensor's number where it needs them."""
    ordinal = element.get("ordinal")
    extras = (element.get("heightDepth"), None if ordinal in (1, "1") else ordinal)
    return "_".join(
        [element["elementCode"].strip().upper(), *(str(extra) for extra in extras if extra)]
    )


def _dated(value: dict[str, Any]) -> dict[str, Any]:
    """A half-monthly or monthly value has no `date`, but the day on which it was measured."""
    if "date" in value:
        return value
    return {**value, "date": value["collectionDate"][:10]}


def _plain_grid(file: InputFile, values: list[dict[str, Any]]) -> Grid | None:
    """Plain dates and numbers need not be read as text, which takes ten times as long."""
    try:
        days, numbers, flags = pa.array(values, _PLAIN).flatten()
        columns = [days.cast(pa.date32()), numbers, flags.fill_null("")]
    except (pa.ArrowException, OverflowError):
        return None
    lines = np.arange(1, len(values) + 1, dtype=np.int32)
    return Grid(file, _PLAIN.names, lambda column: pa.chunked_array([columns[column]]), lines)


def _rows(file: InputFile, site: str, values: list[dict[str, Any]]) -> Rows:
    grid = _plain_grid(file, values) or grid_of_records(file, values, *_PLAIN.names)
    grid = rows_in_time(grid, lambda rows: read_times(rows, 0))
    return Rows(site, read_times(grid, 0), read_numbers(grid, 1), flag=quality_flags(grid.texts(2)))
