"""Fill the cache for one block of a study."""

import shutil
from collections.abc import Callable

from hydro_est.config.study import Study
from hydro_est.download import cdec, nldi, snotel, three_dep, usgs
from hydro_est.download.cache import basins_of, path_of, requests_of, write_record
from hydro_est.download.client import Client, UnavailableError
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
    outline = whole_outline(basins_of(study)) if request.needs_outline() else None
    client = Client(request.address(), replies=path.with_name(f".replies.{path.name}"))
    try:
        with atomic(path) as partial:
            try:
                SERVICES[request.service](request, client, outline, partial)
            except OutOfRangeError as error:
                if len(study.observation_blocks()) == 1:
                    raise
                write_empty_download(str(error), partial)  # another network may reach the basins
            write_record(study, block, partial)  # first, so that no file lacks its record
    except UnavailableError:
        raise
    except (InputError, KeyError, TypeError, AttributeError) as error:
        shutil.rmtree(client.replies, ignore_errors=True)  # or a bad reply would be met again
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{client.address} answered in a form that {request.service} does not use "
            f"({error!r}). Check download.url."
        ) from error
    shutil.rmtree(client.replies, ignore_errors=True)
