import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import SCREENS


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("Chromium is not installed")
    only_loopback = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield (browser := playwright.chromium.launch(executable_path=program, args=only_loopback))
        browser.close()


@pytest.fixture
def page(request, browser):
    """It may raise no error and ask for nothing, but from the hosts in `page.allowed`."""
    page, problems = browser.new_page(**SCREENS[getattr(request, "param", "desktop")]), []
    page.allowed = ["file:", "data:", "blob:"]

    def note(message):
        is_optional_file = message.location["url"].endswith("/status.json")
        if message.type in ("error", "warning") and not is_optional_file:
            problems.append(message.text)

    page.on("console", note)
    page.on("pageerror", problems.append)
    page.on("dialog", problems.append)
    page.on("request", lambda sent: sent.url.startswith(tuple(page.allowed)) or problems.append(sent.url))
    yield page
    page.close()
    assert problems == []
