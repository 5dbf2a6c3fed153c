"""The task `left_out_gauge`: each gauge from the others, throughout the test steps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

from hydro_est.config.areal_rain import AutoRainModel, StepModel
from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.model import AutoRain, Sources
from hydro_est.core.areal.auto.neighbours import MOST
from hydro_est.core.areal.gauge_filter import fixes_drift
from hydro_est.core.areal.radar import Radar
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.areal.rain_model import RainEstimator, RainModel, gauges_around
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.fit.areal_rain import fit_step_model
from hydro_est.standardize.areal_rain.long_totals import in_long_totals, with_repeats
from hydro_est.standardize.areal_rain.record import GaugeRecord, as_validation_sees
from hydro_est.standardize.areal_rain.sources import sources_of
from hydro_est.store.folds import FOLDS, before_context, fold_of
from hydro_est.validate.scores import DEPTH_COLUMNS

_Predictions = Iterator[tuple[int, Array]]
"""A site's row, and its mean, sd, lower and upper at each step."""


@dataclass(frozen=True)
class LeftOut:
    settings: StepModel
    series: xr.Dataset
    radar: Radar | None = None

    def one_by_one(self, model: RainModel | AutoRain) -> pd.DataFrame:
        """One row for each reading that the other gauges can predict, dry ones included.

        The readings that screening set aside are predicted too, and marked `set_aside`.
        """
        nobody, seen = np.zeros(len(self._observed), bool), self._radar_at_sites(model)
        folds = (self._predict(model, fold, nobody, seen) for fold in self._folds)
        return self._table(each for fold in folds for each in fold)

    def in_folds(self, field: RainField | None = None) -> pd.DataFrame:
        """Likewise where no steps can be spared: the model is fitted anew without each fold."""
        return self._table(each for fold in self._folds for each in self._refitted(fold, field))

    @cached_property
    def _observed(self) -> Array:
        values = before_context(self.series, "precipitation")
        return np.where(in_long_totals(self.series), np.nan, values)

    @cached_property
    def _folds(self) -> dict[int, Indices]:
        rows = np.flatnonzero(np.isfinite(self._observed).any(axis=1))
        return {fold: own for fold in range(FOLDS) if len(own := rows[fold_of(rows) == fold])}

    def _hidden(self, rows: Indices | int) -> Mask:
        return with_repeats(self.series, np.isin(np.arange(len(self._observed)), rows))

    def _refitted(self, fold: int, field: RainField | None) -> _Predictions:
        hidden = self._hidden(self._folds[fold])
        others = self.series.isel(site=~hidden)
        record = GaugeRecord.of(others, self.settings.has_drift, as_validation_sees(others, fold))
        if np.isfinite(self._observed[~hidden]).any() and fixes_drift(record.gauges):
            model, _ = fit_step_model(self.settings, others, self.radar, fold, field)
            yield from self._predict(model, fold, hidden, self._radar_at_sites(model))

    def _radar_at_sites(self, model: RainModel | AutoRain) -> Array | None:
        if isinstance(model, RainModel) or not (model.radar and self.radar):
            return None
        xy = np.column_stack([self.series["x_km"], self.series["y_km"]])
        return model.radar.view.at(self.radar, np.arange(self.series.sizes["time"]), xy)

    def _predict(
        self, model: RainModel | AutoRain, fold: int, hidden: Mask, seen: Array | None
    ) -> _Predictions:
        if isinstance(model, RainModel):
            yield from self._by_linear_model(model, fold, hidden)
            return
        assert isinstance(self.settings, AutoRainModel)
        sources = sources_of(self.series, None, real_time=self.settings.real_time, fold=fold)
        for row in self._folds[fold]:
            others = _sources_around(row, sources, hidden | self._hidden(row))
            if len(others):
                here, there = (None, None) if seen is None else (seen[:, [row]], seen[:, others])
                estimator = AutoEstimator(model, sources.of_gauges(others), there)
                rain = estimator.at(sources.xy[[row]], np.arange(len(sources.rain)), here)
                yield row, np.hstack([rain.mean, np.sqrt(rain.variance), *model.interval(rain)]).T

    def _by_linear_model(self, model: RainModel, fold: int, hidden: Mask) -> _Predictions:
        values = before_context(self.series, "precipitation")
        record = GaugeRecord.of(self.series, self.settings.has_drift, values)
        rows = self.series.indexes["site"].get_indexer(record.names)
        record = replace(record, readings=as_validation_sees(self.series, fold)[rows].T)
        for row in self._folds[fold]:
            gauge = int(np.searchsorted(rows, row))
            others = gauges_around(gauge, record.gauges, model, (hidden | self._hidden(row))[rows])
            if fixes_drift(record.gauges[others]):
                estimator = RainEstimator(
                    model, record.gauges[others], record.gauges[[gauge]], screen=False
                )
                rain = estimator.run(record.readings[:, others])
                yield row, np.hstack([rain.mean, rain.sd, rain.lower, rain.upper]).T

    def _table(self, predictions: _Predictions) -> pd.DataFrame:
        depths = np.full((len(DEPTH_COLUMNS), *self._observed.shape), np.nan)
        depths[0] = self._observed
        for row, predicted in predictions:
            depths[1:, row] = predicted
        site, step = np.nonzero(np.isfinite(depths[:2]).all(axis=0))
        return pd.DataFrame(
            {
                "site": pd.array(self.series["site"].to_numpy(), dtype="str")[site],
                "time": self.series["time"].to_numpy()[step],
                **dict(zip(DEPTH_COLUMNS, depths[:, site, step], strict=True)),
                "set_aside": np.isnan(self.series["precipitation"].to_numpy()[site, step]),
            }
        )


def _sources_around(row: int, sources: Sources, hidden: Mask) -> Indices:
    """The nearest gauges of either kind, which are all that `auto` would listen to."""
    distance = cdist(sources.xy[[row]], sources.xy)[0]
    kinds = (gauges[~hidden[gauges]] for gauges in (sources.timed, sources.untimed))
    nearest = [gauges[np.argsort(distance[gauges], kind="stable")[:MOST]] for gauges in kinds]
    return np.union1d(*nearest)
