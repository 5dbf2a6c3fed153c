"""Read files as a study of each kind would, without the rest of that kind's settings."""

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


def series(readings, variable=None, site=None):
    """One variable's rows, by default the first's, indexed by time."""
    table = readings.table
    rows = table["variable"] == (variable or next(iter(readings.units)))
    return table[rows & (table["site"] == site) if site else rows].set_index("time")


def values(readings, variable=None, site=None):
    """As {'2020-01-31 06:00': value}, with None for a missing one."""
    return {
        f"{time:%Y-%m-%d}" + ("" if readings.daily else f" {time:%H:%M}"): (
            round(value, 6) if value == value else None
        )
        for time, value in series(readings, variable, site)["value"].items()
    }
