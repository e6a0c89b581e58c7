"""Whether Prefect answers, and has the blocks that are to notify."""

import httpx
from prefect.client.orchestration import get_client
from prefect.settings import get_current_settings

from flows.config.settings import Config
from flows.service.doctor.findings import Finding, Health
from flows.service.notifications import notification_block
from grids.errors import ServiceError


def prefect(config: Config) -> Finding:
    url, blocks = get_current_settings().api.url, config.service.notify
    if not url:
        said = "PREFECT_API_URL is not set, so `serve` starts a server of its own."
        if blocks:
            return Finding(
                Health.WARNING, f"{said} Set it to that server to have the notification blocks checked."
            )
        return Finding(Health.OK, said)
    try:
        with get_client(sync_client=True, httpx_settings={"timeout": 10}) as client:
            client.read_deployments(limit=1)
    except (httpx.HTTPError, ValueError) as error:
        raise ServiceError(f"No Prefect server answers at {url}: {error}") from None
    for name in blocks:
        notification_block(name)
    return Finding(Health.OK, f"{url} answers" + (f", and has {', '.join(blocks)}." if blocks else "."))
