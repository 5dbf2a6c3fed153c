"""Finding the header, stating it, and doing without. All data are simulated."""

import pytest
from pydantic import ValidationError

from hydro_est.errors import InputError
from hydro_est.store.flags import Flag
from tests.read.reading import read, series, values

RAIN = {"2021-07-13 01:00": 0, "2021-07-13 02:00": 1.2, "2021-07-13 03:00": 0.3}
BARE = """
    2021 07 13 01   181     0 -9999
    2021 07 13 02   176    12 -9999
    2021 07 13 03   170     3 -9999
"""
POSITIONS = {"year": 1, "month": 2, "day": 3, "hour": 4, "value": 6}
LEGEND = """
    STN      = station (number)
    YYYYMMDD = date (YYYY=year MM=month DD=day)

    STN,YYYYMMDD,   RD,   SX,
    550,20210713,   12,     ,
    550,20210714,   03,     ,
"""


def test_a_table_without_a_header_says_so_and_is_read_by_position(write):
    path = write(BARE)
    with pytest.raises(InputError, match=r"no header .* line 1, split at spaces.*header to false"):
        read(path, units="0.1 mm")
    assert values(read(path, units="0.1 mm", header=False, columns=POSITIONS)) == RAIN


def test_a_first_row_of_readings_is_never_lost_as_a_header(write):
    with pytest.raises(InputError, match="no header"):
        read(write(BARE), units="0.1 mm", columns=POSITIONS)


def test_a_position_beyond_the_table(write):
    with pytest.raises(InputError, match=r"no column '8'.*column 7.*without a header"):
        read(write(BARE), units="mm", header=False, columns=POSITIONS | {"value": 8})


def test_a_name_that_is_a_number_wins_over_that_position(write):
    path = write("date,3,2\n2021-07-13,30,20\n")
    assert values(read(path, units="mm", columns={"value": 2})) == {"2021-07-13": 20}


def test_a_stated_header_wins_over_a_likelier_one(write):
    path = write("site,time,value\nA,2020-01-01,9\n\nwhen;mm\n2021-07-13;1,5\n")
    found = read(path, units="mm", header=4, columns={"time": "when", "value": 2})
    assert values(found) == {"2021-07-13": 1.5}


@pytest.mark.parametrize("line", [3, 99])
def test_a_stated_header_that_is_not_there(write, line):
    with pytest.raises(InputError, match=f"line {line} holds no names"):
        read(write(LEGEND), units="mm", header=line)


@pytest.mark.parametrize("header", [0, True, "first"])
def test_a_header_is_a_line_from_one_or_false(write, header):
    with pytest.raises(ValidationError, match="line number, from 1"):
        read(write(LEGEND), units="mm", header=header)


def test_a_legend_is_no_header_and_a_refusal_shows_the_one_chosen(write):
    path, shown = write(LEGEND), "line 4, split at commas: STN, YYYYMMDD, RD, SX"
    with pytest.raises(InputError, match=rf"observations\.columns\.time.*{shown}"):
        read(path, format="table", units="0.1 mm", columns={"value": "RD"})
    found = read(path, units="0.1 mm", columns={"site": "STN", "time": "YYYYMMDD", "value": "RD"})
    assert values(found, site="550") == {"2021-07-13": 1.2, "2021-07-14": 0.3}


@pytest.mark.parametrize(("time", "columns"), [("Date and Time", {}), ("Zeitpunkt", {"time": 1})])
def test_a_table_of_notes_above_the_readings(write, time, columns):
    path = write(f"""
        Report Date:;20.07.2021 08:00:00

        Log Notes:
        Date and Time;Note
        13.07.2021 00:50:00;Log started

        Log Data:
        Record Count;2

        {time};Seconds   ;Temperature (C)   ;Specific Conductivity (µS/cm)  ;
        13.07.2021 01:00:00;     0.000;    18.25;    402.10;
        13.07.2021 02:00:00;  3600.000;    18.50;    399.75;
    """)
    found = read(path, "any", columns=columns)
    assert list(values(found, "Temperature").values()) == [18.25, 18.5]
    assert list(values(found, "Specific Conductivity").values()) == [402.1, 399.75]


@pytest.mark.parametrize("separator", [",", " "])
def test_notes_under_the_readings_are_skipped_and_said(write, separator):
    rows = "".join(f'"{time}"{separator}  "{mm}"\n' for time, mm in RAIN.items())
    path = write(f'time{separator}rain\n{rows}""\nLog Notes\n"2021-07-13 00:50:00 Started"\n')
    found = read(path, units="mm")
    assert values(found) == RAIN
    assert "Skipped below the table: line 6, 7." in " ".join(found.notes)


def test_the_clock_is_told_from_its_fractions_of_a_second(write):
    path = write("""
        sep=,
        Sonde 7

        Date (MM/DD/YYYY),Time (HH:mm:ss),Time (Fract. Sec),Site Name,Depth m
        7/6/2021,01:00:00,0.0,Ford,0.5
        7/6/2021,01:15:00,0.0,Ford,0.6
    """)
    assert values(read(path, "any")) == {"2021-07-06 01:00": 0.5, "2021-07-06 01:15": 0.6}


@pytest.mark.parametrize(("code", "cell"), [(-1, "-1"), ("-1", "-1.0"), ("Sp", "sp")])
def test_a_trace_code_is_zero_with_a_flag(write, code, cell):
    path = write(f"# STN,YYYYMMDD, HH, RH\n\n 550,20210713, 23, {cell}\n 550,20210713, 24, 12\n")
    columns = {"site": "STN", "date": "YYYYMMDD", "hour": "HH", "value": "RH"}
    found = read(path, units="0.1 mm", columns=columns, trace=[code])
    assert values(found) == {"2021-07-13 23:00": 0, "2021-07-14 00:00": 1.2}
    assert list(series(found)["flag"]) == [Flag.TRACE, 0]


def test_a_trace_code_of_rain_leaves_a_frost_alone(write):
    path = write("time,rain (mm),temperature (degC)\n2021-01-13 01:00,-1,-1\n")
    found = read(path, trace=[-1])
    assert values(found, "precipitation") == {"2021-01-13 01:00": 0}
    assert values(found, "temperature") == {"2021-01-13 01:00": 272.15}


def test_lines_in_two_encodings_name_one_site(write):
    old, new = "Müden,2021-07-13,1\n".encode("cp1252"), "Müden,2021-07-14,2\n".encode()
    found = read(write(b"site,time,value\n" + old + new), units="mm")
    assert values(found, site="Müden") == {"2021-07-13": 1, "2021-07-14": 2}
