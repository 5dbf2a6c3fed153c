"""One site of series.nc, as the later steps use it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
import xarray as xr

from hydro_est.config.station_rain import COEFFICIENTS, WEATHER, whole_hours
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.station.rain_signs import weather_signs
from hydro_est.core.station.totals import Totals
from hydro_est.standardize.station_rain.periods import CALIBRATION, SCORING


@dataclass(frozen=True)
class Record:
    """All but `totals` have one entry an hour."""

    site: str
    time: np.ndarray
    totals: Totals
    drivers: dict[str, Array]
    """Those of the weather and of f, h and phi that the study has."""
    period: Indices
    storm: Indices

    @property
    def midnight(self) -> int:
        """The place, on the record's axis, of the first hour of 1970."""
        return -int((self.time[0] - np.timedelta64(30, "m")).astype("M8[h]").astype(int))

    def weather_signs(self) -> Array:
        unknown = np.full(len(self.time), np.nan)
        return weather_signs(*(self.drivers.get(name, unknown) for name in WEATHER))

    def take(self, kept: Mask) -> "Record":
        """Some of the totals and their hours, joined end to end."""
        hours = self.totals.each_step(kept)
        drivers = {name: values[hours] for name, values in self.drivers.items()}
        time, period, storm = self.time[hours], self.period[hours], self.storm[hours]
        return Record(self.site, time, self.totals.take(kept), drivers, period, storm)

    @staticmethod
    def joined(parts: "list[Record]") -> "Record":
        def join(path: str) -> np.ndarray:
            return np.concatenate(list(map(attrgetter(path), parts)))

        totals = Totals(join("totals.values"), join("totals.lengths"))
        names = parts[0].drivers
        drivers = {name: np.concatenate([part.drivers[name] for part in parts]) for name in names}
        return Record("", join("time"), totals, drivers, join("period"), join("storm"))

    def for_calibration(self) -> "Record":
        """The record with no rain left in it but the calibration period's."""
        own = self.period == CALIBRATION
        return replace(self, totals=self.totals.only(own), storm=self.storm * own)

    def blocks(self, hours: int) -> Totals:
        """The totals summed to `hours`: from midnight UTC, or in step with longer readings."""
        totals = self.totals
        fitting = totals.known & (totals.lengths > 1) & (hours % totals.lengths == 0)
        if 2 * totals.lengths[fitting].sum() > totals.lengths[totals.known].sum():
            step = np.bincount(totals.lengths[fitting]).argmax()
            phase = np.bincount(totals.first[fitting] % step).argmax()
            return totals.coarsened(hours, int(phase))
        return totals.coarsened(hours, self.midnight)

    def in_storms(self, blocks: Totals, hours: int, period: int = SCORING) -> Mask:
        """The known blocks of full length that lie in one period and touch a storm."""
        full = blocks.known & (blocks.lengths == hours)
        return full & blocks.all(self.period == period) & blocks.any(self.storm > 0)


def records(series: xr.Dataset) -> Iterator[Record]:
    names = [name for name in (*WEATHER, *COEFFICIENTS) if name in series]
    for row, site in enumerate(series["site"].to_numpy()):
        totals = Totals.from_ends(series["precipitation"].data[row], series["hours"].data[row])
        drivers = {name: series[name].data[row] for name in names}
        period, storm = series["period"].data, series["storm"].data[row]
        yield Record(str(site), series["time"].to_numpy(), totals, drivers, period, storm)


def tasks(series: xr.Dataset) -> dict[str, int]:
    """The name of each forecast task, and its hours."""
    return {name: whole_hours(name) for name in json.loads(series.attrs["intervals"])}
