"""The tests of a network's sites against each other, and what validation may know of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
import xarray as xr

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.screening.verdicts import Finding, set_aside
from hydro_est.screen.ledger import Ledger, Series, only_once
from hydro_est.store.flags import Flag
from hydro_est.store.folds import FOLDS, fold_of


@dataclass(frozen=True)
class Network:
    """A (site, time) variable of a series, as the core's tests take it."""

    series: xr.Dataset
    variable: str
    ledger: Ledger

    @property
    def values(self) -> Array:
        return self.series[self.variable].to_numpy()

    @property
    def xy(self) -> Array:
        return np.column_stack([self.series["x_km"], self.series["y_km"]])

    def trusted(self, reach: tuple[float, float]) -> Mask:
        """`reach` is the seconds before and after its stamp in which a step's readings lie."""
        times, sites = self.series["time"].to_numpy(), self.series.indexes["site"]
        return np.array(
            [self.ledger.during("trust", site, self.variable, times, reach) for site in sites]
        )

    def judged(self, findings: list[Finding], hours_a_step: float = 24.0) -> xr.Dataset:
        """The series with the findings entered, flagged and, where wrong, set aside."""
        values, times = self.values, self.series["time"].to_numpy()
        flags = self.series["flag"].to_numpy().copy()
        findings = only_once(findings, np.isnan(values))
        for finding in findings:
            for row in np.flatnonzero(finding.verdicts.any(axis=1)):
                read = np.isfinite(values[row])
                own = Series(
                    self.series.indexes["site"][row], self.variable, times[read], values[row, read]
                )
                expected = None if finding.expected is None else finding.expected[row, read]
                size = finding.sizes.get(int(row), 0.0) * (
                    hours_a_step if finding.kind == "clock" else 1.0
                )
                flags[row, read] |= self.ledger.enter(
                    own, Finding(finding.kind, finding.verdicts[row, read], expected), size
                )
        wrong = set_aside(findings, values.shape)
        flags[wrong] |= Flag.IN_CONTEXT.value
        screened = self.series[self.variable].copy(data=np.where(wrong, np.nan, values))
        return self.series.assign(
            {self.variable: screened, "flag": self.series["flag"].copy(data=flags)}
        )


def in_each_fold(aside: Callable[[Mask], Mask], sites: int) -> np.ndarray:
    """Bit k marks what is set aside when the sites of fold k are judged, but bear no witness."""
    folds = fold_of(np.arange(sites))
    bits = (aside(folds != fold).astype(np.uint8) << fold for fold in range(min(sites, FOLDS)))
    return reduce(np.bitwise_or, bits)
