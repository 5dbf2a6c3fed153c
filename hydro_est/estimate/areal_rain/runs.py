"""A fitted model set to a record. Its two kinds answer the same questions."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.areal.auto.areas import over_areas
from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.neighbours import pieces
from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.gauge_filter import fixes_drift
from hydro_est.core.areal.rain_model import RainEstimate, RainEstimator, RainModel
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.errors import InputError
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.standardize.areal_rain.sources import radar_of, sources_of
from hydro_est.store.job import Job
from hydro_est.store.rain_model import read_step_model

_WARM_UP_STEPS = 200
_PIECE_ENTRIES = 4_000_000
_DEPTHS = ("mean", "sd", "lower", "upper", "clipped")


@dataclass(frozen=True)
class LinearRun:
    model: RainModel
    record: GaugeRecord
    rows: Indices
    """Of the record's gauges among the series' sites."""

    def over(self, areas: Areas, steps: slice) -> RainEstimate:
        """With working memory that does not grow with the record."""
        estimator, (readings, lead) = self._estimator(areas), self._warmed(steps)
        whole = [np.empty((len(readings), len(areas)), kind) for kind in (*[float] * 4, bool)]
        size, state = max(_PIECE_ENTRIES // max(len(areas), readings.shape[1]), 1), None
        for start in range(0, len(readings), size):
            piece = estimator.run(readings[start : start + size], state)
            for values, name in zip(whole, _DEPTHS, strict=True):
                values[start : start + size] = getattr(piece, name)
            state = piece.state
        mean, sd, lower, upper, clipped = (values[lead:] for values in whole)
        return RainEstimate(mean, sd, lower, upper, clipped, state)

    def at(self, cells: Points, steps: slice) -> Array:
        """(steps, cells)."""
        readings, lead = self._warmed(steps)
        rain = np.empty((len(readings) - lead, len(cells)), np.float32)
        for part in pieces(len(cells), max(readings.shape)):
            rain[:, part] = self._estimator(cells[part]).run(readings).mean[lead:]
        return rain

    def total(self, cells: Points, steps: slice) -> Array:
        return self._estimator(self.record.gauges[:1]).total(*self._warmed(steps), cells)

    def without(self, readings: Mask) -> Self:
        """`readings` are (sites, steps)."""
        kept = np.where(readings[self.rows].T, np.nan, self.record.readings)
        return replace(self, record=replace(self.record, readings=kept))

    def uses_later_readings(self) -> Mask:
        return np.zeros(len(self.record.readings), bool)

    def _estimator(self, targets: Areas | Points) -> RainEstimator:
        return RainEstimator(self.model, self.record.gauges, targets, screen=False)

    def _warmed(self, steps: slice) -> tuple[Array, int]:
        """The readings from a little earlier, and by how many steps."""
        lead = min(steps.start, _WARM_UP_STEPS)
        return self.record.readings[steps.start - lead : steps.stop], lead


@dataclass(frozen=True)
class AutoRun:
    estimator: AutoEstimator

    def over(self, areas: Areas, steps: slice) -> RainEstimate:
        return over_areas(self.estimator, areas, np.arange(steps.start, steps.stop))

    def at(self, cells: Points, steps: slice) -> Array:
        return np.vstack([rain.astype(np.float32) for rain in self._in_pieces(cells, steps)])

    def total(self, cells: Points, steps: slice) -> Array:
        return np.sum([np.nansum(rain, axis=0) for rain in self._in_pieces(cells, steps)], axis=0)

    def without(self, readings: Mask) -> Self:
        sources = self.estimator.sources
        kept = replace(sources, rain=np.where(readings.T, np.nan, sources.rain))
        return replace(self, estimator=replace(self.estimator, sources=kept))

    def uses_later_readings(self) -> Mask:
        """For each step: whether a longer total that ends later, or a later radar frame, counts."""
        radar, sources = self.estimator.model.radar, self.estimator.sources
        ahead = radar and sources.radar and radar.view.lead_seconds < sources.radar.delay_seconds
        later = np.full(len(sources.rain), bool(ahead))
        if totals := sources.totals:
            later |= ((totals.length > 0) & np.isnan(totals.amount)).any(axis=1)
        return later

    def _in_pieces(self, cells: Points, steps: slice) -> Iterator[Array]:
        every = np.arange(steps.start, steps.stop)
        for part in pieces(len(every), len(cells)):
            yield self.estimator.at(cells.coordinates, every[part]).mean


Run = LinearRun | AutoRun


@contextmanager
def open_run(job: Job[ArealRainStudy], series: xr.Dataset) -> Iterator[Run]:
    model = read_step_model(job.paths.fit(job.model_name))
    if isinstance(model, RainModel):
        record = GaugeRecord.of(series, job.model.has_drift)
        if not fixes_drift(record.gauges):
            raise InputError("an elevation drift needs two gauges at different elevations.")
        yield LinearRun(model, record, series.indexes["site"].get_indexer(record.names))
    else:
        with radar_of(job, series) as radar:
            sources = sources_of(series, radar, real_time=job.model.real_time)
            yield AutoRun(AutoEstimator(model, sources))
