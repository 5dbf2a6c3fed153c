"""Continuous sensor readings from the USGS Water Data OGC service."""

import os
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from shapely.geometry.base import BaseGeometry

from hydro_est.config.downloads import Usgs
from hydro_est.download.client import Client, Since
from hydro_est.download.json_stream import write_items
from hydro_est.errors import InputError

PAGE_SIZE = 10_000
MAX_DAYS = 3 * 365
"""The service gives at most three years a call."""
KEY_VARIABLE = "API_USGS_PAT"
"""The name that the USGS's own clients use."""

Feature = dict[str, Any]


def fetch(
    request: Usgs,
    client: Client,
    _outline: BaseGeometry | None,
    path: Path,
    since: Since | None = None,
) -> None:
    """Write every page of every series as one GeoJSON FeatureCollection."""
    if key := os.environ.get(KEY_VARIABLE, "").strip():
        client.headers["X-Api-Key"] = key
    opening = '{"type":"FeatureCollection","features":['
    write_items(_features(request, client, since), path, opening, closing="]}")


def _features(request: Usgs, client: Client, since: Since | None) -> Iterator[Feature]:
    end, found = request.end or datetime.now(UTC).date(), set()
    sites, codes = sorted(set(request.sites)), sorted(set(request.parameters))
    questions = (
        (site, code, span)
        for site, code in product(sites, codes)
        for span in _spans((since or {}).get(f"{site} {code}", request.start), end)
    )
    for site, code, span in questions:
        query = {"monitoring_location_id": site, "parameter_code": code, "time": span}
        for feature in _pages(client, {**query, "limit": PAGE_SIZE, "f": "json"}):
            found |= {site, code}
            yield {key: feature.get(key) for key in ("type", "geometry", "properties")}
    # Not every site measures everything; but a site or a code with nothing at all is a slip.
    if since is None and (empty := [name for name in (*sites, *codes) if name not in found]):
        raise InputError(
            f"the USGS has no readings for {' or '.join(empty)} from {request.start} to {end}. "
            "Check download.sites, download.parameters and the dates."
        )


def _spans(start: date, end: date) -> Iterator[str]:
    """The service includes both ends of a span, so each stops a second short of the next."""
    while start <= end:
        last = min(start + timedelta(MAX_DAYS - 1), end)
        yield f"{start}T00:00:00Z/{last}T23:59:59Z"
        start = last + timedelta(1)


def _pages(client: Client, query: dict[str, Any]) -> Iterator[Feature]:
    url, seen = f"{client.address}/collections/continuous/items", set()
    page = client.json(url, query)
    while page["features"]:
        yield from page["features"]
        following = [link["href"] for link in page.get("links", ()) if link.get("rel") == "next"]
        if not following:
            return
        # A link has the public host and path even through a mirror, so only its query is taken.
        url = urlsplit(url)._replace(query=urlsplit(following[0]).query).geturl()
        if url in seen:
            raise InputError(f"{client.address} sends the same page over and over. Try later.")
        seen.add(url)
        page = client.json(url)
