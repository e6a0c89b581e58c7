"""Provide the Prefect server that `serve` needs: the operator's, or else one of its own on loopback."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from flows.progress import progress_step, say
from grids.errors import InputError, ServiceError

HOST = "127.0.0.1"
START_SECONDS = 240
SHUTDOWN_SECONDS = 30  # for the server to stop before it is killed


def _wait_for(url: str, server: subprocess.Popen[bytes] | None) -> None:
    """Wait until the server answers, or raise `ServiceError` if it ends or takes too long."""
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline and (server is None or server.poll() is None):
        with suppress(httpx.HTTPError):
            if httpx.get(f"{url}/health", timeout=5).status_code < 500:
                return
        time.sleep(1)
    raise ServiceError(f"No Prefect server answers at {url}.")


@contextmanager
def prefect_server(port: int) -> Iterator[None]:
    """Wait for the configured server or, if there is none, run one on `port` while the block lasts.

    Starting a server also sets `PREFECT_API_URL` in this process's environment.
    """
    if configured_url := get_current_settings().api.url:
        with progress_step(f"Waiting for Prefect at {configured_url}"):
            _wait_for(configured_url, None)
        yield
        return
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            raise InputError(
                f"Port {port} is taken. Set PREFECT_API_URL to use a running server, or pass --port."
            ) from None
    url = os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", HOST, "--port", str(port)]
    server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    try:
        with progress_step("Starting a Prefect server"):
            _wait_for(url, server)
        say(f"Prefect's dashboard: {url.removesuffix('/api')}")
        with temporary_settings({PREFECT_API_URL: url}):
            yield
    finally:
        server.terminate()
        try:
            server.wait(SHUTDOWN_SECONDS)
        except subprocess.TimeoutExpired:
            server.kill()
