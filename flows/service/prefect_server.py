"""Provide a Prefect server: the operator's, or else one of our own on loopback, behind a password."""

import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import httpx
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
    update_current_profile,
)

from flows.progress import progress_step, say
from flows.service import server_process
from grids.errors import InputError, ServiceError

HOST = "127.0.0.1"
START_SECONDS, ANSWER_SECONDS = 240, 20


@dataclass(frozen=True)
class Server:
    """The address of a Prefect server's API, and its process if we started it."""

    url: str
    process: subprocess.Popen[bytes] | None = None

    @property
    def has_ended(self) -> bool:
        return self.process is not None and self.process.poll() is not None

    def answers(self) -> bool:
        with suppress(httpx.HTTPError):
            reply = httpx.get(f"{self.url}/health", timeout=ANSWER_SECONDS, trust_env=not self.process)
            return reply.status_code < 500
        return False

    def wait(self) -> None:
        """Wait until the server answers, or raise `ServiceError` if it ends or takes too long."""
        deadline = time.monotonic() + START_SECONDS
        while not self.answers():
            if self.has_ended or time.monotonic() > deadline:
                raise ServiceError(f"No Prefect server answers at {self.url}.")
            time.sleep(0.5)


def check_access(url: str) -> None:
    """Raise `ServiceError` unless the configured server answers and takes our password."""
    try:
        with get_client(sync_client=True, httpx_settings={"timeout": ANSWER_SECONDS}) as client:
            client.read_deployments(limit=1)
    except (httpx.HTTPError, ValueError) as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code == 401:
            raise ServiceError(f"Prefect at {url} needs its password in PREFECT_API_AUTH_STRING.") from None
        raise ServiceError(f"No Prefect server answers at {url}: {error}") from None


def _new_password() -> str:
    return f"admin:{secrets.token_urlsafe(24)}"


def _saved_password() -> str:
    """Return the password in Prefect's settings. If there is none, make one and save it in the profile.

    There, Prefect's own commands find it too.
    """
    settings = get_current_settings()
    if given := settings.server.api.auth_string or settings.api.auth_string:
        return given.get_secret_value()
    password = _new_password()
    update_current_profile({PREFECT_API_AUTH_STRING: password})
    if settings.profiles_path:
        settings.profiles_path.chmod(0o600)
    return password


def _free_port(port: int) -> int:
    """Return the port if it is free, or any free one for 0. Raise `InputError` if it is taken."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            raise InputError(
                f"Port {port} is taken. Set PREFECT_API_URL to use a running server, or pass --port."
            ) from None
        return int(probe.getsockname()[1])


@contextmanager
def _own_server(port: int, password: str, *options: str) -> Iterator[Server]:
    """Start a server, and point Prefect to it while the block lasts. It never outlives this process."""
    url = f"http://{HOST}:{port}/api"
    # Loopback alone would let any web page that the operator opens give orders.
    closed = {
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{HOST}:{port},http://localhost:{port}",
    }
    command = [sys.executable, "-P", server_process.__file__, "server", "start", "--host", HOST]
    process = subprocess.Popen(
        [*command, "--port", str(port), *options],
        env={**os.environ, **closed, "PREFECT_API_URL": url},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # so that after Ctrl-C it still records how the runs ended
    )
    with process, temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: password}):
        try:
            yield Server(url, process)
        finally:  # or they would go on trying to reach it for minutes, and hold up our exit
            APILogWorker.drain_all(timeout=ANSWER_SECONDS)
            EventsWorker.drain_all(timeout=ANSWER_SECONDS)


@contextmanager
def lasting_server(port: int) -> Iterator[Server]:
    """Wait for the configured server or, if there is none, run one with a dashboard on `port`.

    Starting one also sets its address and password in this process's environment, for the runs.
    """
    if url := get_current_settings().api.url:
        with progress_step(f"Waiting for Prefect at {url}"):
            Server(url).wait()
        check_access(url)
        yield Server(url)
        return
    port, password = _free_port(port), _saved_password()
    with _own_server(port, password) as server:
        os.environ.update(PREFECT_API_URL=server.url, PREFECT_API_AUTH_STRING=password)
        with progress_step("Starting a Prefect server"):
            server.wait()
        say(f"Prefect's dashboard: {server.url.removesuffix('/api')}")
        say("Its password is PREFECT_API_AUTH_STRING in `prefect config view --show-secrets`.")
        yield server


@contextmanager
def temporary_server() -> Iterator[None]:
    """Run a server while the block lasts, unless one is configured."""
    if url := get_current_settings().api.url:
        check_access(url)
        yield
        return
    with _own_server(_free_port(0), _new_password(), "--no-ui", "--log-level", "ERROR") as server:
        server.wait()
        yield
