"""Tell the operator, through Prefect's notification blocks, of served runs that need attention."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect.blocks.core import Block
from prefect.blocks.notifications import NotificationBlock  # importing it registers Prefect's own blocks

from flows.config.loading import load_config
from grids.errors import InputError

log = logging.getLogger("prefect.flow_runs.notifications")


def notification_block(name: str) -> NotificationBlock:
    """Return the Prefect block of that name, or raise `InputError` if it is missing or cannot notify."""
    try:
        block = Block.load(name)
    except (ValueError, KeyError) as error:
        raise InputError(f"Prefect cannot load the block '{name}' of [service] notify: {error}") from None
    if not isinstance(block, NotificationBlock):
        raise InputError(f"The block '{name}' of [service] notify is not one that notifies.")
    return block


def notify(blocks: Sequence[str], subject: str, body: str) -> None:
    """Send a message through each block. One that fails is logged, and stops neither the run nor the rest."""
    for name in blocks:
        try:
            block = notification_block(name)
            with block.raise_on_failure():  # or most blocks would say nothing of it
                block.notify(body, subject=f"regionalsim: {subject}")  # type: ignore[unused-coroutine]
        except Exception as error:
            log.error("The notification through %s was not sent: %s", name, error)


def notify_of_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """Tell the operator that a flow run failed or crashed. Prefect calls this as a hook.

    If the configuration is what failed, use the blocks that it named when `serve` started.
    """
    parameters = flow_run.parameters
    blocks = parameters.get("notify") or ()
    with suppress(Exception):  # whatever stopped the run may stop this too
        file = parameters["config_file"]
        blocks = load_config(Path(file) if file else None, parameters["options"]).service.notify
    notify(blocks, f"{flow.name} {state.name.lower()}", f"Run {flow_run.name}: {state.message}")
