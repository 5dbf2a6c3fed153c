"""Score `auto` at left-out gauges against the radar adjusters of wradlib and mergeplg.

Gothenburg: each gauge from the others, and each half of the record with a fit to the other half.
Germany: one hour in ten seeded folds of gauges, with a fit made without the fold.

Every method is scored on the same rows: readings that screening kept and the radar saw, in hours
when some gauge is wet. `ratio` is the RMSE over ordinary kriging's; `unscreened` is that ratio with
the readings that screening set aside scored too.

The peers get the same screened gauges, and the same radar on our cells, unshifted. They run with
their defaults and, where they krige, also with a variogram `fitted` without the scored rows. Where
a peer gives no finite number the raw radar stands in, and `filled` counts those rows. A negative
estimate counts as zero.

The peers are no dependency of ours. Install them in an environment that can also import hydro_est:

    pip install wradlib==2.9.6 mergeplg==0.2.0
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy, StepModel
from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.model import AutoRain
from hydro_est.core.areal.rain_model import RainEstimator, gauges_around
from hydro_est.core.arrays import Array, Mask
from hydro_est.fit.areal_rain import fit_step_model
from hydro_est.standardize.areal_rain.periods import is_scored_in_folds
from hydro_est.standardize.areal_rain.record import GaugeRecord, as_validation_sees
from hydro_est.standardize.areal_rain.sources import sources_of
from hydro_est.store.folds import before_context, fold_of
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.radar import open_radar
from hydro_est.validate.areal_rain.left_out import LeftOut
from tests.studies import run_study, shared_settings

STUDIES, FOLDS, SEED = ("gothenburg", "germany"), 10, 0
_PROCESSES = 2
_BOUNDED = ["predicted", "lower", "upper"]


@dataclass(frozen=True)
class Case:
    """Its arrays are (sites, steps)."""

    series: xr.Dataset
    radar_path: Path

    @property
    def observed(self) -> Array:
        return before_context(self.series, "precipitation")

    @property
    def wet(self) -> Mask:
        return (self.series["precipitation"] > 0).any("site").to_numpy()

    @property
    def xy_km(self) -> Array:
        return np.column_stack([self.series["x_km"], self.series["y_km"]])

    def halves(self) -> list[Mask]:
        return [self.series[name].to_numpy() for name in ("fitting", "testing")]

    def folds(self) -> list[Mask]:
        labels = np.random.default_rng(SEED).permutation(self.series.sizes["site"]) % FOLDS
        return [labels == fold for fold in range(FOLDS)]

    def raw_radar(self) -> tuple[Array, Array, Array, Array]:
        """Its x and y in km, its (steps, y, x) totals, and those of the gauges' cells."""
        with open_radar(self.radar_path, self.series) as radar:
            axes = radar.x_km, radar.y_km
            totals = radar.totals(np.arange(self.series.sizes["time"]))
        column, row = (
            np.abs(axis - places[:, None]).argmin(axis=1)
            for axis, places in zip(axes, self.xy_km.T, strict=True)
        )
        return *axes, totals, totals[:, row, column].T


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--study", choices=STUDIES, help="only this one")
    parser.add_argument("--no-peers", action="store_true", help="only our models and the radar")
    parser.add_argument(
        "--radolan",
        type=Path,
        metavar="FOLDER",
        help="add mergeplg's RADOLAN, which takes minutes, and keep its estimates here for reruns",
    )
    options = parser.parse_args()
    for name in [options.study] if options.study else STUDIES:
        settings = shared_settings(options.shared.resolve(), "radar", name)
        with TemporaryDirectory() as folder:
            paths = run_study(settings, Path(folder) / name, until="radar")
            case = Case(read_dataset(paths.series), paths.radar)
            score = in_folds if is_scored_in_folds(case.series) else in_halves
            models = ArealRainStudy.model_validate(settings).models
            ours = {model: score(case, each) for model, each in models.items()}
            peers = {} if options.no_peers else by_peers(case, options.radolan)
            report(name, case, ours, peers)


def in_halves(case: Case, settings: StepModel) -> Array:
    """(3, sites, steps): the estimate and its interval."""
    found, tables = np.full((3, *case.observed.shape), np.nan), []
    for scored in case.halves():
        fitting, testing = (case.series.isel(time=steps) for steps in (~scored, scored))
        with open_radar(case.radar_path, fitting) as radar:
            model, _ = fit_step_model(settings, fitting, radar, 0)
        with open_radar(case.radar_path, testing) as radar:
            tables.append(LeftOut(settings, testing, radar).one_by_one(model))
    table = pd.concat(tables)
    site, step = (case.series.indexes[key].get_indexer(table[key]) for key in ("site", "time"))
    found[:, site, step] = table[_BOUNDED].to_numpy().T
    return found


def in_folds(case: Case, settings: StepModel) -> Array:
    """Like `in_halves`. Screening has heard the hidden gauges, so its verdicts are not used."""
    found = np.full((3, *case.observed.shape), np.nan)
    series = case.series.assign(precipitation=(("site", "time"), case.observed))
    with ProcessPoolExecutor(_PROCESSES) as pool:
        results = pool.map(partial(_at_hidden, settings, series, case.radar_path), case.folds())
        for hidden, estimates in zip(case.folds(), results, strict=True):
            found[:, hidden] = estimates
    return found


def _at_hidden(settings: StepModel, series: xr.Dataset, radar_path: Path, hidden: Mask) -> Array:
    others, record = series.isel(site=~hidden), GaugeRecord.of(series)
    with open_radar(radar_path, series) as radar:
        model, _ = fit_step_model(settings, others, radar, None)
        if isinstance(model, AutoRain):
            sources = sources_of(others, radar, real_time=settings.real_time)
            places, steps = record.gauges.coordinates[hidden], np.arange(series.sizes["time"])
            rain = AutoEstimator(model, sources).at(places, steps)
            return np.array([rain.mean, *model.interval(rain)]).transpose(0, 2, 1)
    found = []
    for gauge in np.flatnonzero(hidden):
        near = gauges_around(gauge, record.gauges, model, hidden)
        kriging = RainEstimator(model, record.gauges[near], record.gauges[[gauge]], screen=False)
        rain = kriging.run(record.readings[:, near])
        found.append(np.hstack([rain.mean, rain.lower, rain.upper]).T)
    return np.stack(found, axis=1)


def _splits(case: Case) -> Iterator[tuple[Mask, Mask, Array, Mask, Array]]:
    """The hidden gauges; the scored steps and the readings given; likewise for the fit."""
    if is_scored_in_folds(case.series):
        for hidden in case.folds():
            given = np.where(hidden[:, None], np.nan, case.observed)
            yield hidden, case.wet, given, case.wet, given
        return
    rows = np.arange(case.series.sizes["site"])
    for half in case.halves():
        for row in rows:
            hidden = rows == row
            given = np.where(hidden[:, None], np.nan, as_validation_sees(case.series, fold_of(row)))
            yield hidden, case.wet & half, given, case.wet & ~half, as_validation_sees(case.series)


def by_peers(case: Case, radolan: Path | None) -> dict[str, Array]:
    from benchmarks.accuracy.radar_adjusters import Trial, by_every_peer

    x, y, totals, under = case.raw_radar()
    trials, rows = [], []
    for hidden, scored, given, fitting, known in _splits(case):
        rows.append(np.ix_(hidden, scored))
        trials.append(
            Trial(
                xy=1000 * case.xy_km,
                hidden=hidden,
                rain=given.T[scored],
                x=1000 * x,
                y=1000 * y,
                radar=totals[scored],
                under_radar=under.T[scored],
                fitting=(known.T[fitting], under.T[fitting]),
            )
        )
    found = defaultdict(lambda: np.full(case.observed.shape, np.nan))
    with ProcessPoolExecutor(_PROCESSES) as pool:
        results = pool.map(partial(by_every_peer, radolan=radolan), trials)
        for scored_rows, estimates in zip(rows, results, strict=True):
            for name, estimate in estimates.items():
                found[name][scored_rows] = estimate.T
    return dict(found)


def report(name: str, case: Case, ours: dict[str, Array], peers: dict[str, Array]) -> None:
    observed, radar = case.observed, case.raw_radar()[-1]
    wanted = np.isfinite(observed) & case.wet
    every = wanted & np.isfinite(radar + sum(found[0] for found in ours.values()))
    kept = every & np.isfinite(case.series["precipitation"].to_numpy())

    def rmse(estimate: Array, rows: Mask) -> float:
        return np.sqrt(np.mean((estimate - observed)[rows] ** 2))

    lines, kriging = {}, ours["kriging"][0]
    estimates = {model: found[0] for model, found in ours.items()} | {"raw radar": radar} | peers
    for method, given in estimates.items():
        estimate = np.where(np.isfinite(given), given, radar).clip(min=0)
        lines[method] = {
            "rmse": rmse(estimate, kept),
            "ratio": rmse(estimate, kept) / rmse(kriging, kept),
            "unscreened": rmse(estimate, every) / rmse(kriging, every),
            "bias %": 100 * (estimate[kept].sum() / observed[kept].sum() - 1),
            "filled": np.count_nonzero(~np.isfinite(given[kept])),
        }
    for model, (mean, lower, upper) in ours.items():
        covered = (lower <= observed) & (observed <= upper)
        heavy = kept & (mean > 3)
        lines[model] |= {"coverage": covered[kept].mean(), "rows >3 mm": heavy.sum()}
        lines[model]["coverage >3 mm"] = covered[heavy].mean() if heavy.any() else np.nan
    print(
        f"\n{name}: {kept.sum():,} rows; {(every & ~kept).sum()} more set aside by screening, and "
        f"{(wanted & ~every).sum()} without radar or an estimate of ours"
    )
    table = pd.DataFrame.from_dict(lines, orient="index").sort_values("rmse")
    rounded = {"bias %": "{:+.1f}".format, "rows >3 mm": "{:.0f}".format}
    print(table.to_string(float_format="{:.3f}".format, formatters=rounded, na_rep=""), flush=True)


if __name__ == "__main__":
    main()
