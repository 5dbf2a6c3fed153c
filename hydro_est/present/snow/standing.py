"""How the latest winter stands against earlier ones, and where it is heading: tables, in mm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.core.arrays import Z90, Array, Mask, mean_of_known
from hydro_est.core.snow import normals
from hydro_est.core.snow.normals import is_telling, percent_of, percentile_among, quantile_of_known
from hydro_est.core.snow.outlook import LEVELS, chance_of_reaching, outlook, peak_outlook
from hydro_est.errors import InputError

EXCEEDANCES = {f"exceed_{chance}": chance for chance in (90, 70, 50, 30, 10)}
_MONTHS_TO_THE_END_OF_WINTER = 6
_OF_THE_USUAL_PEAK = 0.9  # a winter must be known on a day that usually has this much


@dataclass(frozen=True)
class Standing:
    current: xr.Dataset
    """As the `current` step writes it."""
    span: tuple[int, int] | None
    """The study's `normal`."""

    @property
    def today(self) -> pd.Timestamp:
        return self.current.indexes["time"][-1]

    @property
    def end_of_winter(self) -> pd.Timestamp:
        """1 April, or 1 October in the south."""
        return self.current.indexes["date"][0] + pd.DateOffset(months=_MONTHS_TO_THE_END_OF_WINTER)

    @property
    def so_far(self) -> Array:
        """(days, basins), with the same surveys on all days, as the earlier winters have."""
        return self.current["basin_swe_hindsight"].to_numpy()

    @cached_property
    def earlier(self) -> Array:
        """(winters, days of the year, basins)."""
        return self.current["earlier_swe"].to_numpy().astype(float)

    @cached_property
    def _saw_its_peak(self) -> Mask:
        """Not so a winter whose record starts in spring or stops in January."""
        usual = np.nan_to_num(mean_of_known(self.earlier, (0, 2)))
        near_the_peak = self.earlier[:, usual >= _OF_THE_USUAL_PEAK * usual.max()]
        return np.isfinite(near_the_peak).sum(axis=(1, 2)) > 0

    @cached_property
    def _is_normal(self) -> Mask:
        years, chosen = self.current["year"].to_numpy(), self._saw_its_peak.copy()
        chosen[chosen] = normals.normal_winters(years[chosen], self.span)
        if self.span and chosen.sum() < normals.FEWEST_WINTERS:
            raise InputError(
                f"normal: {self.span[0]}-{self.span[1]} holds {chosen.sum()} of the winters before "
                f"the latest, which are {_years(years)}. A normal needs {normals.FEWEST_WINTERS}: "
                "widen it, or leave it out."
            )
        return chosen

    @property
    def normal_years(self) -> str:
        return _years(self.current["year"].to_numpy()[self._is_normal])

    @property
    def earlier_years(self) -> str:
        return _years(self.current["year"].to_numpy()[self._saw_its_peak])

    @cached_property
    def normal(self) -> Array:
        """(days of the year, basins)."""
        return quantile_of_known(self.earlier[self._is_normal], 0.5)

    @cached_property
    def usual_peak(self) -> Array:
        """NaN where the record stops before the snow falls away, or starts after it has risen."""
        peaks = quantile_of_known(np.fmax.reduce(self.earlier[self._is_normal], axis=1), 0.5)
        return np.where([_rises_and_falls(days) for days in self.normal.T], peaks, np.nan)

    @cached_property
    def days(self) -> pd.DataFrame:
        """tables/current.csv."""
        mean, sd = (self.current[name].to_numpy() for name in ("basin_swe", "basin_swe_sd"))
        so_far, normal, peak = self.so_far, self.normal[: len(mean)], self.usual_peak
        as_known_then = np.divide(mean, so_far, out=np.ones_like(mean), where=so_far > 0)
        columns = {
            "mean": mean,
            "sd": sd,
            "lower": np.maximum(mean - Z90 * sd, 0.0),
            "upper": mean + Z90 * sd,
            "volume_m3": mean * 1000 * self.current["basin_area"].to_numpy(),
            "normal": normal * as_known_then,
            "percent_of_normal": percent_of(so_far, normal, peak),
            "percentile": percentile_among(so_far, self.earlier[:, : len(mean)]),
            "percent_of_peak": percent_of(so_far, peak, peak),
            "week_change": pd.DataFrame(so_far).diff(7).to_numpy(),
        }
        rows = pd.MultiIndex.from_product([self.current.indexes[key] for key in ("basin", "time")])
        table = pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, rows)
        return table.dropna(subset="mean").reset_index()

    @cached_property
    def outlook(self) -> pd.DataFrame:
        """tables/outlook.csv. A target that is past, or has too few winters, has no row."""
        rows = [row for basin in range(self.so_far.shape[1]) for row in self._outlook_of(basin)]
        columns = ["basin", "issued", "target", *EXCEEDANCES, "normal", "chance_of_normal"]
        return pd.DataFrame(rows, columns=columns).dropna(subset="exceed_50")

    def _outlook_of(self, basin: int) -> list[tuple[object, ...]]:
        so_far, earlier = self.so_far[:, basin], self.earlier[self._saw_its_peak, :, basin]
        end, peak = self.current.indexes["date"].get_loc(self.end_of_winter), self.usual_peak[basin]
        targets = {}
        if self.today < self.end_of_winter:
            quantiles = outlook(so_far[-1], earlier[:, len(so_far) - 1], earlier[:, end])
            targets[f"{self.end_of_winter:%Y-%m-%d}"] = quantiles, self.normal[end, basin]
        if np.isfinite(peak):
            targets["peak"] = peak_outlook(so_far, earlier), peak
        name = self.current.indexes["basin"][basin]
        return [
            (name, self.today, key, *_summed_up(*found, peak)) for key, found in targets.items()
        ]

    def together(self) -> "Standing":
        """The basins as one. Their errors are taken to be shared, which can only overstate them."""
        area = self.current["basin_area"]
        amounts = self.current[["basin_swe", "basin_swe_sd", "basin_swe_hindsight", "earlier_swe"]]
        whole = (amounts * area).sum("basin", skipna=False) / area.sum()
        whole = whole.assign(basin_area=area.sum()).expand_dims(basin=[f"All {len(area)} basins"])
        return Standing(whole.transpose(..., "basin"), self.span)


def _rises_and_falls(days: Array) -> bool:
    known = days[np.isfinite(days)]
    return bool(len(known) and known[[0, -1]].max() <= _OF_THE_USUAL_PEAK * known.max())


def _summed_up(quantiles: Array, normal: float, usual_peak: float) -> list[float]:
    levels = 1 - np.array(list(EXCEEDANCES.values())) / 100
    chance = chance_of_reaching(normal, quantiles) if is_telling(normal, usual_peak) else np.nan
    return [*np.interp(levels, LEVELS, quantiles), normal, round(100 * chance, 0)]


def _years(years: np.ndarray) -> str:
    return "–".join(map(str, dict.fromkeys(years[[0, -1]]))) if len(years) else "none"
