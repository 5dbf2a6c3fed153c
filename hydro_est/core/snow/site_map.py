"""What a pillow would read anywhere: kriging of a root of SWE, with a prior rise with height.

The constants were set on clusters of SNOTEL sites, dense and sparse, and on pillows and courses in
British Columbia and California; docs/snow-accuracy.md says which.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from hydro_est.core.arrays import Z90, Array, mean_of_known
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.field import Estimate, Field, Response
from hydro_est.core.snow.heights import Heights
from hydro_est.core.snow.root_kriging import TerrainKernel, all_alike, root_errors, root_layer
from hydro_est.core.surface import Surface, unknown_mean

POWER = 0.75
"""SWE is kriged as this power of itself."""
RISE_PER_KM = 1.25
"""The usual gain in that with elevation, as a share of its mean at the sites."""
LEVELS_OFF_KM = 0.8
"""How far above the sites' mean elevation that gain has dwindled to nothing."""
SPARSE_KM = 130.0
"""Sites this far apart show half the rise: a higher one may just be further from the sea."""
USUAL_SCATTER = 0.42
"""The usual square root of the kernel's scale, as a share of the same mean."""
KERNEL = TerrainKernel(
    range_km=110.0, wide=1.2, wide_range_km=125.0, slope=0.6, nugget=0.17, summit=3.0
)


def site_field(swe: Array, sd: Array, heights: Heights) -> Field:
    """From (weeks, sites) SWE and its errors. NaN is a site that nothing is known of that week."""
    surface, roots = Surface(KERNEL, unknown_mean, heights.sites), swe**POWER
    # Sites that all read the very same give the lie to any rise or scatter.
    levels = roots * ~all_alike(swe)[:, None]
    trend = partial(_usual_rise, levels, heights)
    residuals, errors = roots - trend(surface.sites), root_errors(swe, sd, POWER)
    layer = root_layer(surface, residuals, errors, USUAL_SCATTER * mean_of_known(levels, 1))
    return Field([replace(layer, trend=trend)], from_root)


def _usual_rise(roots: Array, heights: Heights, places: Array) -> Array:
    """(weeks, places): what its elevation adds to a place, compared with the sites around it."""
    means = heights.local_means(np.vstack([heights.sites[:, 2], heights.spacing, roots]), places)
    height = np.minimum(places[:, 2] - means[0], LEVELS_OFF_KM)
    rise = RISE_PER_KM / (1 + (means[1] / SPARSE_KM) ** 2)
    return means[2:] * rise * (height - np.maximum(height, 0) ** 2 / (2 * LEVELS_OFF_KM))


def from_root(layers: Sequence[Prediction], places: Array) -> Response:
    """SWE from a Gaussian root, which is below zero on bare ground.

    The estimate is the median: the mean would lay snow on every desert, out of mere doubt. `sd`
    is the root mean square error about it.
    """

    def swe(z: float) -> Array:
        return np.maximum(layers[0].mean + z * layers[0].sd, 0.0) ** (1 / POWER)

    median, (nodes, weights) = swe(0.0), hermegauss(24)
    square_error = sum(w * (swe(z) - median) ** 2 for z, w in zip(nodes, weights, strict=True))
    sd = np.sqrt(square_error / weights.sum())
    estimate = Estimate(median, sd, swe(-Z90), swe(Z90), np.zeros(sd.shape, bool))
    return Response(estimate, [median ** (1 - POWER) / POWER])
