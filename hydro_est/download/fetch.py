"""Fill the cache for one block of a study."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hydro_est.config.study import Study
from hydro_est.download import cdec, nldi, snotel, three_dep, usgs
from hydro_est.download.cache import (
    basins_of,
    path_of,
    requests_of,
    set_updates_aside,
    write_record,
)
from hydro_est.download.client import Client, Since, UnavailableError
from hydro_est.errors import InputError
from hydro_est.read.nothing import OutOfRangeError, write_empty_download
from hydro_est.read.outlines import whole_outline
from hydro_est.store.atomic import atomic

SERVICES: dict[str, Callable[..., None]] = {
    "snotel": snotel.fetch,
    "cdec": cdec.fetch,
    "usgs": usgs.fetch,
    "nldi": nldi.fetch,
    "3dep": three_dep.fetch,
}


def fetch(study: Study, block: str) -> None:
    """Download the block's file unless it is there. The study comes from `load_batch`."""
    path, request = path_of(study, block), requests_of(study)[block]
    if path.exists():
        return
    client = Client(request.address(), replies=path.with_name(f".replies.{path.name}"))
    try:
        with atomic(path) as partial:
            try:
                ask(study, block, client, partial)
            except OutOfRangeError as error:
                if len(study.observation_blocks()) == 1:
                    raise
                write_empty_download(str(error), partial)  # another network may reach the basins
            set_updates_aside(study.sources()[block])
            write_record(study, block, partial, path)  # first, so that no file lacks its record
    except UnavailableError:
        raise
    except InputError:
        shutil.rmtree(client.replies, ignore_errors=True)  # or a bad reply would be met again
        raise
    shutil.rmtree(client.replies, ignore_errors=True)


def ask(study: Study, block: str, client: Client, path: Path, since: Since | None = None) -> None:
    """Write the service's answer at `path`. With `since`, an empty one is no error."""
    request = requests_of(study)[block]
    outline = whole_outline(basins_of(study)) if request.needs_outline() else None
    recent = {} if since is None else {"since": since}
    with expecting_form(client.address, request.service):
        SERVICES[request.service](request, client, outline, path, **recent)


@contextmanager
def expecting_form(address: str, service: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{address} answered in a form that {service} does not use ({error!r}). "
            "Check download.url."
        ) from error
