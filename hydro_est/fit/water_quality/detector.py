"""A fitted detector of one series, and its saved form."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array
from hydro_est.core.changes.blocks import Blocks
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.filter import Checkpoint
from hydro_est.core.changes.kernel import Tape
from hydro_est.core.changes.monitor import Monitor
from hydro_est.core.changes.system import Rules, Volatility
from hydro_est.core.changes.watch import Watch
from hydro_est.errors import InputError
from hydro_est.store.json_file import read_json, write_json

HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Detector:
    """A watch with its clock. One that has been fed can be saved, and fed more later."""

    watch: Watch
    origin: pd.Timestamp
    """Hour 0 of the watch, in UTC."""

    def hours(self, times: pd.DatetimeIndex) -> Array:
        return ((times - self.origin) / HOUR).to_numpy(dtype=float)

    def times(self, hours: Array) -> pd.DatetimeIndex:
        return (self.origin + pd.to_timedelta(hours, unit="h").round("ms")).as_unit("us")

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
        watch = Watch(
            _monitor_from(record["quick"]),
            record["slow"] and _monitor_from(record["slow"]),
            record["blocks"] and Blocks(**record["blocks"]),
            np.array(record["recent"], dtype=float),
            record["last_decision"],
        )
        return cls(watch, pd.Timestamp(record["origin"]))

    def save(self, path: str | Path) -> None:
        write_json({"detector": self.as_record()}, Path(path))

    @classmethod
    def load(cls, path: str | Path) -> "Detector":
        try:
            return cls.from_record(read_json(Path(path))["detector"])
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is not a detector that `save` wrote: {error}") from None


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
    times = readings.index.tz_convert(None) if readings.index.tz else readings.index
    if not (times.is_monotonic_increasing and times.is_unique):
        raise InputError("the readings' times must rise, with none repeated. Sort or merge them.")
    values = readings.to_numpy(dtype=float, na_value=np.nan)
    return pd.Series(values, times)[np.isfinite(values)]
