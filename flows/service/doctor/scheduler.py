"""Check Prefect's server and its notification blocks."""

import httpx
from prefect.client.orchestration import get_client
from prefect.settings import get_current_settings

from flows.config.settings import Config
from flows.service.doctor.findings import Finding, Health
from flows.service.notifications import notification_block
from grids.errors import ServiceError


def check_prefect(config: Config) -> Finding:
    """Check that the configured Prefect server answers, and has the blocks that are to notify."""
    url, blocks = get_current_settings().api.url, config.service.notify
    if not url:
        message = "PREFECT_API_URL is not set, so `serve` starts a server of its own."
        if blocks:
            return Finding(
                Health.WARNING, f"{message} Set it to that server to have the notification blocks checked."
            )
        return Finding(Health.OK, message)
    try:
        with get_client(sync_client=True, httpx_settings={"timeout": 10}) as client:
            client.read_deployments(limit=1)
    except (httpx.HTTPError, ValueError) as error:
        raise ServiceError(f"No Prefect server answers at {url}: {error}") from None
    for name in blocks:
        notification_block(name)
    return Finding(Health.OK, f"{url} answers" + (f", and has {', '.join(blocks)}." if blocks else "."))
