"""USGS readings as the hydrofunctions package saves them."""

import json
import re
from functools import partial
from typing import Any

import pandas as pd

from hydro_est.read import usgs
from hydro_est.read.contents import Contents, Request
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.files import InputFile
from hydro_est.read.tables.containers import open_parquet, read_grid
from hydro_est.read.tables.times import read_times

SIGNATURE = r"USGS:(\d+):(\d{5}):\d{5}"


def read(request: Request) -> Contents:
    grid = read_grid(request.file, ["datetimeUTC"])
    time = grid.require("datetimeUTC", "datetime", "time")
    grid = table_in_time(grid, time)
    stamps = read_times(grid, time)
    about, channels = _metadata(request.file), []
    for column, label in enumerate(grid.names):
        if series := re.fullmatch(rf"{SIGNATURE}(-\w+)?(?<!_qualifiers)", label):
            site, code = series[1], series[2]
            units = about.get(site, {}).get("timeSeries", {}).get(code, {}).get("variableUnit")
            load = partial(usgs.rows, grid, site, stamps, column, grid.find(f"{label}_qualifiers"))
            channels.append(usgs.channel(site, label, code, units, load))
    sites = {site: _described(entry) for site, entry in about.items()}
    return Contents(channels, pd.DataFrame.from_dict(sites, orient="index"))


def _metadata(file: InputFile) -> dict[str, Any]:
    stored = open_parquet(file).schema_arrow.metadata if file.container == "parquet" else None
    about = json.loads((stored or {}).get(b"hydrofunctions_meta", "{}"))
    return {site.removeprefix("USGS:"): entry for site, entry in about.items()}


def _described(entry: dict[str, Any]) -> dict[str, Any]:
    place = entry.get("siteLatLongSrs", {})
    return {
        "name": entry.get("siteName"),
        "lat": place.get("latitude"),
        "lon": place.get("longitude"),
    }
