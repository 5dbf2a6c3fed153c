"""Items of the USGS Water Data service's `continuous` and `daily` collections, as GeoJSON."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from hydro_est.read import usgs
from hydro_est.read.contents import Channel, Contents, Request, Rows
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.files import InputFile
from hydro_est.read.records import expecting_reply, grid_of_records
from hydro_est.read.tables.times import read_times

SIGNATURE = r'\A\s*[\[{](?s:.*)"monitoring_location_id"'

Item = dict[str, Any]


def read(request: Request) -> Contents:
    reply = request.file.json()
    series: dict[tuple[str, str], dict[str, list[Item]]] = {}
    places = {}
    with expecting_reply(request.file, "the USGS's continuous or daily values"):
        for feature in _in_time(request.file, _features(reply)):
            item = feature["properties"]
            site = item["monitoring_location_id"].strip().removeprefix("USGS-")
            sensors = series.setdefault((site, item["parameter_code"]), {})
            sensors.setdefault(item.get("time_series_id") or "", []).append(item)
            if feature.get("geometry"):
                places[site] = feature["geometry"]["coordinates"][:2]
        channels = [
            channel
            for (site, code), sensors in series.items()
            for channel in _channels(request.file, site, code, sensors)
        ]
    return Contents(
        channels, pd.DataFrame(list(places.values()), list(places), ["lon", "lat"], float)
    )


def _features(reply: Any) -> list[Item]:
    """Of one page, a list of pages, or replies kept by their collection's name."""
    if isinstance(reply, list):
        return [feature for page in reply for feature in _features(page)]
    if "features" in reply:
        return reply["features"]
    return _features(reply.get("continuous") or reply["daily"])


def _in_time(file: InputFile, features: list[Item]) -> list[Item]:
    if not file.cutoff:
        return features
    times = grid_of_records(file, [feature["properties"] for feature in features], "time")
    return [features[line - 1] for line in table_in_time(times, 0).lines]


def _channels(
    file: InputFile, site: str, code: str, sensors: dict[str, list[Item]]
) -> Iterator[Channel]:
    """A sensor that replaced another continues its series; sensors side by side stay apart."""
    times = [{item["time"] for item in items} for items in sensors.values()]
    if len(set().union(*times)) == sum(map(len, times)):
        sensors = {"": [item for items in sensors.values() for item in items]}
    for sensor, items in sensors.items():
        label = f"{code}_{sensor[:8]}" if sensor else code
        load = partial(_rows, file, site, items)
        yield usgs.channel(site, label, code, items[0].get("unit_of_measure"), load)


def _rows(file: InputFile, site: str, items: list[Item]) -> Rows:
    grid = grid_of_records(file, items, "time", "value", "qualifier")
    return usgs.rows(grid, site, read_times(grid, 0), value=1, qualifier=2)
