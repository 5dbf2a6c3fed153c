"""Splits that draw on the neighbours' hours, and how the rules for that are learnt."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydro_est.core.areal.auto.fitting import fit_auto_rain
from hydro_est.core.areal.auto.model import AutoRain, Sources
from hydro_est.core.arrays import Array, Mask
from hydro_est.core.station.blending import BlendRule, blend, fit_blend
from hydro_est.core.station.neighbour_hints import Hints, are_reported, hints
from hydro_est.core.station.rain_distributions import Part
from hydro_est.core.station.totals import Totals
from hydro_est.fit.station_rain.split_defaults import DEFAULT_BLENDS
from hydro_est.fit.station_rain.splitter import SPLIT_HOURS, Splitter, hidden_totals
from hydro_est.standardize.station_rain.network import Network
from hydro_est.standardize.station_rain.periods import CALIBRATION
from hydro_est.standardize.station_rain.record import Record, records

Lesson = tuple[Hints, Array]
"""Totals of one length, and the rain that was hidden in them."""


@dataclass(frozen=True)
class NeighbourSplitter:
    rain: AutoRain
    """Estimates an hour at a gauge from the others."""
    rules: dict[int, BlendRule]
    """By the total's length."""

    def refined(self, own: Part, hours: Mask, totals: Totals, around: Sources) -> tuple[Part, Mask]:
        """The split of these hours, and which of them drew on neighbours. The rest keep `own`."""
        found, used = _hints(self.rain, own, hours, totals, around)
        if found is None:
            return own, used
        blended = blend(found, self.rules)
        share, concentration = own.share.copy(), own.concentration.copy()
        share[used], concentration[used] = blended.share, blended.concentration
        return Part(own.total, share, concentration), used


def _hints(
    model: AutoRain, own: Part, hours: Mask, totals: Totals, around: Sources
) -> tuple[Hints | None, Mask]:
    chosen = totals.all(hours) & are_reported(totals, around)
    used = totals.each_step(chosen)[hours]
    return hints(model, around, totals, chosen, own.share[used]) if used.any() else None, used


def learn_neighbours(series: xr.Dataset, splitter: Splitter) -> tuple[NeighbourSplitter, int]:
    """Hide each gauge's calibration hours in totals, and learn to find them from the others'.

    Also returns the number of totals learnt from. With none, the rules are the defaults.
    """
    network = Network.of(series, for_calibration=True)
    model = fit_auto_rain(network.sources(), 3600)
    taught = [
        lesson
        for site, record in enumerate(records(series))
        if site in network.hourly
        for lesson in lessons(
            model, splitter, record, network.around(site, hidden=True), series.sizes["site"]
        )
    ]
    rules = learn_blends(taught, splitter.resolution, DEFAULT_BLENDS)
    return NeighbourSplitter(model, rules), sum(len(found.doubts) for found, _ in taught)


def lessons(
    model: AutoRain, splitter: Splitter, whole: Record, around: Sources, sites: int
) -> Iterator[Lesson]:
    record = whole.for_calibration()
    for length in SPLIT_HOURS if len(around.xy) else ():
        blocks, chosen = hidden_totals(record, length, CALIBRATION, sites)
        for hours, own in splitter.parts(blocks, record, chosen) if chosen.any() else ():
            found, used = _hints(model, own, hours, blocks, around)
            if found is not None:
                yield found, record.totals.single_steps()[hours][used]


def learn_blends(
    taught: Iterable[Lesson], resolution: float, priors: dict[int, BlendRule]
) -> dict[int, BlendRule]:
    by_length: dict[int, list[Lesson]] = {}
    for found, rain in taught:
        by_length.setdefault(int(found.totals.lengths[0]), []).append((found, rain))
    rules = dict(priors)
    for length, own in by_length.items():
        found, rain = Hints.joined([h for h, _ in own]), np.concatenate([r for _, r in own])
        rules[length] = fit_blend(found, rain, resolution, priors[length])
    return rules
