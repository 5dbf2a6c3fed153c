"""GeoJSON as GDAL must be given it, if no feature is to be lost."""

import json
from pathlib import Path

from hydro_est.errors import InputError


def with_every_feature(text: bytes, path: Path | str) -> bytes:
    """GDAL passes over, in silence, a feature whose type is not exactly 'Feature'."""
    try:
        collection = json.loads(text)
    except (ValueError, RecursionError):
        return text  # GDAL is more lenient, or will say what is wrong
    features = collection.get("features") if isinstance(collection, dict) else None
    if not isinstance(features, list) or "geometryType" in collection:  # the latter is Esri's JSON
        return text
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not {"geometry", "properties"} & feature.keys():
            raise InputError(f"{path}: feature {number} has no 'geometry'. Mend or remove it.")
    if all(feature.get("type") == "Feature" for feature in features):
        return text
    mended = [feature | {"type": "Feature"} for feature in features]
    return json.dumps(collection | {"features": mended}).encode()
