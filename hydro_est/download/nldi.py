"""The basin above a USGS stream gauge, from the Network-Linked Data Index."""

import json
from pathlib import Path
from typing import Any

from shapely.geometry.base import BaseGeometry

from hydro_est.config.downloads import Nldi
from hydro_est.download.client import Client, RefusedError
from hydro_est.errors import InputError


def fetch(request: Nldi, client: Client, _outline: BaseGeometry | None, path: Path) -> None:
    """Write GeoJSON with one polygon for each gauge, named by it."""
    features = [
        {"type": "Feature", "properties": {"name": gauge}, "geometry": _basin(client, gauge)}
        for gauge in sorted(set(request.gauge))
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _basin(client: Client, gauge: str) -> dict[str, Any]:
    url = f"{client.address}/linked-data/nwissite/{gauge}/basin"
    try:
        features = client.json(url, {"f": "json", "simplified": "false"})["features"]
    except RefusedError as error:
        if error.status != 404:
            raise
        features = []
    if not (features and features[0]["geometry"]):
        raise InputError(
            f"{client.address} has no basin for gauge {gauge}. Check the number and its leading "
            "zeros, or give an outline of your own in basins.path."
        )
    return features[0]["geometry"]
