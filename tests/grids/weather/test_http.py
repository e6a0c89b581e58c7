from contextlib import closing
from types import SimpleNamespace

import pytest

from grids.errors import ServiceError
from grids.weather.providers import http
from tests.support.providers import Fault, Providers
from tests.support.weather import gridded_weather


@pytest.fixture
def server():
    with Providers(
        gridded_weather("2024-01-01", "2024-01-02"), None, files={"/file": b"0123456789"}
    ) as providers:
        yield providers


@pytest.fixture
def waits(monkeypatch):
    asked = []
    clock = SimpleNamespace(
        sleep=lambda seconds: seconds and asked.append(seconds), monotonic=lambda: sum(asked)
    )
    monkeypatch.setattr(http, "time", clock)
    return asked


def fetch(server, byte_range=None, times=1, **settings):
    with closing(http.HttpClient(http.HttpSettings(**{"pause_seconds": 0} | settings))) as client:
        return [client.fetch(f"{server.url}/file", lambda body, _: body, byte_range) for _ in range(times)][
            -1
        ]


def test_waits_double_up_to_a_limit_and_heed_retry_after(server, waits):
    server.faults = [Fault("", 429, 1), Fault("", 503, 3), Fault("", "cut", 1)]
    assert fetch(server, first_wait_seconds=1, longest_wait_seconds=10) == b"0123456789"
    assert waits == [7, 2, 4, 8, 10]


def test_requests_are_paced(server, waits):
    fetch(server, times=3, pause_seconds=0.5)
    assert waits == [0.5, 0.5]


@pytest.mark.parametrize(
    ("kind", "message", "requests"),
    [
        (503, "failed 2 times: HTTP 503", 2),
        (403, "refused", 1),
        (404, "not there", 1),
        ("hang", "timed out", 2),
        ("no ranges", "ignored", 1),
    ],
)
def test_it_gives_up_with_the_cause(server, waits, kind, message, requests):
    assert fetch(server, (2, 3)) == b"234"
    server.faults = [Fault("", kind)]
    with pytest.raises(ServiceError, match=message):
        fetch(server, (2, 3), attempts=2, timeout_seconds=0.3 if kind == "hang" else 20)
    assert len(server.log) == 1 + requests
