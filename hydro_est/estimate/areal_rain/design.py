"""A gauge network's design, as tables."""

import numpy as np
import pandas as pd
import pyproj

from hydro_est.core.areal.auto.model import AutoRain
from hydro_est.core.areal.blocks import Points
from hydro_est.core.areal.gauge_filter import fixes_drift
from hydro_est.core.areal.network_design import NetworkDesign
from hydro_est.core.areal.rain_model import RainModel
from hydro_est.estimate.areal_rain.catchments import Catchments, elevation_at
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.store.domain import Domain

_NEXT_GAUGES = 5
_CANDIDATES = 600
_RECENT_SHARE = 0.1


def design_network(
    model: RainModel | AutoRain, record: GaugeRecord, domain: Domain
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each gauge's `weight` and `worth`, by site; and the best new sites, with their `gain`.

    The network is the gauges that reported in the last tenth of the steps with a reading. `worth`
    is the share by which the areal standard error rises without a gauge, and `gain` the share by
    which it falls with a new one and those before it.
    """
    present = np.isfinite(record.readings)
    present = present[present.any(axis=1)]
    working = present[int((1 - _RECENT_SHARE) * len(present)) :].sum(axis=0) > 0
    if not fixes_drift(record.gauges[working]):
        working[:] = True
    catchments = Catchments.of(domain, record.gauges)
    design = NetworkDesign(model.field, record.gauges[working], catchments.areas)
    variance = design.variance if model.knows_error and design.variance else np.nan
    worth = pd.DataFrame(
        {
            "weight": np.average(design.weights, axis=0, weights=catchments.sizes_km2),
            "worth": np.sqrt(design.variance_without_each() / variance) - 1,
        },
        index=record.names[working],
    )
    candidates = _candidates(catchments, domain)
    additions = design.add(candidates, _NEXT_GAUGES if np.isfinite(variance) else 0)
    x_km, y_km = candidates.coordinates[additions.chosen].T
    to_degrees = pyproj.Transformer.from_crs(domain.crs, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(1000 * x_km, 1000 * y_km)
    places = {"lat": lat, "lon": lon, "x_km": x_km, "y_km": y_km}
    gain = 1 - np.sqrt(additions.variance / variance)
    return worth, pd.DataFrame({"rank": np.arange(1, len(gain) + 1), **places, "gain": gain})


def _candidates(catchments: Catchments, domain: Domain) -> Points:
    samples = catchments.areas.samples(max(_CANDIDATES // len(catchments.names), 2))
    points = np.vstack([points for points, _ in samples])
    points = points[:: len(points) // (2 * _CANDIDATES) + 1]
    return Points(points, None if domain.elevation is None else elevation_at(domain, points))
