"""HTTP with time-outs, pacing, back-off and a check of what came back."""

import logging
import math
import threading
import time
from collections.abc import Callable, Collection
from typing import Annotated, Any, TypeVar

import httpx
from pydantic import BaseModel, ConfigDict, Field

from grids.errors import ServiceError

Checked = TypeVar("Checked")
Seconds = Annotated[float, Field(ge=0, le=3600)]
RETRIED_STATUSES = {408, 429, 500, 502, 503, 504}
MAX_BYTES = 2**30
TIMEOUTS_PER_REPLY = 20  # the timeout is for each read, so a reply that trickles needs a limit too
log = logging.getLogger(__name__)


class HttpSettings(BaseModel):
    """The time-out, pacing and retries of requests to providers."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    timeout_seconds: Annotated[Seconds, Field(gt=0)] = 60
    pause_seconds: Seconds = 0.5  # between requests; ECMWF's bucket throttles above two a second
    attempts: Annotated[int, Field(ge=1, le=20)] = 7
    first_wait_seconds: Seconds = 4
    longest_wait_seconds: Seconds = 120


class NotPublishedError(ServiceError):
    """The provider says that it has no such file, or not yet."""


class ThrottledError(ServiceError):
    """The provider wants to be left alone for longer than a run can wait."""


class BadReplyError(ValueError):
    """A reply that is cut short or is not what was asked for; asking again may help."""


class HttpClient:
    """A client that makes one request at a time, pauses between them and retries those that fail."""

    def __init__(self, settings: HttpSettings) -> None:
        self._settings, self._last_request, self._turn = settings, -math.inf, threading.Lock()
        headers = {"User-Agent": "regionalsim", "Accept-Encoding": "identity"}
        self._client = httpx.Client(timeout=settings.timeout_seconds, follow_redirects=True, headers=headers)

    def close(self) -> None:
        self._client.close()

    def _wait_for_turn(self, pause_seconds: float) -> None:
        """Sleep until the pause since the last request has passed."""
        pause = max(pause_seconds, self._settings.pause_seconds)
        time.sleep(max(self._last_request + pause - time.monotonic(), 0))
        self._last_request = time.monotonic()

    def _request_once(
        self, url: str, byte_range: tuple[int, int | None] | None
    ) -> tuple[bytes, httpx.Headers]:
        """Return the body and headers of one request, within limits of size and time."""
        start, length = byte_range or (0, None)
        headers = {"Range": f"bytes={start}-{start + length - 1 if length else ''}"} if byte_range else {}
        with self._client.stream("GET", url, headers=headers) as reply:
            if reply.status_code == 404:
                raise NotPublishedError(f"{url} is not there (HTTP 404).")
            reply.raise_for_status()
            starts_as_asked = reply.headers.get("Content-Range", "").startswith(f"bytes {start}-")
            if byte_range and not (reply.status_code == 206 and starts_as_asked):
                raise ServiceError(f"{url} ignored the request for a byte range.")
            body, deadline = (
                bytearray(),
                time.monotonic() + TIMEOUTS_PER_REPLY * self._settings.timeout_seconds,
            )
            for part in reply.iter_bytes():
                body += part
                if len(body) > MAX_BYTES or time.monotonic() > deadline:
                    raise ServiceError(f"{url} sent a reply that does not end.")
        return bytes(body), reply.headers

    def fetch(
        self,
        url: str,
        check: Callable[[bytes, httpx.Headers], Checked],
        byte_range: tuple[int, int | None] | None = None,
        *,
        pause_seconds: float = 0,
        throttles: Collection[int] = (),
    ) -> Checked:
        """Download a URL, or a (start, length) range of it, and return what `check` makes of the reply.

        If `check` raises `ValueError` or the failure may be temporary, the request is repeated after a wait
        that doubles each time.

        For a stricter provider, `pause_seconds` lengthens the pause before this request, and a status
        among `throttles` is never asked again.

        HTTP 404 raises `NotPublishedError` at once, and any other lasting failure raises `ServiceError`.
        """
        settings = self._settings
        with self._turn:
            for attempt in range(settings.attempts):
                wait = settings.first_wait_seconds * 2**attempt
                self._wait_for_turn(pause_seconds)
                try:
                    return check(*self._request_once(url, byte_range))
                except httpx.HTTPStatusError as error:
                    problem = f"HTTP {error.response.status_code}"
                    if error.response.status_code in throttles:
                        raise ThrottledError(
                            f"{url} was throttled ({problem}); the next run will carry on."
                        ) from None
                    if error.response.status_code not in RETRIED_STATUSES:
                        raise ServiceError(f"{url} was refused ({problem}).") from None
                    retry_after = error.response.headers.get("Retry-After", "")
                    wait = max(wait, int(retry_after)) if retry_after.isdigit() else wait
                except (httpx.HTTPError, ValueError) as error:
                    problem = str(error) or type(error).__name__
                if attempt + 1 < settings.attempts:
                    wait = min(wait, settings.longest_wait_seconds)
                    log.warning("%s: %s; trying again in %g s", url, problem, wait)
                    time.sleep(wait)
        raise ServiceError(f"{url} failed {settings.attempts} times: {problem}.")

    def get(self, url: str, parse: Callable[[bytes], Any] = bytes) -> Any:
        """Download a whole URL with retries, and return `parse` of its body."""
        return self.fetch(url, lambda body, _: parse(body))
