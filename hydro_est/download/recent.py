"""Ask a service for its recent readings, and keep those that are new or revised."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from hydro_est.config.downloads import Period
from hydro_est.config.source import record_path
from hydro_est.config.study import Study
from hydro_est.download.cache import path_of, write_record
from hydro_est.download.client import Client
from hydro_est.download.fetch import ask, expecting_form
from hydro_est.download.json_stream import write_items
from hydro_est.read.files import InputFile
from hydro_est.read.nothing import why_empty
from hydro_est.read.updates import Piece, Shape, pieces_of, shape_of
from hydro_est.store.atomic import atomic


@dataclass(frozen=True)
class Update:
    """A further file of a download. No other study reads it until it is accepted."""

    block: str
    version: int
    path: Path

    def accept(self, study: Study) -> None:
        write_record(study, self.block, self.path, self.path)

    def discard_unless_accepted(self) -> None:
        if not record_path(self.path).exists():
            self.path.unlink(missing_ok=True)
            with suppress(OSError):  # it holds earlier updates
                self.path.parent.rmdir()


def open_ended(study: Study) -> dict[str, Period]:
    """The downloads that an update extends, by block."""
    requests = {block: source.download for block, source in study.observation_blocks().items()}
    return {
        block: request
        for block, request in requests.items()
        if isinstance(request, Period) and request.end is None and request.version is None
    }


def fetch_recent(study: Study, block: str) -> Update | None:
    """None if the service has nothing new."""
    source, request = study.observation_blocks()[block], open_ended(study)[block]
    first = InputFile(str(path_of(study, block)), source)
    if why_empty(first):
        return None
    shape = shape_of(first)
    held = _by_series(pieces_of(first))
    since = {
        series: day for series, own in held.items() if (day := _overlap_start(own, shape, request))
    }
    held = {series: _from(str(day), held[series], shape) for series, day in since.items()}
    with TemporaryDirectory() as folder:  # yesterday's replies must not answer today's questions
        client = Client(request.address(), Path(folder, "replies"), resumes=False)
        reply = replace(first, path=f"{folder}/reply")
        ask(study, block, client, Path(reply.path), since)
        with expecting_form(client.address, request.service):
            answered = {
                series: _from(str(since.get(series, "")), own, shape)
                for series, own in _by_series(shape.split(reply)).items()
            }
    changed = {
        series: start
        for series, own in answered.items()
        if (start := _first_change(held.get(series, []), own, shape))
    }
    if not changed:
        return None
    version = len(source.updates()) + 1
    pieces = [p for series, day in changed.items() for p in _from(day, answered[series], shape)]
    with atomic(source.update_path(version)) as partial:
        write_items(pieces, partial, f'{{"since":{json.dumps(changed)},"pieces":[', "]}")
    return Update(block, version, source.update_path(version))


def _by_series(pieces: Iterable[Piece]) -> dict[str, list[Piece]]:
    grouped: dict[str, list[Piece]] = {}
    for piece in pieces:
        grouped.setdefault(piece.series, []).append(piece)
    return grouped


def _overlap_start(pieces: list[Piece], shape: Shape, request: Period) -> date | None:
    """From the series' own last reading: a site that comes back may fill in its silence."""
    latest = (next(filter(shape.reading, reversed(piece.records)), None) for piece in pieces)
    if not (last := max(map(shape.day, filter(None, latest)), default="")):
        return None
    start = min(date.fromisoformat(last[:10]), date.today()) - timedelta(request.overlap_days)
    return max(start, request.start or start)


def _from(day: str, pieces: list[Piece], shape: Shape) -> list[Piece]:
    return [shape.since(day, piece) for piece in pieces]


def _first_change(held: list[Piece], answered: list[Piece], shape: Shape) -> str | None:
    """The first day with a reading added, revised or withdrawn. Silence withdraws nothing."""
    before, now = (
        {(shape.day(r), shape.reading(r)) for p in pieces for r in p.records if shape.reading(r)}
        for pieces in (held, answered)
    )
    return min((day for day, _ in before ^ now), default=None) if now else None
