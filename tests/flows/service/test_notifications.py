"""Notifications that cannot be sent. tests/flows/service/test_service.py has those that are."""

import pytest
from prefect.blocks.notifications import AppriseNotificationBlock

from flows.service import notifications
from tests.support.processes import free_port
from tests.support.webhook import Webhook


@pytest.mark.filterwarnings("ignore:.*imghdr", "ignore:.*without a flow run id")
def test_a_block_that_fails_is_logged_and_stops_no_other(monkeypatch, caplog):
    with Webhook() as webhook:
        ports = {"down": free_port(), "up": webhook.server_port}
        monkeypatch.setattr(
            notifications,
            "notification_block",
            lambda name: AppriseNotificationBlock(url=f"json://127.0.0.1:{ports[name]}/"),
        )
        notifications.notify(["down", "up"], "failed", "The cause.")
    assert [message["message"] for message in webhook.messages] == ["The cause."]
    assert "through down was not sent" in caplog.text
    assert "through up" not in caplog.text
