"""Read files as a study of each kind would, without the rest of that kind's settings."""

import json
import math

import numpy as np

from hydro_est.config.study import NetworkStudy, Study
from hydro_est.read.study import read_study

_WEATHER = dict.fromkeys(("temperature", "dew_point", "pressure", "f", "h", "phi"), False)
_WANTED = {"swe": {"swe": True}, "rain": {"precipitation": True} | _WEATHER, "any": None}


class _Stations(Study):
    def wanted_variables(self):
        return _WANTED[self.kind]


class _Network(_Stations, NetworkStudy):
    pass


def read(path, kind="rain", sites=None, network=False, **observations):
    block = {"path": str(path), **observations}
    if sites and "path" in sites:
        sites = {**sites, "path": str(sites["path"])}
    study = _Network if network else _Stations
    return read_study(study(kind=kind, observations=block, sites=sites, models={}))


def read_blocks(observations, sites=None, kind="swe", network=True, **keys):
    """Blocks, or lists of them, whose paths need not be text."""
    blocks = json.loads(
        json.dumps({"observations": observations, "sites": sites, **keys}, default=str)
    )
    return read_study((_Network if network else _Stations)(kind=kind, models={}, **blocks))


def series(readings, variable=None, site=None):
    """One variable's rows, by default the first's, indexed by time."""
    table = readings.table
    rows = table["variable"] == (variable or next(iter(readings.units)))
    return table[rows & (table["site"] == site) if site else rows].set_index("time")


def values(readings, variable=None, site=None):
    """As {'2020-01-31 06:00': value}, with None for a missing one."""
    found = series(readings, variable, site)["value"].round(6)
    times = np.datetime_as_string(found.index.to_numpy(), "D" if readings.daily else "m")
    pairs = zip(times.tolist(), found.tolist(), strict=True)
    return {time.replace("T", " "): None if math.isnan(value) else value for time, value in pairs}
