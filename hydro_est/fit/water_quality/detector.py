"""A fitted detector of one series, and its saved form."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydro_est.core import arguments
from hydro_est.core.arrays import Array
from hydro_est.core.changes.blocks import Blocks
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.filter import Checkpoint
from hydro_est.core.changes.kernel import Tape
from hydro_est.core.changes.monitor import Monitor
from hydro_est.core.changes.system import Rules, Volatility
from hydro_est.core.changes.watch import Watch
from hydro_est.errors import InputError
from hydro_est.store.saved import save_record, saved_record

HOUR = pd.Timedelta(hours=1)
_AGES = pd.Timedelta.max // HOUR


@dataclass(frozen=True)
class Detector:
    """A watch with its clock. One that has been fed can be saved, and fed more later."""

    watch: Watch
    origin: pd.Timestamp
    """Hour 0 of the watch, in UTC."""

    def __post_init__(self) -> None:
        arguments.instance("watch", self.watch, Watch, source="fit_detector(...).watch")
        arguments.instance("origin", self.origin, pd.Timestamp)

    def hours(self, times: pd.DatetimeIndex) -> Array:
        return ((_in_utc("times", times) - self.origin) / HOUR).to_numpy(dtype=float)

    def times(self, hours: ArrayLike) -> pd.DatetimeIndex:
        hours = arguments.array("hours", hours, (), ("times",), gaps=True, least=-_AGES, most=_AGES)
        return (self.origin + pd.to_timedelta(hours[()], unit="h").round("ms")).as_unit("us")

    def as_record(self) -> dict[str, Any]:
        watch = self.watch
        return {
            "origin": self.origin.isoformat(),
            "quick": _monitor_record(watch.quick),
            "slow": watch.slow and _monitor_record(watch.slow),
            "blocks": watch.blocks and asdict(watch.blocks),
            "recent": watch.recent,
            "last_decision": watch.last_decision,
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Detector":
        try:
            return cls(_watch_from(record), pd.Timestamp(record["origin"]))
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(f"record is not one that `as_record` gave: {error!r}") from None

    def save(self, path: str | Path) -> None:
        save_record({"detector": self.as_record()}, path)

    @classmethod
    def load(cls, path: str | Path) -> "Detector":
        with saved_record(path, "a detector that `save` wrote") as record:
            return cls.from_record(record["detector"])


def _watch_from(record: dict[str, Any]) -> Watch:
    return Watch(
        _monitor_from(record["quick"]),
        record["slow"] and _monitor_from(record["slow"]),
        record["blocks"] and Blocks(**record["blocks"]),
        np.array(record["recent"], dtype=float),
        record["last_decision"],
    )


def _monitor_record(monitor: Monitor) -> dict[str, Any]:
    checkpoint = monitor.checkpoint
    tape = {name: [rows.shape, rows.ravel()] for name, rows in checkpoint.tape._asdict().items()}
    return {
        "model": asdict(monitor.model),
        "rules": asdict(monitor.rules),
        "checkpoint": {**vars(checkpoint), "tape": tape},
        "hour": monitor.hour,
    }


def _monitor_from(record: dict[str, Any]) -> Monitor:
    rules, saved = _with_tuples(record["rules"]), record["checkpoint"]
    rules["volatility"] = Volatility(**rules["volatility"])
    tape = {
        name: np.array(values, dtype=float).reshape(shape)
        for name, (shape, values) in saved["tape"].items()
    }
    return Monitor(
        CycleModel(**_with_tuples(record["model"])),
        Rules(**rules),
        Checkpoint(Tape(**tape), saved["steps"], saved["earliest"], saved["alarm"]),
        record["hour"],
    )


def _with_tuples(record: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in record.items()}


def checked_readings(readings: pd.Series) -> pd.Series:
    """The readings that are there, as floats, by UTC time without a zone."""
    if not isinstance(readings, pd.Series) or not isinstance(readings.index, pd.DatetimeIndex):
        raise InputError("readings must be a pandas Series with a DatetimeIndex.")
    times = _in_utc("readings.index", readings.index)
    if times.hasnans:
        raise InputError("readings has a missing time (NaT). Leave that reading out.")
    if not (times.is_monotonic_increasing and times.is_unique):
        raise InputError("the readings' times must rise, with none repeated. Sort or merge them.")
    values = arguments.floats("readings", readings)
    return pd.Series(values, times)[~np.isnan(values)]


def _in_utc(name: str, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    if getattr(getattr(times, "dtype", None), "kind", "") != "M" or np.ndim(times) != 1:
        raise InputError(
            f"{name} must be a pandas DatetimeIndex. Make one with pandas.to_datetime."
        )
    times = pd.DatetimeIndex(times)
    return times.tz_convert(None) if times.tz else times
