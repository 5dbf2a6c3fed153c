"""What the report says of its estimate's sources and method."""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from hydro_est.core.areal.auto.from_radar import RadarLaw
from hydro_est.core.areal.auto.model import AutoRain
from hydro_est.core.areal.blocks import Areas
from hydro_est.errors import listing
from hydro_est.present.areal_rain.results import Results
from hydro_est.present.page import number, percent
from hydro_est.standardize.areal_rain.long_totals import in_long_totals
from hydro_est.store.netcdf import notes_of, read_dataset
from hydro_est.store.rain_model import read_step_model

_METHODS = {
    "auto": "the method auto",
    "unknown_input": "Kitanidis's unknown-input filter",
    "ordinary_kriging": "block kriging",
    "kalman": "a Kalman filter with a fixed prior",
    "inverse_distance": "inverse-distance weights",
    "thiessen": "Thiessen weights",
}
_PROBES = 24
_COMPASS = [
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
]


def how_estimated(results: Results) -> str:
    """Ends a sentence, as in 'from 9 gauges and radar, with block kriging.'"""
    series, settings = results.series, results.lead_job.model
    read, long = series["precipitation"].notnull().to_numpy(), in_long_totals(series)
    timed = (read & ~long).any(axis=1)
    gauges, others = int(timed.sum()), ""
    if settings.method != "auto":
        untimed = np.count_nonzero(read.any(axis=1) & ~timed)
        others = f" (and {untimed} with longer totals, in dry spells only)" if untimed else ""
    elif "long_total" in series and not settings.real_time:
        untimed = np.count_nonzero(series["long_total"].notnull().any("time") & ~timed)
        others = f" and {untimed} with longer totals" if untimed else ""
    sources = f"{'radar and ' * bool(_radar_law(results))}{gauges:,} gauge{'s' * (gauges != 1)}"
    return f"from {sources}{others}, with {_METHODS[settings.method]}.{_later_readings(results)}"


def about_auto(results: Results) -> list[str]:
    if results.lead_job.model.method != "auto":
        return []
    sentences = [
        f"{results.lead} kriges the square root of the gauges' rain, and adds back what squaring "
        "it loses. The covariance below sets how much of its error is left over a basin."
    ]
    if law := _radar_law(results):
        east, north = law.view.shift_km
        towards = _COMPASS[round(4 * np.arctan2(north, east) / np.pi)]
        km, minutes = np.hypot(east, north), law.view.lead_seconds / 60
        place = f"{km:.1f} km to the {towards} of a place" if km else "right over a place"
        time = f", {abs(minutes):g} minutes {'earlier' if minutes > 0 else 'later'}" * bool(minutes)
        sentences.append(
            f"The radar matched the gauges best when read {place}{time}, and smoothed over "
            f"{law.view.blur_km:g} km. The gauges caught {number(law.scale)} times its rain."
        )
    return [" ".join(sentences)]


def radar_notes(results: Results) -> list[str]:
    return notes_of(read_dataset(results.job.paths.radar, ())) if results.job.study.radar else []


def radar_cautions(results: Results) -> list[str]:
    if not results.job.study.radar or _radar_law(results):
        return []
    return [
        "Caution: the radar is not used, as it saw no rain at two reporting gauges during the "
        "fitting steps. Check its values, times and position, or choose other `years`."
    ]


def huddle_cautions(results: Results) -> list[str]:
    """Errors are learnt at the gauges' distances from each other, and are too small beyond."""
    series, basins = results.series, results.domain.basins
    timed = (series["precipitation"].notnull().to_numpy() & ~in_long_totals(series)).any(axis=1)
    if not (basins and timed.sum() > 1 and results.estimate["sd"].notnull().any()):
        return []
    gauges = results.places[timed]
    span = pdist(gauges).max()
    beyond = [
        name
        for name, (points, shares) in zip(
            basins, Areas(basins.values()).samples(_PROBES), strict=True
        )
        if shares @ cdist(points, gauges).min(axis=1) > span
    ]
    if not beyond:
        return []
    return [
        f"Caution: the intervals may be much too narrow for {listing(beyond, most=3)}. The gauges "
        f"are at most {span:.1f} km apart, so they cannot show how rain differs over the greater "
        "distances to that ground."
    ]


def _radar_law(results: Results) -> RadarLaw | None:
    model = read_step_model(results.job.paths.fit(results.lead))
    return model.radar if isinstance(model, AutoRain) else None


def _later_readings(results: Results) -> str:
    share = float(results.estimate["uses_later_readings"].mean())
    if not share:
        return ""
    return (
        f" At {percent(share)} of the steps the estimate uses readings that came later; a model "
        "with real_time: true does not."
    )
