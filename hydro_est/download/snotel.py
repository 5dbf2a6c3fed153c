"""Daily snow water equivalent from the NRCS Air and Water Database (AWDB)."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from shapely.geometry.base import BaseGeometry

from hydro_est.config.downloads import Snotel
from hydro_est.download.client import Client, RefusedError, Since
from hydro_est.download.json_stream import write_items
from hydro_est.errors import InputError, listing
from hydro_est.read.nothing import OutOfRangeError
from hydro_est.read.positions import km_from

MAX_VALUES, MAX_TRIPLETS = 500_000, 75
"""In one request: the service's limit, and what fits in an address."""
_BEFORE_SNOTEL = date(1960, 1, 1)
_DESCRIPTION = ("name", "latitude", "longitude", "elevation")

Station = dict[str, Any]


def fetch(
    request: Snotel,
    client: Client,
    outline: BaseGeometry | None,
    path: Path,
    since: Since | None = None,
) -> None:
    """Write the `/data` replies as one list, each station with its name and position."""
    client.busy_statuses = (
        403,
    )  # the service is reported to refuse requests that it later answers
    stations = _select(request, client, outline)
    start = request.start or min(map(_first_day, stations.values()))
    end = request.end or date.today()
    by_start: dict[date, list[str]] = {}
    for triplet in sorted(stations):
        by_start.setdefault((since or {}).get(triplet, start), []).append(triplet)
    entries = (
        {**entry, **{key: stations[entry["stationTriplet"]].get(key) for key in _DESCRIPTION}}
        for first, sites in by_start.items()
        for triplets in _batches(sites, _at_once(first, end))
        for entry in _readings(client, triplets, first, end)
        if any(series.get("values") for series in entry.get("data") or ())
    )
    if not write_items(entries, path) and since is None:
        raise InputError(
            f"the NRCS has no snow readings from {start} to {end} at {listing(stations)}. "
            "Choose other sites or dates."
        )


def _at_once(start: date, end: date) -> int:
    return min(max(MAX_VALUES // max((end - start).days + 1, 1), 1), MAX_TRIPLETS)


def _select(request: Snotel, client: Client, outline: BaseGeometry | None) -> dict[str, Station]:
    chosen: dict[str, Station] = {}
    for triplets in _batches(request.sites, MAX_TRIPLETS):
        chosen |= _stations(client, triplets)
    if unknown := [triplet for triplet in request.sites if triplet not in chosen]:
        raise InputError(f"the NRCS has no snow site {listing(unknown)}. Check download.sites.")
    network = _stations(client, ["*:*:SNTL"]) if request.huc or outline else {}
    for huc in request.huc:
        inside = {key: s for key, s in network.items() if str(s.get("huc")).startswith(huc)}
        if not inside:
            raise InputError(f"hydrologic unit {huc} has no SNOTEL site. Try a shorter code.")
        chosen |= inside
    if outline and request.within_km is not None:
        gaps = _distances_km(network, outline)
        chosen |= {key: network[key] for key, gap in gaps.items() if gap <= request.within_km}
        if not chosen:
            raise OutOfRangeError(
                f"no SNOTEL site lies within {request.within_km:g} km of the basins; the nearest "
                f"is {min(gaps.values()):,.0f} km away. Raise download.within_km."
            )
    return chosen


def _stations(client: Client, triplets: Sequence[str]) -> dict[str, Station]:
    # By default the service hides retired sites, whose records are as good as any.
    query = {"stationTriplets": ",".join(triplets), "elements": "WTEQ", "activeOnly": "false"}
    return {s["stationTriplet"]: s for s in client.json(f"{client.address}/stations", query)}


def _distances_km(stations: dict[str, Station], outline: BaseGeometry) -> dict[str, float]:
    places = [(station.get("longitude"), station.get("latitude")) for station in stations.values()]
    sites = pd.DataFrame(places, list(stations), ["lon", "lat"], float)
    return km_from(outline, sites).dropna().to_dict()


def _first_day(station: Station) -> date:
    begins = station.get("beginDate")
    return max(date.fromisoformat(begins[:10]), _BEFORE_SNOTEL) if begins else _BEFORE_SNOTEL


def _readings(client: Client, triplets: Sequence[str], start: date, end: date) -> list[Station]:
    query = {
        "stationTriplets": ",".join(triplets),
        "elements": "WTEQ",
        "duration": "DAILY",
        "beginDate": str(start),
        "endDate": str(end),
        "periodRef": "START",  # the default, END, is a day off from the agency's own reports
        "returnFlags": "true",
    }
    try:
        return client.json(f"{client.address}/data", query)
    except RefusedError as error:
        if error.status not in (413, 414) or len(triplets) == 1:
            raise
    halves = _batches(triplets, (len(triplets) + 1) // 2)
    return [entry for half in halves for entry in _readings(client, half, start, end)]


def _batches(triplets: Sequence[str], size: int) -> Iterator[Sequence[str]]:
    return (triplets[first : first + size] for first in range(0, len(triplets), size))
