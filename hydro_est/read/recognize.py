"""The table of formats, and which of them a file is in."""

import re
from types import ModuleType

from hydro_est.read.files import InputFile
from hydro_est.read.formats import (
    awdb,
    cdec,
    dwd,
    ghcnd,
    hobo,
    hydrofunctions,
    netcdf,
    noaa_hourly,
    noaa_lcd,
    nrcs_report,
    table,
    toa5,
    usgs_ogc,
    usgs_rdb,
)
from hydro_est.read.presets import PRESETS
from hydro_est.read.statements.preset import Preset
from hydro_est.read.tables.containers import head_of

FORMATS: dict[str, ModuleType] = {
    "netcdf": netcdf,
    "awdb": awdb,
    "cdec": cdec,
    "usgs_ogc": usgs_ogc,
    "usgs_rdb": usgs_rdb,
    "hydrofunctions": hydrofunctions,
    "toa5": toa5,
    "hobo": hobo,
    "dwd": dwd,
    "ghcnd": ghcnd,
    "noaa_hourly": noaa_hourly,
    "noaa_lcd": noaa_lcd,
    "nrcs_report": nrcs_report,
    "table": table,
}
"""In the order in which they are tried."""
_PRESET_ROWS, _PRESET_WIDTH = 12, 600


def format_of(file: InputFile, declared: str | None) -> tuple[ModuleType, Preset | None]:
    """The reader; and for a table, the preset that fits it, unless the format is declared."""
    head = head_of(file)
    fitting = [name for name, module in FORMATS.items() if re.search(module.SIGNATURE, head, re.I)]
    if not fitting:
        raise file.error(
            "is a web page, or JSON or XML of an unknown shape, not a table of readings. "
            "Export or download it again as CSV."
        )
    if declared and declared not in fitting:
        raise file.error(
            f"is not in the format {declared}; it looks like {fitting[0]}. "
            "Correct or remove observations.format."
        )
    if declared or fitting[0] != "table":
        return FORMATS[declared or fitting[0]], None
    return table, _preset_of(head)


def _preset_of(head: str) -> Preset | None:
    # To search every cell of a wide table's first rows would take longer than to read them.
    lines = (line[:_PRESET_WIDTH] for line in head.split("\n"))
    head = "\n".join(
        line for n, line in enumerate(lines) if n < _PRESET_ROWS or re.search("[A-Za-z]{3}", line)
    )
    return next((one for one in PRESETS if re.search(one.signature, head, re.I)), None)
