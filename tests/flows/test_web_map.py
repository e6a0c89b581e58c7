import os
import shutil

import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

from regionalsim.core.words import SPANISH
from tests.flows.conftest import DATE, NAMES

SCREENS = {"desktop": {"width": 1280, "height": 800}, "phone": {"width": 360, "height": 740}}


@pytest.fixture(params=SCREENS)
def page(request, issue):
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        page, problems = browser.new_page(viewport=SCREENS[request.param]), []
        page.on(
            "console", lambda message: message.type in ("error", "warning") and problems.append(message.text)
        )
        page.on("pageerror", problems.append)
        page.on("dialog", problems.append)
        page.on(
            "request",
            lambda sent: sent.url.startswith(("file:", "data:", "blob:")) or problems.append(sent.url),
        )
        page.goto((issue.parent / "index.html").as_uri())
        page.wait_for_selector("#classes div")
        yield page
        browser.close()
    assert problems == []


def test_choose_search_click_and_download(page, issue, tmp_path):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.select_option("#product", "Vinchucas en viviendas")
    page.select_option("#lead", "A 30 días")
    assert page.inner_text("#layer-title") == "Vinchucas en viviendas: riesgo, a 30 días"

    page.click("#districts [data-id='82021']")
    assert page.inner_text("#place-name") == "O'Higgins (Santa Fe)"
    assert page.locator("#chart polygon").count() == 2

    page.fill("#search", "norquin")
    page.press("#search", "Enter")
    cell = xr.open_zarr(issue / "risk.zarr").sel(lat=-32.25, lon=-61.25).load()
    assert page.inner_text("#place-name") == "Ñorquín & Cía (Santa Fe)"
    assert page.inner_text("#facts tr:nth-child(4) td:last-child").split()[0] == SPANISH.number(
        cell.vinchuca_value_d000.item()
    )
    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(download.value.path(), index_col="Fecha")
    course = cell.vinchuca_house_expected.fillna(cell.vinchuca_house)
    assert table["Valor"].values == pytest.approx(course.values, abs=0.51)
    assert table["Percentil 90"][DATE:].values == pytest.approx(
        cell.vinchuca_house_p90[364:].values, abs=0.51
    )

    page.select_option("#product", "Ostertagia en pasturas")
    for name in NAMES:
        page.fill("#search", name)
        page.click("#matches button")
        assert page.inner_text("#place-name").startswith(name)
        if name == "=1+1":
            with page.expect_download() as download:
                page.click("#download")
            assert pd.read_csv(download.value.path())["Nombre"][0] == "'=1+1"
    assert page.inner_text("#place-about") == "Ostertagia en pasturas: Fuera de la región modelada."
    assert page.is_hidden("#download")


def test_every_map_can_be_shown(page, issue):
    shown = page.evaluate(
        """() => {
            const titles = [];
            const each = (id, then) => [...byId(id).options].forEach((_, i) => {
                byId(id).selectedIndex = i;
                byId(id).dispatchEvent(new Event("change"));
                then();
            });
            const note = () => titles.push(byId("layer-title").textContent);
            each("product", () => each("view", () => each("lead", note)));
            return titles;
        }"""
    )
    assert (
        len(set(shown)) == len(list((issue / "geotiff").glob("*.tif"))) - 4
    )  # the three risks now are also lead 0, and the range is a veil
    page.click("text=Boletín")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
