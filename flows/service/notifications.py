"""Tell the operator, through Prefect's notification blocks, of served runs that need attention."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
from prefect.blocks.core import Block
from prefect.blocks.notifications import NotificationBlock  # importing it registers Prefect's own blocks

from flows.config.loading import load_config
from grids.errors import InputError

OVER_TIME_LIMIT = "It is over the time limit"
DAILY_FLOW = "regionalsim-daily"
NO_SECOND_TRY = "It will not be tried again before the next scheduled run, unless you restart the service."
START_AGAIN = "Start the backfill again for the dates that it has not published."
PING_SECONDS, PING_RETRIES = 10, 2
log = logging.getLogger("prefect.notifications")
# Blocks are kept in Prefect's server, and these copies can tell of its troubles.
_remembered: dict[str, NotificationBlock] = {}


def notification_block(name: str) -> NotificationBlock:
    """Return the Prefect block of that name, or raise `InputError` if it is missing or cannot notify."""
    try:
        block = Block.load(name)
    except (ValueError, KeyError) as error:
        raise InputError(f"Prefect cannot load the block '{name}' of [service] notify: {error}") from None
    if not isinstance(block, NotificationBlock):
        raise InputError(f"The block '{name}' of [service] notify is not one that notifies.")
    return block


def remember_blocks(blocks: Sequence[str]) -> None:
    """Keep a copy of each block that can be loaded, for `notify` to use when the server fails."""
    for name in blocks:
        with suppress(Exception):
            _remembered[name] = notification_block(name)


def _without_addresses(error: Exception) -> str:
    """Return why a block failed, leaving out web addresses, since a webhook's is its password."""
    cause = getattr(error, "log", "") or str(error) or type(error).__name__  # most blocks give only a log
    return " ".join(re.sub(r"\w+://[^\s']+", "…", cause).split())


def notify(blocks: Sequence[str], subject: str, body: str, *, server_is_down: bool = False) -> bool:
    """Log a message and send it through each block. Return False if there are blocks, and all failed.

    One that fails is logged, and stops neither the run nor the rest.
    """
    log.log(logging.WARNING, "Notification: %s. %s", subject, body)
    is_sent = not blocks
    if not server_is_down:
        remember_blocks(blocks)
    for name in blocks:
        try:
            block = _remembered[name] if server_is_down or name in _remembered else notification_block(name)
            with block.raise_on_failure():  # or most blocks would say nothing of it
                block.notify(body, subject=f"regionalsim: {subject}")  # type: ignore[unused-coroutine]
            is_sent = True
        except Exception as error:
            log.error("The notification through %s was not sent: %s", name, _without_addresses(error))
    return is_sent


def notify_of_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """Tell the operator that a flow run failed, crashed or was cancelled. Prefect calls this as a hook.

    If the configuration is what failed, use the blocks that it named when `serve` started.
    """
    if flow_run.state and (flow_run.state.message or "").startswith(OVER_TIME_LIMIT):
        return  # the supervisor has told of it
    parameters = flow_run.parameters
    blocks = parameters.get("notify") or ()
    with suppress(Exception):  # whatever stopped the run may stop this too
        file = parameters["config_file"]
        blocks = load_config(Path(file) if file else None, parameters["options"]).service.notify
    ending = "cancelled" if state.is_cancelling() else state.name.lower()
    cause = f"Run {flow_run.name}: {state.message or 'No reason was given.'}"
    notify(
        blocks,
        f"{flow.name} {ending}",
        f"{cause}\n{NO_SECOND_TRY if flow.name == DAILY_FLOW else START_AGAIN}",
    )


def ping(url: str) -> None:
    """Tell an outside monitor of a success. A failure is logged without the address, which is a secret."""
    for _ in range(1 + PING_RETRIES):
        try:
            reply = httpx.get(url, timeout=PING_SECONDS, follow_redirects=True)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            problem = type(error).__name__
            continue
        if reply.is_success:
            return
        problem = f"HTTP {reply.status_code}"
    log.error("The ping to service.ping_url failed: %s", problem)
