"""One model of a study, calibrated for every interval, and its stored form."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from pydantic import TypeAdapter

from hydro_est.core.station.splitting import SplitRule
from hydro_est.fit.station_rain.forecaster import Forecaster
from hydro_est.fit.station_rain.neighbours import NeighbourSplitter
from hydro_est.fit.station_rain.splitter import Splitter


@dataclass(frozen=True)
class StationFit:
    forecasters: dict[str, Forecaster]
    """By task."""
    splitter: Splitter
    neighbours: NeighbourSplitter | None = None
    """None if the split is even, or no site has another's hours within reach."""

    def details(self) -> dict[str, Any]:
        return {name: part for name, part in asdict(self).items() if part is not None}

    @classmethod
    def from_details(cls, details: dict[str, Any]) -> Self:
        forecasters = {task: Forecaster(**own) for task, own in details["forecasters"].items()}
        smoother, rules, resolution = details["splitter"].values()
        rules = {
            name: {int(length): SplitRule(**rule) for length, rule in by_length.items()}
            for name, by_length in rules.items()
        }
        splitter = Splitter(smoother and Forecaster(**smoother), rules, resolution)
        stored = details.get("neighbours")
        neighbours = stored and TypeAdapter(NeighbourSplitter).validate_python(stored)
        return cls(forecasters, splitter, neighbours)


def nearest(forecasters: dict[str, Forecaster], hours: int) -> Forecaster:
    """The forecaster that was calibrated on totals most like these in length."""
    return min(forecasters.values(), key=lambda own: abs(np.log(own.hours / hours)))
