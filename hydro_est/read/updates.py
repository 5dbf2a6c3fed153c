"""A download and its updates, as the one reply that the service would give now.

They are put together before a format's reader sees them, so that it chooses among sensors, and
words its notes, just as it would for a fresh download.
"""

import csv
import hashlib
import io
import json
import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from hydro_est.read.files import InputFile
from hydro_est.read.nothing import why_empty


class Piece(NamedTuple):
    """Some of a service's records, unchanged."""

    series: str
    """What one request asks for: a site, or for the USGS a site's parameter."""
    head: Any
    """What the reply says once for all these records."""
    records: list[Any]
    """In order of their days."""


@dataclass(frozen=True)
class Shape:
    """How one service's download comes apart, and goes together again."""

    unpack: Callable[[InputFile], list[Piece]]
    join: Callable[[list[Piece]], Any]
    """To bytes, or to parsed JSON."""
    day: Callable[[Any], str]
    """Of a record, as 2020-10-01."""
    reading: Callable[[Any], object]
    """All that a revision could change in a record; None if it has no value."""

    def split(self, file: InputFile) -> list[Piece]:
        return [p._replace(records=sorted(p.records, key=self.day)) for p in self.unpack(file)]

    def before(self, day: str, piece: Piece) -> Piece:
        return piece._replace(records=piece.records[: self._place(day, piece)])

    def since(self, day: str, piece: Piece) -> Piece:
        return piece._replace(records=piece.records[self._place(day, piece) :])

    def _place(self, day: str, piece: Piece) -> int:
        return bisect_left(piece.records, day, key=self.day)


def with_updates(file: InputFile) -> InputFile:
    """Any file but a download with updates is returned as it is."""
    if not file.source.updates() or why_empty(file):
        return file
    whole = shape_of(file).join(pieces_of(file))
    _just_parsed.clear()
    same = {field.name: getattr(file, field.name) for field in fields(file)}
    if isinstance(whole, bytes):
        return _Parsed(**same, start=whole)
    return _Parsed(**same, start=file.content[:_START], parsed=whole)


def shape_of(file: InputFile) -> Shape:
    assert file.source.download
    return _SHAPES[file.source.download.service]


def pieces_of(first: InputFile) -> list[Piece]:
    """Each update replaces what came before it, for each of its series from that one's `since`."""
    shape, replaced_from, pieces = shape_of(first), dict[str, str](), list[Piece]()
    for since, own in _newest_first(first):
        for piece in reversed(own):
            end = replaced_from.get(piece.series)
            pieces.append(shape.before(end, piece) if end else piece)
        replaced_from |= {key: min(day, replaced_from.get(key, day)) for key, day in since.items()}
    return sorted((p for p in reversed(pieces) if p.records), key=lambda piece: piece.series)


def _newest_first(first: InputFile) -> Iterator[tuple[dict[str, str], Sequence[Piece]]]:
    for path in reversed(first.source.updates()):
        update = InputFile(str(path), first.source).json()
        yield update["since"], [Piece(*piece) for piece in update["pieces"]]
    key = hashlib.sha256(Path(first.path).read_bytes()).digest()
    if key not in _just_parsed:
        _just_parsed.clear()
        _just_parsed[key] = shape_of(first).split(first)
    yield {}, _just_parsed[key]


_START = 2**16
_just_parsed: dict[bytes, list[Piece]] = {}
"""By checksum. An update needs the first download to know what to ask for, and then to read it."""


@dataclass
class _Parsed(InputFile):
    start: bytes = b""
    """The content, or for JSON enough of it to tell the format."""
    parsed: Any = None

    @cached_property
    def content(self) -> bytes:
        return self.start

    def json(self) -> Any:
        return self.parsed


def _split_snotel(file: InputFile) -> list[Piece]:
    return [
        Piece(
            station["stationTriplet"],
            {**station, "data": series["stationElement"]},
            series.get("values") or [],
        )
        for station in file.json()
        for series in station["data"]
    ]


def _join_snotel(pieces: list[Piece]) -> Any:
    return [
        {**head, "data": [{"stationElement": head["data"], "values": records}]}
        for _, head, records in pieces
    ]


def _split_usgs(file: InputFile) -> list[Piece]:
    pieces: dict[str, list[Any]] = {}
    for feature in file.json()["features"]:
        item = feature["properties"]
        series = f"{item['monitoring_location_id']} {item['parameter_code']}"
        pieces.setdefault(series, []).append(feature)
    return [Piece(series, None, features) for series, features in pieces.items()]


def _usgs_reading(feature: Any) -> object:
    keys = ("time", "value", "unit_of_measure", "qualifier", "approval_status", "time_series_id")
    item = feature["properties"]
    return None if item.get("value") is None else json.dumps([item.get(key) for key in keys])


_CDEC_TIME, _CDEC_VALUE, _CDEC_COLUMNS = 4, 6, 9


def _split_cdec(file: InputFile) -> list[Piece]:
    rows = csv.reader(io.StringIO(file.content.decode()))
    header, pieces = next(rows), dict[str, list[Any]]()
    for row in rows:
        pieces.setdefault(row[0], []).append(row)
    return [Piece(site, header, own) for site, own in pieces.items()]


def _join_cdec(pieces: list[Piece]) -> bytes:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(pieces[0].head)
    for piece in pieces:
        table.writerows(piece.records)
    return text.getvalue().encode()


_SHAPES = {
    "snotel": Shape(
        _split_snotel,
        _join_snotel,
        day=itemgetter("date"),
        reading=lambda v: None if v.get("value") is None else json.dumps(v, sort_keys=True),
    ),
    "usgs": Shape(
        _split_usgs,
        lambda pieces: {"features": [feature for piece in pieces for feature in piece.records]},
        day=lambda feature: feature["properties"]["time"][:10],
        reading=_usgs_reading,
    ),
    "cdec": Shape(
        _split_cdec,
        _join_cdec,
        day=lambda row: f"{row[_CDEC_TIME][:4]}-{row[_CDEC_TIME][4:6]}-{row[_CDEC_TIME][6:8]}",
        reading=lambda r: tuple(r[:_CDEC_COLUMNS]) if re.search(r"\d", r[_CDEC_VALUE]) else None,
    ),
}
