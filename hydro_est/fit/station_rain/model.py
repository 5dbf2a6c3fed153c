"""One model of a study, calibrated for every interval, and its stored form."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from hydro_est.core.station.splitting import SplitRule
from hydro_est.fit.station_rain.forecaster import Forecaster
from hydro_est.fit.station_rain.splitter import Splitter


@dataclass(frozen=True)
class StationFit:
    forecasters: dict[str, Forecaster]
    """By task."""
    splitter: Splitter

    def details(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_details(cls, details: dict[str, Any]) -> Self:
        forecasters = {task: Forecaster(**own) for task, own in details["forecasters"].items()}
        smoother, rules, resolution = details["splitter"].values()
        rules = {
            name: {int(length): SplitRule(**rule) for length, rule in by_length.items()}
            for name, by_length in rules.items()
        }
        return cls(forecasters, Splitter(smoother and Forecaster(**smoother), rules, resolution))


def nearest(forecasters: dict[str, Forecaster], hours: int) -> Forecaster:
    """The forecaster that was calibrated on totals most like these in length."""
    return min(forecasters.values(), key=lambda own: abs(np.log(own.hours / hours)))
