"""Patient requests to one web service."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from time import monotonic, sleep
from typing import Any, TypeVar

import requests

from hydro_est import __version__
from hydro_est.errors import InputError
from hydro_est.read.limits import MAX_FILE_BYTES
from hydro_est.store.atomic import atomic

WAITS_S = (1.0, 4.0, 15.0, 45.0)
"""Before each further attempt, unless the service names a time."""
LONGEST_WAIT_S = 120.0
TIMEOUTS_S = (15.0, 180.0)
"""To connect, and between bytes: the services think for long before a large reply."""
LONGEST_REPLY_S = 900.0
MAX_REPLY_BYTES = 200 * 10**6
MAX_DOWNLOAD_BYTES = MAX_FILE_BYTES
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)

T = TypeVar("T")
Since = Mapping[str, date]
"""For an update, the first day to ask for of each series that is held. Others come whole."""


class UnavailableError(InputError):
    """The service may well answer later."""

    def __init__(self, message: str, wait_s: float | None = None) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class RefusedError(InputError):
    """The service will not answer this request, however often it is asked."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


@dataclass
class Client:
    address: str
    replies: Path
    """A folder that holds the replies so far, so that a download cut short can go on."""
    headers: dict[str, str] = field(default_factory=dict)
    """Secrets, such as a key: they are sent to `address` alone, and never stored."""
    busy_statuses: tuple[int, ...] = ()
    """Refusals that may pass at this service, though at others they are final."""
    resumes: bool = True
    """Whether `replies` outlasts a failure."""
    received: int = 0

    def json(self, url: str, query: Mapping[str, Any] | None = None) -> Any:
        return self.get(url, query or {}, json.loads)

    def get(self, url: str, query: Mapping[str, Any], parse: Callable[[bytes], T]) -> T:
        """The parsed reply. `parse` raises ValueError at a body that is worth asking again for."""
        kept = self.replies / hashlib.sha256(repr((url, query)).encode()).hexdigest()
        if kept.is_file():
            body = kept.read_bytes()
            parsed = parse(body)
        else:
            body, parsed = self._persist(url, query, parse)
            with atomic(kept) as partial:
                partial.write_bytes(body)
        self.received += len(body)
        if self.received > MAX_DOWNLOAD_BYTES:
            raise InputError("the download is over the limit of 2 GB. Ask for fewer sites or days.")
        return parsed

    def _persist(
        self, url: str, query: Mapping[str, Any], parse: Callable[[bytes], T]
    ) -> tuple[bytes, T]:
        waits = list(WAITS_S)
        while True:
            try:
                return self._attempt(url, query, parse)
            except UnavailableError as error:
                if not waits or (error.wait_s or 0) > LONGEST_WAIT_S:
                    when = f"in {error.wait_s / 60:.0f} minutes" if error.wait_s else "later"
                    kept = "; what has arrived is kept" if self.resumes else ""
                    raise UnavailableError(
                        f"{self.address} {error}. Run again {when}{kept}."
                    ) from None
                sleep(max(waits.pop(0), error.wait_s or 0))

    def _attempt(
        self, url: str, query: Mapping[str, Any], parse: Callable[[bytes], T]
    ) -> tuple[bytes, T]:
        try:
            with requests.get(
                url,
                params=query,
                headers={"User-Agent": f"hydro_est/{__version__}", **self.headers},
                timeout=TIMEOUTS_S,
                stream=True,
                allow_redirects=not self.headers,  # a redirect would carry the key elsewhere
            ) as reply:
                body = _body(reply)
        except requests.RequestException as error:
            problem = f"cannot be reached ({type(error).__name__}); check the network"
            raise UnavailableError(problem) from None
        status = reply.status_code
        if status in _WORTH_RETRYING:
            problem = "says that the quota is used up" if status == 429 else "is out of order"
            raise UnavailableError(f"{problem} (HTTP {status})", _named_wait(reply))
        if status in self.busy_statuses:
            problem = f"refuses, perhaps only for now (HTTP {status}): {_excerpt(body)}"
            raise UnavailableError(problem, _named_wait(reply))
        if status != 200:
            raise RefusedError(f"{url} refused (HTTP {status}): {_excerpt(body)}", status)
        try:
            return body, parse(body)
        except InputError:
            raise
        except ValueError:
            raise UnavailableError(f"sent something other than data: {_excerpt(body)}") from None


def _body(reply: requests.Response) -> bytes:
    body, deadline = bytearray(), monotonic() + LONGEST_REPLY_S
    for chunk in reply.iter_content(2**16):
        body += chunk
        if len(body) > MAX_REPLY_BYTES:
            raise InputError(f"{reply.url}: the reply is over the limit of 200 MB. Ask for less.")
        if monotonic() > deadline:
            raise UnavailableError("answers too slowly")
    return bytes(body)


def _named_wait(reply: requests.Response) -> float | None:
    """Retry-After holds seconds or a date."""
    after = reply.headers.get("Retry-After", "").strip()
    if after.isdecimal():
        return float(after)
    try:
        return max((parsedate_to_datetime(after) - datetime.now(UTC)).total_seconds(), 0.0)
    except (TypeError, ValueError):
        return None


def _excerpt(body: bytes) -> str:
    return repr(" ".join(body[:200].decode(errors="replace").split()))
