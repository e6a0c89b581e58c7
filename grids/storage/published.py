"""Reading a published file from a folder, object storage or a plain web server."""

from functools import cache
from http import HTTPStatus

import httpx

from grids.errors import InputError
from grids.storage.location import Location

TIMEOUT_SECONDS, TRIES = 60, 3


@cache
def _client() -> httpx.Client:
    return httpx.Client(timeout=TIMEOUT_SECONDS, follow_redirects=True)


def _download(url: str, fresh: bool) -> bytes | None:
    """Return the body at a URL, or None if it is absent. Network and server errors are retried at once."""
    for _ in range(TRIES):
        try:
            reply = _client().get(url, headers={"Cache-Control": "no-cache"} if fresh else {})
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            problem = str(error) or type(error).__name__
            continue
        if reply.is_success:
            return reply.content
        if reply.status_code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
            return None
        problem = f"the server answers {reply.status_code} {reply.reason_phrase}"
        if reply.is_client_error:
            break
    raise InputError(f"{url} cannot be read: {problem}.")


def read_published(file: Location, *, fresh: bool = False) -> bytes | None:
    """Return the file's bytes, or None if it is absent. `fresh` asks proxies not to answer from a cache."""
    if file.address.lower().startswith(("http://", "https://")):
        return _download(file.address, fresh)
    return file.read()
