"""Agencies' tables that leave their units, clock or columns' meaning to a manual.

Each is known by its header, and is then read as any table is. `statements/preset.py` applies them.
"""

from dataclasses import replace

from hydro_est.read.statements.preset import Column, Preset
from hydro_est.read.tables.names import line_with

_GAP = r"[\"' ,;|\t]+"
_ISD_ROW = (
    # A year, month, day and hour, two temperatures, a pressure in tenths of hPa, and five more.
    rf"[\"' ]*(19|20)\d\d({_GAP}\d\d?){{3}}({_GAP}-?\d+){{2}}{_GAP}(-9999|(9|10)\d{{3}})"
    rf"({_GAP}-?\d+){{5}}[\"' ,;\t\r]*"
)

_ASOS = Preset(
    "an Iowa Mesonet ASOS file",
    # Beside a column of times, 'valid' means something else.
    line_with("station", "valid", "p01[im]|tmp[fc]|dwp[fc]") + r"(?!.*\b(date|time))",
    times={"time": "valid"},
    keys={"trace": [0.0001]},
    # Its pressures are reduced to sea level. `batches` knows p01i for a running total.
    columns={
        "p01i": Column("in", "precipitation"),
        "p01m": Column("mm", "precipitation"),
        "tmpf": Column("degF", "temperature"),
        "tmpc": Column("degC", "temperature"),
        "dwpf": Column("degF", "dew_point"),
        "dwpc": Column("degC", "dew_point"),
    },
)
_ISD_LITE = Preset(
    "NOAA ISD-Lite",
    rf"\A(?=[\s\S]*-9999)\W*?{_ISD_ROW}(\n[\s,;]*{_ISD_ROW})?(\n|\Z)",
    times={"year": "1", "month": "2", "day": "3", "hour": "4"},
    keys={"header": False, "missing": [-9999.0], "trace": [-1.0]},
    clock="utc",
    site_in_name=r"\w\d{5}-\d{5}",
    columns={
        "5": Column("0.1 degC", "temperature", label="air temperature"),
        "6": Column("0.1 degC", "dew_point", label="dew point"),
        "7": Column("0.1 hPa", label="sea-level pressure"),
        "8": Column(label="wind direction"),
        "9": Column(label="wind speed"),
        "10": Column(label="sky cover"),
        "11": Column("0.1 mm", "precipitation", hours=1, label="one-hour rain"),
        "12": Column("0.1 mm", hours=6, label="six-hour rain"),
    },
)
_COCORAHS = Preset(
    "CoCoRaHS daily reports",
    line_with("Observation_Date", "Observation_Time", "Station_Number", "Total_Precip_Amt"),
    times={"date": "ObservationDate", "time": "ObservationTime"},
    site="StationNumber",
    clock="local",
    columns={
        # Rain that gathered for longer goes into a report of another kind.
        "TotalPrecipAmt": Column("in", "precipitation", hours=24, read_by_hand=True),
        "TotalSnowSWE": Column("in", "swe"),
    },
)
_BOM = Preset(
    "the Bureau of Meteorology's daily rainfall",
    line_with("Bureau_of_Meteorology_station_number", "Rainfall_amount"),
    site="Bureau of Meteorology station number",
    clock="local",
    day_ends="09:00",
    flags={"Y": "approved", "N": "provisional"},
    columns={"Rainfall amount": Column(variable="precipitation")},
)
_KNMI_DAILY = Preset(
    "KNMI's daily weather",
    line_with("STN", "YYYYMMDD", "RH"),
    times={"date": "YYYYMMDD"},
    site="STN",
    keys={"trace": [-1.0]},
    clock="utc",
    day_ends="24:00",
    site_in_title=r"(?P<site>\d{3}):? (?P<lon>\d\.\d+) (?P<lat>5\d\.\d+) "
    r"(?P<elevation>-?\d+\.\d+) (?P<name>.+)",
    columns={"RH": Column("0.1 mm", "precipitation")},
)
_KNMI_HOURLY = [
    replace(
        _KNMI_DAILY,
        name="KNMI's hourly weather",
        signature=line_with("STN", "YYYYMMDD", hour),
        times={"date": "YYYYMMDD", "hour": hour},
        day_ends=None,
        columns={
            "RH": Column("0.1 mm", "precipitation", hours=1),
            "T": Column("0.1 degC", "temperature"),
            "TD": Column("0.1 degC", "dew_point"),
            "P": Column("0.1 hPa"),  # at sea level
            "Y": Column(),  # ice, and no coordinate
        },
    )
    for hour in ("HH", "H")
]
_KNMI_MANUAL = replace(
    _KNMI_DAILY,
    name="KNMI's manual rain gauges",
    signature=line_with("STN", "YYYYMMDD", "RD"),
    keys={},
    day_ends="08:00",
    columns={"RD": Column("0.1 mm", "precipitation")},
)
_NERRS = Preset(
    "a National Estuarine Research Reserve's file",
    line_with("Date_Time_Stamp", r"F_(Record|A?Temp|SpCond|Sal|DO\w+|pH|Turb|Depth|TotPrcp)"),
    times={"time": "DateTimeStamp"},
    clock="standard",
    flags={str(code): f"<{code}>" for code in range(-5, 6)},
    columns={
        "Temp": Column("degC"),
        "SpCond": Column("mS/cm"),
        "Sal": Column("psu"),
        "DO_Pct": Column("%"),
        "DO_mgl": Column("mg/L"),
        "Turb": Column("NTU"),
        "ChlFluor": Column("ug/L"),
        **dict.fromkeys(("Depth", "cDepth", "Level", "cLevel"), Column("m")),
        "TotPrcp": Column("mm", "precipitation"),
        "ATemp": Column("degC", "temperature"),
        "BP": Column("mb", "pressure"),
        "RH": Column("%"),
    },
)

PRESETS = (_ASOS, _ISD_LITE, _COCORAHS, _BOM, *_KNMI_HOURLY, _KNMI_MANUAL, _KNMI_DAILY, _NERRS)
"""In the order in which they are tried."""
