"""The gauge adjusters of wradlib and mergeplg, for `radar_peers`.

Each takes a trial, and returns (steps, hidden gauges) mm. Where a peer allows it, it is asked only
for the hidden gauges' own places, with the radar of their cells, as in wradlib's `xvalidate`.
"""

import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr
from mergeplg import merge
from wradlib import adjust, ipol

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.covariance import Covariance
from hydro_est.core.variogram import empirical_variogram, fit_variogram
from hydro_est.store.atomic import atomic

_WET_RADAR_MM = 0.01  # mergeplg's default threshold
_ANY_TIME = np.datetime64("2000-01-01", "ns")


@dataclass(frozen=True)
class Trial:
    """Lengths are in metres, which the peers' defaults assume."""

    xy: Array
    hidden: Mask
    rain: Array
    """(steps, gauges), NaN at the hidden ones."""
    x: Array
    y: Array
    radar: Array
    """(steps, y, x)."""
    under_radar: Array
    """(steps, gauges): the radar in each gauge's cell."""
    fitting: tuple[Array, Array]
    """Like `rain` and `under_radar`, without any scored row."""

    @cached_property
    def median_around(self) -> Array:
        """(steps, given gauges): what wradlib compares a gauge with by default."""
        cells = np.column_stack([axis.ravel() for axis in np.meshgrid(self.x, self.y)])
        at_gauges = adjust.RawAtObs(self.xy[~self.hidden], cells)
        return np.array([at_gauges(frame.ravel()) for frame in self.radar])

    @cached_property
    def fitted(self) -> dict[str, Covariance]:
        """An exponential model by likelihood, for each thing that a peer interpolates."""
        rain, radar = self.fitting
        radar = np.where(radar > _WET_RADAR_MM, radar, np.nan)
        pairs = np.isfinite(rain + radar)
        line = np.polyfit(radar[pairs], rain[pairs], 1)
        fields = {
            "rain": rain,
            "difference": rain - radar,
            "log ratio": np.log((rain + _WET_RADAR_MM) / (radar + _WET_RADAR_MM)),
            "residual": rain - np.polyval(line, radar),
        }
        return {
            name: fit_variogram(
                empirical_variogram(self.xy, values.T), method="likelihood"
            ).covariance
            for name, values in fields.items()
        }


def _wradlib(kind: type, trial: Trial, fit: str = "", **options: object) -> Array:
    if fit:
        model = trial.fitted[fit].scaled(1 / trial.fitted[fit].variance)
        cov = f"{model.nugget:.6f} Nug(0.) + {model.sill:.6f} Exp({model.range:.1f})"
        options |= {"ipclass": ipol.OrdinaryKriging, "cov": cov}
    given, targets = ~trial.hidden, trial.xy[trial.hidden]
    adjuster = kind(trial.xy[given], targets, **options)
    found = np.full((len(trial.rain), len(targets)), np.nan)
    for step, (rain, around) in enumerate(
        zip(trial.rain[:, given], trial.median_around, strict=True)
    ):
        valid = np.flatnonzero((rain >= adjuster.minval) & (around >= adjuster.minval))
        raw = trial.under_radar[step, trial.hidden]
        with suppress(np.linalg.LinAlgError):
            found[step] = adjuster(rain, raw, targets=targets, rawatobs=around, ix=valid)
    return found


def _gauges(trial: Trial) -> list[xr.DataArray]:
    given = ~trial.hidden
    x, y = trial.xy[given].T
    unused = ("id", np.zeros(len(x)))  # required, but only copied
    places = {"x": ("id", x), "y": ("id", y), "lon": unused, "lat": unused}
    coords = {"id": np.flatnonzero(given), "time": _ANY_TIME, **places}
    return [xr.DataArray(rain, coords, "id", name="R") for rain in trial.rain[:, given]]


def _frames(values: Array, x_grid: Array, y_grid: Array, **axes: Array) -> list[xr.DataArray]:
    coords = {"x_grid": (("y", "x"), x_grid), "y_grid": (("y", "x"), y_grid), "time": _ANY_TIME}
    return [xr.DataArray(frame, coords | axes, ("y", "x")) for frame in values]


def _mergeplg(kind: type, trial: Trial, fit: str = "", **options: object) -> Array:
    if fit:
        model = trial.fitted[fit]
        parameters = {"psill": model.sill, "range": 3 * model.range, "nugget": model.nugget}
        options |= {"variogram_model": "exponential", "variogram_parameters": parameters}
    if kind is not merge.MergeDifferenceIDW:
        options["full_line"] = False  # the same for gauges, in far less memory
    frames, gauges = _frames(trial.under_radar[:, None], *trial.xy.T[:, None]), _gauges(trial)
    merger = kind(frames[0], ds_gauges=gauges[0], **options)
    found = np.full((len(frames), trial.hidden.sum()), np.nan)
    for step, (frame, rain) in enumerate(zip(frames, gauges, strict=True)):
        with suppress(np.linalg.LinAlgError):
            found[step] = merger(frame, da_gauges=rain)["rainfall"].to_numpy()[0, trial.hidden]
    return found


def _radolan(trial: Trial) -> Array:
    """It smooths the radar, so it needs the whole grid."""
    frames = _frames(trial.radar, *np.meshgrid(trial.x, trial.y), x=trial.x, y=trial.y)
    gauges, (x, y) = _gauges(trial), trial.xy[trial.hidden].T
    merger = merge.MergeRADOLAN(frames[0], ds_gauges=gauges[0])
    targets = {"x": xr.DataArray(x, dims="gauge"), "y": xr.DataArray(y, dims="gauge")}
    maps = (
        merger(frame, da_gauges=rain, start_index_in_relevant_stations=0)["rainfall"]
        for frame, rain in zip(frames, gauges, strict=True)
    )
    return np.array([each.sel(targets, method="nearest") for each in maps])


_add, _multiply, _mixed, _mean_bias, _gauges_only = (
    partial(_wradlib, getattr(adjust, name))
    for name in ("AdjustAdd", "AdjustMultiply", "AdjustMixed", "AdjustMFB", "GageOnly")
)
_idw = partial(_mergeplg, merge.MergeDifferenceIDW)
_kriged = partial(_mergeplg, merge.MergeDifferenceOrdinaryKriging)
_drift = partial(_mergeplg, merge.MergeKrigingExternalDrift)

# wradlib's manual advises a `minval` above zero for the adjusters that divide.
PEERS: dict[str, Callable[[Trial], Array]] = {
    "wradlib Add": _add,
    "wradlib Add, kriged": partial(_add, ipclass=ipol.OrdinaryKriging),
    "wradlib Add, kriged, fitted": partial(_add, fit="difference"),
    "wradlib Multiply": _multiply,
    "wradlib Multiply, minval 0.1": partial(_multiply, minval=0.1),
    "wradlib Mixed": _mixed,
    "wradlib Mixed, minval 0.1": partial(_mixed, minval=0.1),
    "wradlib MFB": _mean_bias,
    "wradlib GageOnly": _gauges_only,
    "wradlib GageOnly, kriged, fitted": partial(_gauges_only, fit="rain"),
    "mergeplg IDW additive": _idw,
    "mergeplg IDW multiplicative": partial(_idw, method="multiplicative"),
    "mergeplg kriging additive": _kriged,
    "mergeplg kriging additive, fitted": partial(_kriged, fit="difference"),
    "mergeplg kriging multiplicative": partial(_kriged, method="multiplicative"),
    "mergeplg kriging multiplicative, fitted": partial(
        _kriged, method="multiplicative", fit="log ratio"
    ),
    "mergeplg external drift": _drift,
    "mergeplg external drift, fitted": partial(_drift, fit="residual"),
}


def by_every_peer(trial: Trial, radolan: Path | None) -> dict[str, Array]:
    """RADOLAN runs only if there is a folder to keep its estimates in."""
    with warnings.catch_warnings(action="ignore"):  # they divide by a dry radar
        found = {name: peer(trial) for name, peer in PEERS.items()}
        return found | ({"mergeplg RADOLAN": _kept_radolan(trial, radolan)} if radolan else {})


def _kept_radolan(trial: Trial, folder: Path) -> Array:
    inputs = (trial.xy, trial.hidden, trial.rain, trial.x, trial.y, trial.radar)
    digest = hashlib.sha256(b"".join(array.tobytes() for array in inputs)).hexdigest()
    path = folder / f"{version('mergeplg')}_{digest}.npy"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with atomic(path) as unfinished, unfinished.open("wb") as file:
            np.save(file, _radolan(trial))
    return np.load(path)
