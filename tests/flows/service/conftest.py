import pytest


@pytest.fixture(autouse=True)
def _without_waiting_for_the_disk(monkeypatch):
    """No test cuts the power. A flush is still an operation that can be made to fail."""
    monkeypatch.setattr("os.fsync", lambda _: None)
