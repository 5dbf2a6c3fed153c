"""Simulated rain, written in a random layout, separator, encoding and spelling of dates."""

import gzip
import io
import random
from dataclasses import dataclass
from datetime import datetime, timedelta

import openpyxl

from tests.read.reading import read, values

SITES = ("Müden", "Río Doña", "007", "A-12", "Mill Weir", "42")
STEPS = (timedelta(minutes=15), timedelta(hours=1), timedelta(hours=6), timedelta(days=1))
DATES = {
    "ymd": ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y.%m.%d", "%y-%m-%d"),
    "dmy": ("%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d.%m.%y", "%d/%m/%y", "%d %b %Y", "%d-%b-%y"),
    "mdy": ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y", "%b %d, %Y", "%B %d %Y"),
}
CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%H:%M:%S.000")
OTHER_NAMES = {
    **{"site": "Meßstelle", "time": "Zeitpunkt", "date": "Tag", "value": "RR", "year": "Jahr"},
    **{"month": "MM", "day": "DD", "day_of_year": "Jul", "hour": "HH", "minute": "MI"},
}
TITLES = (
    [["Rain at the gauges of the upper valley"]],
    [["Exported", "2024-05-01 10:00"], ["Gauges", "3"], []],
    [["# Source: simulated"], ["# site, time and value are described elsewhere"]],
    [["STN      = number of the site"], ["YYYYMMDD = date (YYYY=year MM=month DD=day)"], []],
    [["Log Notes:"], ["Date and Time", "Note"], ["14.03.2023 08:55:00", "Log started"], []],
    [["Latitude", "46.5", "Longitude", "8.25"]],
)
FOOTERS = ([["End of data"]], [[], ["Log Notes"], ["2023-03-14 09:00:00 Started"]], [[], []])
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mixed")


@dataclass
class Table:
    content: bytes
    keys: dict
    """Of the `observations` block. None of them is false, but some that are needed may lack."""
    rain: dict
    """By site and time, as `values` gives it. The site is None if the table names none."""
    wide: bool

    def read(self, folder):
        """What is read from it, in the form of `rain`."""
        (path := folder / "rain.dat").write_bytes(self.content)
        sites = None
        if self.wide:
            sites = {"path": folder / "sites.csv"}
            rows = (f"{site},46.{n},8\n" for n, site in enumerate(self.rain))
            sites["path"].write_text("site,lat,lon\n" + "".join(rows), encoding="utf-8")
        readings = read(path, sites=sites, **self.keys)
        named = None not in self.rain or len(readings.sites) > 1
        return {s if named else None: values(readings, site=s) for s in readings.sites.index}


def random_table(seed):
    rng = random.Random(seed)
    layout, step = rng.choice(("long", "long", "one site", "wide")), rng.choice(STEPS)
    first = datetime(rng.randint(1990, 2030), 1, 1) + timedelta(days=rng.randrange(365)) + step
    times = [first + n * step for n in range(rng.choice((3, 8, 30, 60)))]
    sites = [None] if layout == "one site" else rng.sample(SITES, rng.randint(2, 3))
    rain = {site: [1.5, *(_amount(rng) for _ in times[1:])] for site in sites}
    keys, daily = {"units": "mm"}, step.days > 0
    separator = rng.choice(",,;\t| ")
    cells = _cells(rng, rain, keys, separator)
    columns = _time_columns(rng, times, daily, keys)
    if layout == "wide":
        columns |= cells
    else:
        columns = {role: texts * len(sites) for role, texts in columns.items()}
        columns["value"] = [cell for site in sites for cell in cells[site]]
        if layout == "long":
            columns["site"] = [site for site in sites for _ in times]
    rows = _rows(rng, columns, keys, layout == "wide")
    stamps = [f"{time:%Y-%m-%d}" if daily else f"{time:%Y-%m-%d %H:%M}" for time in times]
    expected = {
        site: {t: 0 if mm == "trace" else mm for t, mm in zip(stamps, amounts, strict=True)}
        for site, amounts in rain.items()
    }
    content = _workbook(rows) if rng.random() < 0.08 else _text(rng, rows, separator)
    return Table(content, keys, expected, layout == "wide")


def _amount(rng):
    return rng.choice((0, 0, 0, 2, round(rng.uniform(0, 20), 1), None, "trace"))


def _cells(rng, rain, keys, separator):
    gap = rng.choice(("NA", "-9999", "-99", "---", "NA" if separator == " " else ""))
    trace, mark = rng.choice(("T", "-1", "0.001", "Sp")), rng.choice("..,")
    keys |= {"missing": [-99]} if gap == "-99" else {}
    keys |= {} if trace == "T" else {"trace": [trace]}
    codes = {None: gap, "trace": trace}
    return {
        site: [codes.get(mm, str(mm)).replace(".", mark) for mm in amounts]
        for site, amounts in rain.items()
    }


def _time_columns(rng, times, daily, keys):
    order = rng.choice(list(DATES))
    date, clock = rng.choice(DATES[order]), rng.choice(CLOCKS)
    # Nothing in 21-03-04 shows that the year is first, so that is always said.
    if date.startswith("%y") or rng.random() < 0.7:
        keys["date_order"] = order
    parts = {} if daily else rng.choice(({"hour": "%H", "minute": "%M"}, {"hour": "%H%M"}))
    spellings = rng.choice(
        (
            *[{"time": date if daily else f"{date} {clock}"}] * 2,
            {"date": date} | ({} if daily else {"time": clock}),
            {"date": date} | parts,
            {"year": "%Y", "month": "%m", "day": "%d"} | parts,
            {"year": "%Y", "day_of_year": "%j"} | parts,
        )
    )
    unpadded = rng.random() < 0.3

    def spelt(time, role, spelling):
        text = time.strftime(spelling)
        return str(int(text)) if unpadded and role not in ("date", "time") else text

    return {role: [spelt(time, role, s) for time in times] for role, s in spellings.items()}


def _rows(rng, columns, keys, wide):
    """The title, header, data and footer; `keys` is told what it needs to find the columns."""
    roles = list(columns)
    if rng.random() < 0.3:
        rng.shuffle(roles)
    above = rng.choice(TITLES) if rng.random() < 0.5 else []
    below = rng.choice(FOOTERS) if rng.random() < 0.3 else []
    naming = rng.choice(("usual", "usual", "other", "positions", "usual" if wide else "none"))
    header = [role if naming == "usual" else OTHER_NAMES.get(role, role) for role in roles]
    if naming != "usual":
        given = header if naming == "other" else range(1, len(roles) + 1)
        keys["columns"] = {r: g for r, g in zip(roles, given, strict=True) if r in OTHER_NAMES}
    if rng.random() < (0.9 if naming == "none" else 0.2):
        keys["header"] = False if naming == "none" else len(above) + 1
    data = [list(row) for row in zip(*(columns[role] for role in roles), strict=True)]
    return [*above, *([] if naming == "none" else [header]), *data, *below]


def _text(rng, rows, separator):
    always, pad = rng.random() < 0.2, rng.choice(("", "", " ", "   "))

    def line(row):
        if len(row) == 1:
            return row[0]
        return (separator + pad).join(f'"{c}"' if always or separator in c else c for c in row)

    lines, encoding = [line(row) for row in rows], rng.choice(ENCODINGS)
    end = rng.choice(("\n", "\r\n", "\r"))
    if encoding == "mixed":
        content = b"".join((text + end).encode(rng.choice(("utf-8", "cp1252"))) for text in lines)
    else:
        content = (end.join(lines) + rng.choice(("", end))).encode(encoding)
    return gzip.compress(content, mtime=0) if rng.random() < 0.1 else content


def _workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()
