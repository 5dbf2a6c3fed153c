"""Plant faults in the five regions' pillows, and see what screening finds and what it saves.

./run python -m benchmarks.accuracy.screening_snow

Each trial spoils one site in every test winter. The basin's snow is `auto`'s map of the ground on
1 April, fitted once on the records as they are.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.snow import SnowStudy
from hydro_est.core.screening.snow import screen_snow
from hydro_est.core.screening.verdicts import set_aside
from hydro_est.estimate.snow import mapped_model_of
from hydro_est.pipeline.execute import run_step
from hydro_est.standardize.cube import build_cube
from hydro_est.store.job import Job
from hydro_est.store.layout import Layout
from hydro_est.store.readings import read_readings
from tests.places import SHARED
from tests.studies import shared_settings

REGIONS = ("san_juan", "yampa", "boise", "tahoe", "cascades")
APRIL = 182
MATERIAL_MM = 50
"""A planted reading counts as a fault if it is further than this from the true one."""


def _from(start, spoilt, swe):
    return np.where(np.arange(len(swe)) >= start, spoilt, swe)


def _spike(swe, start):
    return np.where(np.abs(np.arange(len(swe)) - APRIL) <= start % 3, 10 * swe, swe)


def _creep(swe, start, mm_a_day):
    crept = np.maximum(swe + mm_a_day * (np.arange(len(swe)) - start), 0)
    return _from(start, np.where(swe > 0, crept, swe), swe)


FAULTS = {
    "slipped decimal": _spike,
    "zero from mid-winter": lambda swe, start: _from(start, 0 * swe, swe),
    "zero all winter": lambda swe, _: 0 * swe,
    "stuck": lambda swe, start: _from(start, 0 * swe + swe[start], swe),
    "drift, +3 mm a day": lambda swe, start: _creep(swe, start, 3),
    "drift, -3 mm a day": lambda swe, start: _creep(swe, start, -3),
    "x2.54 from mid-winter": lambda swe, start: _from(start, 2.54 * swe, swe),
    "x2.54 all winter": lambda swe, _: 2.54 * swe,
    "x10 all winter": lambda swe, _: 10 * swe,
    "/10 all winter": lambda swe, _: swe / 10,
    "/25.4 from mid-winter": lambda swe, start: _from(start, swe / 25.4, swe),
}


class Region:
    def __init__(self, name, folder):
        settings = shared_settings(SHARED, "five_regions", name)
        settings |= {"grid": {"cell_km": 8}, "models": {"auto": {"method": "auto"}}}
        self.study, paths = SnowStudy.model_validate(settings), Layout(folder)
        for step in ("read", "domain", "standardize"):
            run_step(step, self.study, paths)
        run_step("fit", self.study, paths, "auto")
        self.mapped = mapped_model_of(Job(name, self.study, paths, "auto"))
        self.daily = xr.load_dataset(paths.series)["swe"]
        table = read_readings(paths.readings).table.pivot(index="site", columns="time")["value"]
        days = self.daily.indexes["time"]
        self.swe = _possible(table.reindex(self.daily["site"].values, columns=days).to_numpy())
        self.year = np.asarray(days.year + (days.month >= 10))
        self.water_day = np.asarray(
            (days - pd.to_datetime([f"{y - 1}-10" for y in self.year])).days
        )

    def aside(self, swe, hindsight=True):
        sites, reference = self.mapped.winters, (self.year >= 1991) & (self.year <= 2010)
        findings = screen_snow(
            swe, self.water_day, sites.xy, sites.elevation, reference=reference, hindsight=hindsight
        )
        return set_aside(findings, swe.shape)

    def planted(self, fault, random):
        swe = self.swe.copy()
        for year in range(2011, 2026):
            site, days = random.integers(len(swe)), self.year == year
            swe[site, days] = fault(swe[site, days], random.integers(75, 150))
        return _possible(swe)

    def basin_snow(self, swe):
        """On 1 April of each test year."""
        cube = build_cube(self.daily.copy(data=swe), self.study.season, self.study.years, "")
        mapped = replace(self.mapped, cube=cube)
        years = np.isin(cube["year"], range(2011, 2026))
        snow = mapped.from_sites(years, [mapped.winters.season[-1]]).at(mapped.area.places).mean
        cover = mapped.domain.cover_km2
        return np.average(snow, axis=1, weights=cover.sum(axis=0) if cover.shape[0] else None)


def _possible(swe):
    return np.where((swe < -25) | (swe > 8000), np.nan, np.maximum(swe, 0))


def trials(region, random):
    clean, aside_anyway = region.basin_snow(region.swe), region.aside(region.swe)
    for name, fault in {"none": lambda swe, _: swe, **FAULTS}.items():
        swe = region.planted(fault, random)
        error = np.abs(swe - region.swe)
        aside, at_once = region.aside(swe), region.aside(swe, hindsight=False)
        bad, sound = error > MATERIAL_MM, error == 0
        moves = [
            100 * np.abs(region.basin_snow(values) / clean - 1)
            for values in (swe, np.where(aside, np.nan, swe))
        ]
        false_alarms = aside if name == "none" else aside & ~aside_anyway
        yield {
            "fault": name,
            "found %": 100 * aside[bad].mean() if bad.any() else np.nan,
            "without hindsight %": 100 * at_once[bad].mean() if bad.any() else np.nan,
            "false alarms %": 100 * false_alarms[sound].mean(),
            "basin moves %": moves[0].mean(),
            "screened %": moves[1].mean(),
            "screened, worst year %": moves[1].max(),
        }


def main():
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        regions = (Region(name, Path(folder) / name) for name in REGIONS)
        rows = pd.DataFrame(row for region in regions for row in trials(region, random))
    summary = dict.fromkeys(rows.columns[1:], "mean") | {"screened, worst year %": "max"}
    print(rows.groupby("fault", sort=False).agg(summary).round(2).to_string())
    print("A fault's false alarms are those that it adds to the first row's.")


if __name__ == "__main__":
    main()
