"""The screens that pages are tested on, and steps through the web map."""

import pytest

SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 390, "height": 664}, "has_touch": True, "is_mobile": True},
}
on_each_screen = pytest.mark.parametrize("page", SCREENS, indirect=True)
on_a_phone = pytest.mark.parametrize("page", ["phone"], indirect=True)


def settled(page):
    page.wait_for_selector("main[aria-busy=false]")


def said(page, selector):
    settled(page)
    return " ".join(page.inner_text(selector).split())


def visit(page, folder, link=""):
    page.goto("about:blank")
    page.goto(f"{(folder / 'map.html').as_uri()}#{link}")
    settled(page)


def search(page, words):
    page.fill("#search", words)
    page.press("#search", "Enter")
    settled(page)
