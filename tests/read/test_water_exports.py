"""Invented exports in the shapes of sondes and archives, as they come and as saved again."""

import csv
import io

import pytest

from hydro_est.errors import InputError
from tests.read.reading import read, values

EXO = """\
KorEXO MEASUREMENT DATA FILE EXPORT
,,SENSOR SERIAL NUMBER:,21A100001,21A100002,21A100003,21A100004
Date (MM/DD/YYYY),Time (HH:mm:ss),Site Name,SpCond µS/cm,pH,Temp °C,Temp °C
7/14/2023,09:00:00,Weir,610.5,7.8,10.5,11.5
7/14/2023,09:15:00,Weir,611.5,7.9,10.6,11.6
7/14/2023,10:00:00,Ford,80.5,6.5,8.5,9.5
"""
TROLL = """\
Report Properties
Time Offset = -05:00:00

Date Time,Salinity (PSU) (700001),pH (pH) (700002),pH mV (mV) (700002),Marked
2023-07-14 09:00:00,0.3,7.8,-45.5,
2023-07-14 09:15:00,0.4,7.9,-46.5,
"""
WIN_SITU = """\
Report Date:,8/1/2023 10:00:00 AM
,Time Zone: Central Daylight Time
,Elapsed Time,SN#: 700001,SN#: 700001
Date and Time,Seconds   ,Pressure (PSI)   ,Temperature (F)   ,
7/14/2023 9:00:00 AM,     0.0,     1.5,    50.5,
7/14/2023 9:15:00 AM,   900.0,     1.6,    50.6,
"""
NERRS = """\
StationCode,isSWMP,DateTimeStamp,F_Record,DO_mgl,F_DO_mgl,Turb,F_Turb,
abcxxwq   ,P,07/14/2023 9:00,,8.5,<0> ,4,<0> ,
abcxxwq   ,P,07/14/2023 9:15,,8.6,<4> ,950,<-3> [STS] (CSM),
"""
PORTAL = """\
MonitoringLocationIdentifier,ActivityStartDate,ActivityStartTime/Time,\
ActivityStartTime/TimeZoneCode,ActivityDepthHeightMeasure/MeasureValue,CharacteristicName,\
ResultSampleFractionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,\
ResultDetectionConditionText,MeasureQualifierCode
A,2023-07-14,09:00:00,CDT,4.5,"Temperature, water",,8.5,deg C,,
A,2023-07-14,09:00:00,CDT,0.5,"Temperature, water",,68,deg F,,
A,2023-07-15,09:00:00,CDT,0.5,"Temperature, water",,21.5,deg C,,
A,2023-07-16,,,0.5,"Temperature, water",,22.5,deg C,,
A,2023-07-14,09:00:00,CDT,,Phosphorus,Total,0.5,mg/l,,
A,2023-07-15,09:00:00,CDT,,Phosphorus,Total,*Non-detect,mg/l,Not Detected,
A,2023-07-16,09:00:00,CDT,,Phosphorus,Total,<0.1,mg/l,,
A,2023-07-17,09:00:00,CDT,,Phosphorus,Total,9.5,mg/l,,H;R
A,2023-07-14,09:00:00,CDT,,Phosphorus,Dissolved,0.2,mg/l,,
"""
PORTAL_3 = """\
Location_Identifier,Activity_StartDate,Activity_StartTime,Activity_StartTimeZone,\
Result_Characteristic,Result_Measure,Result_MeasureUnit
A,2023-07-14,09:00:00,CDT,pH,7.5,standard units
A,2023-07-14,09:00:00,CDT,pH,7.7,None
B,2023-07-14,08:00:00,CST,pH,6.5,None
"""
EXPECTED = {
    "exo": (
        EXO,
        {
            "SpCond": ("µS/cm", [80.5, 610.5, 611.5]),
            "pH": ("pH", [6.5, 7.8, 7.9]),
            "Temp °C #1": ("°C", [8.5, 10.5, 10.6]),
            "Temp °C #2": ("°C", [9.5, 11.5, 11.6]),
        },
    ),
    "troll": (
        TROLL,
        {
            "Salinity": ("PSU", [0.3, 0.4]),
            "pH": ("pH", [7.8, 7.9]),
            "pH mV": ("mV", [-45.5, -46.5]),
        },
    ),
    "win-situ": (WIN_SITU, {"Pressure": ("PSI", [1.5, 1.6]), "Temperature": ("F", [50.5, 50.6])}),
    "nerrs": (NERRS, {"DO_mgl": ("mg/L", [8.5, 8.6]), "Turb": ("NTU", [4])}),
    "portal": (
        PORTAL,
        {
            "Temperature, water": ("deg C", [20, 21.5]),
            "Phosphorus Total": ("mg/l", [0.5]),
            "Phosphorus Dissolved": ("mg/l", [0.2]),
        },
    ),
    "portal 3": (PORTAL_3, {"pH": ("standard units", [7.5, 6.5])}),
}


def saved(text, separator, encoding, decimal):
    """With every row as wide as the widest, as a spreadsheet writes them."""
    rows, out = list(csv.reader(io.StringIO(text))), io.StringIO()
    width = max(map(len, rows))
    cells = ([cell.replace(".", decimal) for cell in row] + [""] * width for row in rows)
    csv.writer(out, delimiter=separator).writerows(row[:width] for row in cells)
    return out.getvalue().encode(encoding)


@pytest.mark.parametrize("how", [None, (";", "cp1252", ","), ("\t", "utf-16", ".")])
@pytest.mark.parametrize("name", EXPECTED)
def test_an_export_is_read_as_it_comes(tmp_path, name, how):
    text, expected = EXPECTED[name]
    path = tmp_path / "export.csv"
    path.write_bytes(saved(text, *how) if how else text.encode())
    timezone = {"exo": "America/Chicago", "nerrs": "America/New_York"}.get(name)
    found = read(path, "any", timezone=timezone)
    rows = found.table.dropna(subset="value")
    assert str(rows["time"].min()) == "2023-07-14 14:00:00"
    assert {
        variable: (units, rows["value"][rows["variable"] == variable].round(6).tolist())
        for variable, units in found.units.items()
    } == expected


def test_a_sondes_site_names_keep_places_apart(write):
    assert list(values(read(write(EXO), "any"), "pH", "Ford").values()) == [6.5]


def test_what_is_left_out_of_the_portals_results_is_counted(write):
    notes = " ".join(read(write(PORTAL), "any").notes)
    for words in ("time of day were left out (1)", "others were left out (1)", "<0.1 (1)"):
        assert words in notes
    assert "Not Detected (1)" in notes
    assert "H;R (1)" in notes


def test_kors_heading_does_not_vouch_for_the_order_of_its_dates(write):
    header = "TIME (HH:MM:SS);DATE (MM/DD/YYYY);SITE NAME;SPCOND µS/CM\n"
    one_day = f"{header}23:45:00;03/07/2023;Weir;610,5\n"
    assert "set observations.date_order to dmy" in " ".join(read(write(one_day), "any").notes)
    path = write(f"{one_day}00:00:00;04/07/2023;Weir;611,5\n")
    with pytest.raises(InputError, match="seems to have its day first"):
        read(path, "any")
    found = values(read(path, "any", date_order="dmy"))
    assert found == {"2023-07-03 23:45": 610.5, "2023-07-04 00:00": 611.5}


def session(day, names="SpCond µS/cm,pH"):
    rows = "".join(f"7/{day}/2023,09:{minute:02}:00,Weir,610.5,7.8\n" for minute in range(30))
    return (
        ",,MEAN VALUE:,610.5,7.8\n,,STANDARD DEVIATION:,0.0,0.0\n\n"
        ",,SENSOR SERIAL NUMBER:,21A100001,21A100002\n"
        f"Date (MM/DD/YYYY),Time (HH:mm:ss),Site Name,{names}\n{rows}\n"
    )


def test_every_session_of_an_export_is_read(write):
    found = read(write(session(14) + session(15)), "any")
    assert list(values(found, "SpCond").values()) == [610.5] * 60


@pytest.mark.parametrize("names", ["pH,SpCond µS/cm", "Depth m,pH,SpCond µS/cm"])
def test_a_session_with_other_columns_is_to_be_saved_apart(write, names):
    with pytest.raises(InputError, match="line 41: begins another table"):
        read(write(session(14) + session(15, names)), "any")


def test_a_heading_in_capitals_is_the_same_variable(tmp_path):
    (tmp_path / "weir_1.csv").write_text(session(14), "utf-8")
    (tmp_path / "weir_2.csv").write_text(session(15, "SPCOND µS/CM,PH"), "utf-8")
    found = read(tmp_path / "weir_*.csv", "any")
    assert found.units == {"SpCond": "µS/cm", "pH": "pH"}
    assert list(values(found, "SpCond").values()) == [610.5] * 60


def test_the_shallowest_of_a_profile_is_found_by_the_depths_of_its_results(write):
    text = """\
        MonitoringLocationIdentifier,ActivityStartDate,ResultDepthHeightMeasure/MeasureValue,\
CharacteristicName,ResultMeasureValue,ResultMeasure/MeasureUnitCode
        A,2023-07-14,12,Temperature,4.5,deg C
        A,2023-07-14,0.5,Temperature,21.5,deg C
        """
    assert values(read(write(text), "any")) == {"2023-07-14": 21.5}
