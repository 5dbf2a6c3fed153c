"""However a table is saved, it reads as the clean one does."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

from hydro_est.errors import InputError
from hydro_est.read import limits
from tests.read.reading import read, values

CLEAN = (
    "site,time,value\n007,2020-03-14 01:00,1.5\n007,2020-03-14 02:00,\nMüden,2020-03-15 13:00,2\n"
)
HEADER, BODY = CLEAN.split("\n", 1)


def assert_is_clean(readings):
    assert list(readings.sites.index) == ["007", "Müden"]
    assert values(readings, site="007") == {"2020-03-14 01:00": 1.5, "2020-03-14 02:00": None}
    assert values(readings, site="Müden") == {"2020-03-15 13:00": 2}


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";").replace("1.5", "1,5"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": "site date time value\n" + BODY.replace(",\n", ",NA\n").replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "capitals": "Site ,TIME,Value\n" + BODY,
    "usual names": "Station ID,Timestamp,Rainfall\n" + BODY,
    "titles": 'Rain by site, "draft\nDate,2024-05-01\n,,\n' + CLEAN,
    "comments": "# site: all\n# time, in UTC\n" + CLEAN + "# end\n",
    "commented header": "# " + CLEAN,
    "separator line": "sep=,\n" + CLEAN,
    "units row": f"{HEADER}\n,,mm\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "footer": CLEAN + "Total,,3.5\nSource: the water board\n",
    "trailing separators": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "remarks left off": f"{HEADER},remark\n" + BODY.replace("1.5", '1.5,"wet,\nwindy"'),
    "joined files": CLEAN + CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(rain=CLEAN),
}


@pytest.mark.parametrize("way", SAVED)
def test_text_reads_the_same_however_it_was_saved(write, way):
    assert_is_clean(read(write(SAVED[way]), units="mm"))


def test_parquet_with_typed_columns_or_an_index(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"site": "category"}, parse_dates=["time"])
    for saved in (frame, frame.set_index("time"), frame.set_index("time").rename_axis(None)):
        saved.to_parquet(tmp_path / "a.parquet")
        assert_is_clean(read(tmp_path / "a.parquet", units="mm"))


def test_workbook_with_a_title_other_sheets_and_ids_shown_with_zeros(tmp_path):
    rows = [
        ["Rain in March"],
        [],
        ["Site", "Time", "Value"],
        [7, datetime(2020, 3, 14, 0, 59, 59, 999_000), 1.5],
        ["007", datetime(2020, 3, 14, 2), "#N/A"],
        ["Müden", "2020-03-15 13:00", 2],
    ]
    book = workbook(tmp_path / "a.xlsx", about=[["Made by", "the water board"]], data=rows)
    book["data"]["A4"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    assert_is_clean(read(tmp_path / "a.xlsx", units="mm"))


def test_two_like_sheets_need_the_key(tmp_path):
    path = tmp_path / "a.xlsx"
    sheets = {
        name: [["date", "value"], [date(2020, 1, 2), n]] for n, name in ((1.234, "a"), (2, "b"))
    }
    workbook(path, **sheets)
    with pytest.raises(InputError, match=r"sheets a, b .* observations\.sheet"):
        read(path, units="mm")
    assert values(read(path, units="mm", sheet="a")) == {"2020-01-02": 1.234}
    with pytest.raises(InputError, match="no sheet 'c'"):
        read(path, units="mm", sheet="c")


def test_another_code_page_needs_the_key(write):
    path = write(CLEAN.replace("Müden", "Москва").encode("cp1251"))
    with pytest.raises(InputError, match=r"line 4: .* observations\.encoding"):
        read(path, units="mm")
    assert "Москва" in read(path, units="mm", encoding="cp1251").sites.index


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER, "holds no reading"),
        (CLEAN + "007,2020-03-16 01:00\n", "line 5: has 2 cells, but the header has 3"),
        (CLEAN + "007,2020-03-16 01:00,1,5\n", "line 5: has 4 cells"),
        (CLEAN + ",2020-03-16 01:00,1\n", "line 5: the empty cell in column 'site'"),
        (CLEAN + "007,,1\n", "line 5: the empty cell in column 'time'"),
        (CLEAN.replace("1.5", '"1.5'), "line 2: a quote"),
        (CLEAN.replace("Müden", '"Mü\nden"') + "007,2020-03-16,x\n", "line 6: 'x'"),
        (CLEAN.replace("time", "when"), r"no column 'time'.*observations\.columns\.time"),
        (gzip.compress(CLEAN.encode())[:-12], "cannot be read"),
        (zipped(a=CLEAN, b=CLEAN), r"holds 2 files \(a, b\)"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"PAR1 and no more", "damaged Parquet"),
        (b"\x89HDF and no more", "damaged NetCDF"),
        (b"\xd0\xcf\x11\xe0", r"Save it as \.xlsx"),
        ("<!DOCTYPE html><html>Not found</html>", "is a web page"),
        ('{"error": "quota"}', "JSON"),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(write, content, message):
    with pytest.raises(InputError, match=rf"readings\.csv.*{message}"):
        read(write(content), units="mm")


@pytest.mark.parametrize(
    ("limit", "size", "message"),
    [
        ("MAX_FILE_BYTES", 500, "the limit for one file"),
        ("MAX_SITES", 1, "2 sites"),
        ("MAX_READINGS", 2, "3 readings"),
    ],
)
def test_limits(write, monkeypatch, limit, size, message):
    monkeypatch.setattr(limits, limit, size)
    packed = gzip.compress((CLEAN + "\n" * 1000).encode())
    assert len(packed) < 500
    with pytest.raises(InputError, match=message):
        read(write(packed), units="mm")
