"""Check Prefect's server and its notification blocks."""

import httpx
from prefect.settings import get_current_settings

from flows.config.settings import Config
from flows.service.doctor.findings import Finding, Health
from flows.service.notifications import notification_block
from flows.service.prefect_server import ANSWER_SECONDS, check_access


def check_prefect(config: Config) -> Finding:
    """Check that the configured Prefect server answers, has a password, and has the blocks to notify."""
    url, blocks = get_current_settings().api.url, config.service.notify
    if not url:
        message = "PREFECT_API_URL is not set, so `serve` starts a server of its own."
        if blocks:
            return Finding(
                Health.WARNING, f"{message} Set it to that server to have the notification blocks checked."
            )
        return Finding(Health.OK, message)
    check_access(url)
    for name in blocks:
        notification_block(name)
    found = f"{url} answers" + (f", and has {', '.join(blocks)}." if blocks else ".")
    if httpx.get(f"{url}/admin/version", timeout=ANSWER_SECONDS).is_success:
        return Finding(Health.WARNING, f"{found} It asks for no password, so a web page can give it orders.")
    return Finding(Health.OK, found)
