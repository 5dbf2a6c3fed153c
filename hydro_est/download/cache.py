"""Where downloads are kept, and the record that vouches for each.

A cached file is named for its request and never written twice. Its updates are numbered files in
a folder beside it.
"""

import hashlib
import json
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hydro_est.config.blocks import keys_of
from hydro_est.config.downloads import ABOUT_UPDATES, Request
from hydro_est.config.geography import Basins
from hydro_est.config.source import Source, record_path
from hydro_est.config.study import Study
from hydro_est.errors import InputError
from hydro_est.store.job import checksums_of, sha256_of
from hydro_est.store.json_file import read_json, write_json

CACHE = Path("data/downloads")
BLOCKS = ("basins", "terrain", "observations", "sites")
"""In the order of fetching: the others may need the outline."""
_AFRESH = "Delete it to download afresh, or use it as your own: give 'path', not 'download'."


def requests_of(study: Study) -> dict[str, Request]:
    """The study's downloads, by the block that each fills."""
    sources = {block: s for key in BLOCKS for block, s in study.blocks(key).items()}
    return {block: s.download for block, s in sources.items() if s.download}


def path_of(study: Study, block: str) -> Path:
    return Path(study.sources()[block].path).expanduser()


def basins_of(study: Study) -> Basins:
    basins = getattr(study, "basins", None)
    if basins is None:
        raise InputError("this download needs an outline. Add a 'basins' block to the study.")
    return basins


def with_cache_path(study: Study, block: str) -> Study:
    """The study with a `path` for one block's download, checked if the file is there already."""
    source, request = study.sources()[block], requests_of(study)[block]
    if request.block != keys_of(block)[0]:
        raise InputError(f"{request.service} supplies '{request.block}'. Move the download there.")
    question = question_of(study, request)
    if not source.path:
        digest = hashlib.sha256(json.dumps(question, sort_keys=True).encode()).hexdigest()[:12]
        path = CACHE / f"{request.service}_{digest}{request.suffix}"
        study = study.with_source(block, source.model_copy(update={"path": str(path)}))
    elif not source.path.endswith(request.suffix) or set("*{}") & set(source.path):
        raise InputError(f"to keep this download, name one file that ends in {request.suffix}.")
    if path_of(study, block).exists():
        _verify(path_of(study, block), question, _AFRESH)
    _verify_updates(study.sources()[block], question)
    return study


def write_record(study: Study, block: str, content: Path, path: Path) -> None:
    """Vouch for `content`, which is or will be at `path`: the block's file, or an update of it."""
    request = requests_of(study)[block]
    record = {
        "request": question_of(study, request),
        "address": request.address(),
        "downloaded": datetime.now(UTC).isoformat(timespec="seconds"),
        "sha256": sha256_of(content),
    }
    write_json(record, record_path(path))


def set_updates_aside(source: Source) -> None:
    """Those of a deleted download must not overrule the fresh one."""
    if (folder := source.update_path(1).parent).exists():
        folder.rename(f"{folder}.before_{datetime.now(UTC):%Y%m%dT%H%M%S}")


def question_of(study: Study, request: Request) -> dict[str, Any]:
    """All that decides a download's content. A mirror's address does not."""
    asked = request.model_dump(mode="json", exclude={"url", *ABOUT_UPDATES}, exclude_defaults=True)
    question = {key: sorted(set(v)) if isinstance(v, list) else v for key, v in asked.items()}
    if request.needs_outline():
        basins = basins_of(study)
        choice = basins.model_dump(include={"include", "layer", "crs"}, exclude_none=True)
        origin = question_of(study, basins.download) if basins.download else _contents(basins)
        question["outline"] = {"from": origin, **choice}
    return question


def _contents(basins: Basins) -> list[str]:
    try:
        return sorted(checksums_of([basins]).values())
    except OSError as error:
        raise InputError(f"the outline '{basins.path}' cannot be read: {error.strerror}.") from None


def _verify_updates(source: Source, question: dict[str, Any]) -> None:
    first, version = Path(source.path).expanduser(), getattr(source.download, "version", None)
    records = source.update_path(1).parent.glob("[0-9]*.record") if first.exists() else ()
    latest = max((int(re.split(r"\D", record.name)[0]) for record in records), default=0)
    if version is not None and version > latest:
        raise InputError(
            f"{first}: has no version {version}; the latest is {latest}. Restore the files of that "
            "version, or remove the key 'version'."
        )
    for number in range(1, (latest if version is None else version) + 1):
        path = source.update_path(number)
        ways_out = "Restore it, or delete it with the later updates and all their records."
        if not path.is_file():
            raise InputError(f"{path}: is missing. {ways_out}")
        _verify(path, question, ways_out)


def _verify(path: Path, question: dict[str, Any], ways_out: str) -> None:
    try:
        record = read_json(record_path(path))
    except (FileNotFoundError, json.JSONDecodeError):
        raise InputError(f"{path}: has no record of its download beside it. {ways_out}") from None
    if record["request"] != question:
        raise InputError(f"{path}: was downloaded for another request. {ways_out}")
    if record["sha256"] != sha256_of(path):
        day = record["downloaded"][:10]
        raise InputError(f"{path}: has changed since its download on {day}. {ways_out}")
