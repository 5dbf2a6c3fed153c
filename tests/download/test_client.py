from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from hydro_est.download import client as module
from hydro_est.download.client import Client, RefusedError, UnavailableError
from hydro_est.errors import InputError
from tests.services import require_loopback


@pytest.fixture
def ask(services, tmp_path):
    client = Client(f"{services.url}/snotel", tmp_path / "replies")
    return lambda: client.json(f"{client.address}/stations", {"stationTriplets": "1:CO:SNTL"})


@pytest.mark.parametrize(
    "fault",
    [
        (503, {}, b"busy"),
        (429, {"Retry-After": "soon"}, b""),
        (200, {}, b"<html>Down for maintenance</html>"),
        (200, {"Content-Length": 500}, b"[]"),
    ],
    ids=["busy", "quota", "not JSON", "cut short"],
)
def test_a_passing_fault_is_waited_out(ask, services, waits, fault):
    services.faults = [fault, fault]
    assert ask()[0]["name"] == "Made-up 1"
    assert waits == [1, 4]


def test_the_wait_that_the_service_names_is_kept(ask, services, waits):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    services.faults = [(429, {"Retry-After": 30}, b""), (429, {"Retry-After": soon}, b"")]
    ask()
    assert waits[0] == 30
    assert 30 < waits[1] <= 100


def test_a_long_wait_is_left_to_the_user(ask, services, waits):
    services.faults = [(429, {"Retry-After": 3600}, b"")]
    with pytest.raises(UnavailableError, match=r"quota.*Run again in 60 minutes"):
        ask()
    assert waits == []


def test_attempts_end(ask, services):
    services.faults = [(500, {}, b"")] * 9
    with pytest.raises(UnavailableError, match=r"HTTP 500.*Run again later"):
        ask()
    assert len(services.asked) == 5


def test_a_refusal_is_quoted_and_not_repeated(ask, services):
    services.faults = [(400, {}, b"unknown element")]
    with pytest.raises(RefusedError, match=r"HTTP 400.*unknown element"):
        ask()
    assert len(services.asked) == 1


def test_a_silent_service_times_out(ask, services, monkeypatch):
    services.shutdown()  # it still listens, but never answers
    monkeypatch.setattr(module, "TIMEOUTS_S", (1.0, 0.01))
    with pytest.raises(UnavailableError, match=r"cannot be reached.*Timeout"):
        ask()


@pytest.mark.parametrize("limit", ["MAX_REPLY_BYTES", "MAX_DOWNLOAD_BYTES"])
def test_size_limits(ask, monkeypatch, limit):
    monkeypatch.setattr(module, limit, 50)
    with pytest.raises(InputError, match="over the limit"):
        ask()


def test_the_guard_passes_only_loopback():
    require_loopback("127.0.0.1")
    with pytest.raises(AssertionError):
        require_loopback("any other name")
