"""The snow on the ground, which is not the snow on a pillow.

A pillow stands in a flat, sheltered clearing at middling height, and melts out while the peaks
still hold snow. So its winter is taken apart into peak accumulation and melt. Each is kriged as a
square root and moved to the cell's height and aspect, and a depletion curve gives what is left.

The constants were fitted to airborne lidar (benchmarks/accuracy/lidar).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hydro_est.core.arrays import Array, Indices, mean_of_known
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.depletion import peak_and_melt, positive_part, remaining, sunshine_so_far
from hydro_est.core.snow.field import Estimate, Field, Response
from hydro_est.core.snow.heights import SHADE, Heights, height_of
from hydro_est.core.snow.root_kriging import TerrainKernel, all_alike, root_errors, root_layer
from hydro_est.core.surface import Layer, Surface, unknown_mean

# The pillows' own rise with height is mostly the luck of their siting, so it is hardly followed.
_KERNEL = TerrainKernel(
    range_km=120.0, wide=4.0, wide_range_km=300.0, slope=0.05, nugget=0.17, summit=0.0
)
_USUAL_SCATTER = 0.28  # the root of the kernel's scale, as a share of the sites' mean root
_BARE_MM = 5.0
_USUAL_ROOT_PEAK = 20.0
# The fit cannot tell these errors of the melt apart, so they are set by judgement.
_MELT_KRIGING = 0.4  # multiplies the sd of kriging it
_MELT_BIAS_KM = 0.03  # the error that all cells share, as a height
_LOW_GROUND_DOUBT = 0.3  # its growth for each km below the sites
# The sites' height, were they at 38° of latitude, in the Sierra Nevada and in Colorado.
_MILD_KM, _COLD_KM, _AT_DEGREES, _KM_PER_DEGREE = 2.7, 3.2, 38.0, 0.11
_RISE_LEVELS_OFF_KM = 1.0
_LATE_SPRING = 45.0  # midsummer days of sun by the start of May
_MELT_ONSET = 6.0  # √mm of melt at the sites, by which height has most of its effect on melt
_LEAST_SHARE_OF_PEAK = 0.2
_LEAST_SD_MM = 1.5
_UNKNOWN_HEIGHT_KM = 0.6  # how far a basin may lie from its sites' height, for all one knows
_CV_WITHIN_A_CELL = 0.3  # lidar hardly tells it from `summer_melt`, so it is not fitted


@dataclass(frozen=True)
class Snowpack:
    """How the ground differs from the pillows. Heights are above the mean of the sites around."""

    catch: float = 0.845
    """The ground's peak over that of a pillow at its height, in a mild range."""
    cold_catch: float = 0.94
    """The same in a cold range, where sunny slopes keep their snow through the winter."""
    rise: float = 0.33
    """The gain in the root of the peak for each km of height, as a share of the sites' mean."""
    rain_below: float = 0.67
    """Its loss for each squared km below the sites, where more of the storms are rain."""
    deep_snow_reach: float = 0.38
    """That loss shrinks as this power of the peak's root: a deep winter's snow lies lower."""
    summer_melt: float = 34.0
    """mm a day in midsummer, at a site that has melted out."""
    winter_loss: float = 1.4
    """mm a midsummer day that open ground loses, unseen by a pillow that is still gaining."""
    melt_lapse: float = 29.4
    """The fall in the root of the melt, in √mm, for each km of height."""
    shade_km: float = 0.82
    """A slope of 1 in 1 that faces the pole melts like flat ground this much higher."""

    peak_kriging: float = 0.88
    """Multiplies the sd of kriging the peak, which was made for pillows."""
    peak_bias: float = 0.033
    """The sd of the error that all cells share in the root of the peak, as a share of it."""
    rise_bias: float = 0.13
    """Likewise in `rise`. It grows below the sites."""


SNOWPACK = Snowpack()


def ground_field(
    sites: Prediction,
    since_solstice: Array,
    weeks: Sequence[int] | Indices,
    heights: Heights,
    snowpack: Snowpack = SNOWPACK,
) -> Field:
    """The ground's SWE in some weeks of each year, from the sites' (years, weeks, sites) SWE."""
    histories = SiteHistories.of(sites, since_solstice, snowpack)
    return histories.field(np.arange(len(sites.mean))[:, None], np.asarray(weeks), heights)


@dataclass(frozen=True)
class SiteHistories:
    """Each site's winters taken apart, as (years, steps, sites). No step uses a later one."""

    swe: Array
    sd: Array
    peak: Array
    melt: Array
    snowpack: Snowpack

    @classmethod
    def of(cls, sites: Prediction, since_solstice: Array, snowpack: Snowpack = SNOWPACK) -> Self:
        """NaN is a site that nothing is known of at that step."""
        swe, sd = np.maximum(sites.mean, 0.0), sites.sd
        for step in np.flatnonzero(sunshine_so_far(since_solstice)[1:] > _LATE_SPRING) + 1:
            # A pillow that fails after melting out is still bare, and still tells of the melt.
            gone = np.isnan(swe[:, step]) & (swe[:, step - 1] < _BARE_MM)
            swe[:, step][gone] = sd[:, step][gone] = 0.0
        bare = swe < np.fmax(sd, _BARE_MM)
        peak, melt = peak_and_melt(swe, bare, since_solstice, snowpack.summer_melt)
        melt += snowpack.winter_loss * sunshine_so_far(since_solstice)[:, None]
        return cls(swe, sd, peak, melt, snowpack)

    def field(self, years: Indices | int, steps: Indices, heights: Heights) -> Field:
        """The ground's SWE at the pairs of year and step that these broadcast to."""
        swe, sd, peak, melt = (
            values[years, steps].reshape(-1, values.shape[2])
            for values in (self.swe, self.sd, self.peak, self.melt)
        )
        ground = _Ground(swe, np.sqrt(peak), np.sqrt(melt), heights, self.snowpack)
        return ground.field(root_errors(peak, sd, 0.5))


@dataclass(frozen=True)
class _Surroundings:
    """What height and aspect do at some places. All are (dates, places)."""

    height: Array
    level: Array
    """The mean root of the peak at the sites around."""
    catch: Array
    peak_trend: Array
    lapse: Array
    """`melt_lapse`, as far as the melt has begun."""
    melt_trend: Array

    def roots(self, layers: Sequence[Prediction]) -> tuple[Array, Array]:
        return layers[0].mean + self.peak_trend, layers[1].mean + self.melt_trend

    def peak_and_melt(self, layers: Sequence[Prediction]) -> tuple[Array, Array]:
        peak, melt = (np.maximum(root, 0.0) ** 2 for root in self.roots(layers))
        return self.catch * peak, melt


@dataclass(frozen=True)
class _Ground:
    """The sites' values are (dates, sites)."""

    swe: Array
    root_peak: Array
    root_melt: Array
    heights: Heights
    snowpack: Snowpack

    def field(self, peak_errors: Array) -> Field:
        surface = Surface(_KERNEL, unknown_mean, self.heights.sites)
        around = self._surroundings(surface.sites)
        peak = self.root_peak - np.maximum(around.peak_trend, -around.level)
        # A site that never had much snow cannot tell how much would have melted.
        telling = self.root_peak**2 >= _LEAST_SHARE_OF_PEAK * around.level**2
        melt = np.where(telling, self.root_melt - around.melt_trend, np.nan)
        layers = [
            _layer(surface, peak, peak_errors, self.root_peak, self.snowpack.peak_kriging),
            _layer(surface, melt, np.zeros(melt.shape), self.root_melt, _MELT_KRIGING),
        ]
        return Field(layers, self._combine, self._mean_alone)

    @property
    def _coldness(self) -> Array | float:
        """Of each site, as the height in km that would be as cold at 38° of latitude."""
        elevation, latitude = self.heights.elevation, self.heights.latitude
        if elevation is None or latitude is None:
            return (_MILD_KM + _COLD_KM) / 2
        return elevation / 1000 + _KM_PER_DEGREE * (np.abs(latitude) - _AT_DEGREES)

    def _surroundings(self, places: Array) -> _Surroundings:
        snowpack, reporting = self.snowpack, np.isfinite(self.swe)
        site_height = np.where(reporting, height_of(self.heights.sites), np.nan)
        at_sites = np.stack(
            [site_height, 0 * self.swe + self._coldness, self.root_peak, self.root_melt]
        )
        base, coldness, level, melted = self.heights.local_means(at_sites, places)
        catch = np.interp(coldness, [_MILD_KM, _COLD_KM], [snowpack.catch, snowpack.cold_catch])
        height = height_of(places) - base
        below = np.minimum(height, 0.0)
        above = _RISE_LEVELS_OFF_KM * np.tanh((height - below) / _RISE_LEVELS_OFF_KM)
        rain = (
            snowpack.rain_below
            * np.maximum(level / _USUAL_ROOT_PEAK, 1.0) ** -snowpack.deep_snow_reach
        )
        profile = snowpack.rise * (above + below) - rain * below**2
        lapse = -snowpack.melt_lapse * np.expm1(-melted / _MELT_ONSET)
        colder = height + snowpack.shade_km * places[:, SHADE]
        return _Surroundings(height, level, catch, level * profile, lapse, -lapse * colder)

    def _mean_alone(self, layers: Sequence[Prediction], places: Array) -> Array:
        around = self._surroundings(places)
        return self._mean(*around.peak_and_melt(layers))

    def _mean(self, peak: Array, melt: Array) -> Array:
        mean = remaining(peak, melt, _CV_WITHIN_A_CELL)
        # Sites that all read the very same snow give the lie to any effect of the terrain.
        uniform = all_alike(self.swe) & (self.swe > 0).any(axis=1)
        mean[uniform] = mean_of_known(self.swe[uniform], 1)[:, None]
        return mean

    def _combine(self, layers: Sequence[Prediction], places: Array) -> Response:
        around = self._surroundings(places)
        (root_peak, root_melt), (peak, melt) = around.roots(layers), around.peak_and_melt(layers)
        mean = self._mean(peak, melt)
        level_bias, rise_bias, melt_bias = self._biases(root_peak, around)
        peak_sd = np.sqrt(layers[0].variance + level_bias**2 + rise_bias**2)
        melt_sd = np.sqrt(layers[1].variance + melt_bias**2)
        # Slopes are averaged over those errors, lest ground just beyond the snow line seem sure.
        by_peak = 2 * around.catch * positive_part(root_peak, peak_sd)[1]
        by_melt = -2 * positive_part(root_melt, melt_sd)[1]
        spread = np.sqrt((by_peak * peak_sd) ** 2 + (by_melt * melt_sd) ** 2)
        snowy, first, second = positive_part(peak - melt, spread)
        by_peak, by_melt = snowy * by_peak, snowy * by_melt
        variance = np.maximum(second - 2 * mean * first + mean**2, 0.0) + _LEAST_SD_MM**2
        biases = [by_peak * level_bias, by_peak * rise_bias, by_melt * melt_bias]
        return Response(
            Estimate.of(Prediction(mean, variance)),
            [by_peak, by_melt],
            [*biases, np.full(mean.shape, _LEAST_SD_MM)],
        )

    def _biases(self, root_peak: Array, around: _Surroundings) -> tuple[Array, Array, Array]:
        """The errors that all places share: two in the root of the peak, one in the melt's."""
        snowpack = self.snowpack
        low = np.clip(-around.height, 0.0, 1.5)
        unknown_km = _UNKNOWN_HEIGHT_KM if self.heights.elevation is None else 0.0
        return (
            np.hypot(snowpack.peak_bias, snowpack.rise * unknown_km) * np.maximum(root_peak, 0.0),
            snowpack.rise_bias * around.level * np.clip(around.height, -1.0, 1.0) * (1 + low),
            np.hypot(np.hypot(_MELT_BIAS_KM, unknown_km / 3), _LOW_GROUND_DOUBT * low)
            * around.lapse,
        )


def _layer(surface: Surface, residuals: Array, errors: Array, roots: Array, doubt: float) -> Layer:
    layer = root_layer(surface, residuals, errors, _USUAL_SCATTER * mean_of_known(roots, 1))
    return replace(layer, scales=doubt**2 * layer.scales)
