"""The published site as a reader moves through it: its links, its dates, and its pages on a phone."""

import base64
import datetime as dt
import html
import io
import json
import re
import shutil
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
from PIL import Image
from playwright.sync_api import expect

from flows.issue.published import Issue
from flows.report.figures.maps import LEGEND_POINTS
from flows.report.web.downloads import write_downloads_page
from flows.report.web.summary import Summary
from flows.service.steps.pointers import point_to_newest
from grids.storage.location import Location
from regionalsim.core.words import SPANISH
from tests.flows.conftest import DATE
from tests.support.browser import on_a_phone, said, search, visit
from tests.support.web_server import serving

NEWER, SPELLED = "2024-06-22", "15 de junio de 2024"
PAGES = ("bulletin.html", "bulletin_santa_fe.html", "downloads.html", "map.html")
FOR_READERS = {
    ".html",
    ".pdf",
    ".docx",
    ".xlsx",
    ".csv",
    ".txt",
    ".png",
    ".gpkg",
    ".tif",
    ".qml",
    ".msk",
    ".nc",
}


def publish(root, *dates):
    point_to_newest(Location(str(root)), {date: date for date in dates}, pytest.fail)


@pytest.fixture
def site(issue, tmp_path):
    shutil.copytree(issue, tmp_path / DATE, ignore=shutil.ignore_patterns("risk.zarr"))
    publish(tmp_path, DATE)
    return tmp_path


def links_in(markup):
    markup = re.sub(r"(?s)<script.*?</script>|<!--.*?-->", "", markup)
    return [html.unescape(link).partition("#")[0] for link in re.findall(r'<a [^>]*href="([^"]*)"', markup)]


def test_links_lead_from_any_page_to_every_file_that_is_meant_for_readers(issue, site):
    for unforeseen in (site / DATE / "farms.csv", site / "verification.csv"):
        unforeseen.write_text("a,b\n")
    summary = Summary.from_item(json.loads((issue / "item.json").read_text("utf-8")))
    write_downloads_page(Issue(issue / "risk.zarr"), summary, site / DATE)
    publish(site, DATE)

    reached, waiting = set(), [site / DATE / "bulletin_santa_fe.html"]
    while waiting:
        if (file := waiting.pop().resolve()) in reached:
            continue
        reached.add(file)
        if file.suffix == ".html":
            markup = file.read_text("utf-8")
            bar = links_in(re.search(r'<nav id="bar".*?</nav>', markup)[0])
            assert [link.split("/")[-1] for link in bar] == [
                *("index.html", "map.html", "bulletin.html", "downloads.html")
            ]
            assert SPELLED in re.search("<title>(.*?)</title>", markup)[1]
            waiting += [file.parent / link for link in links_in(markup)]
    wanted = {file for file in site.rglob("*") if file.suffix in FOR_READERS}
    assert reached == wanted | {site / "feed.xml", site / "catalog.json"}
    assert f'download="{DATE}_districts.csv"' in (site / DATE / "downloads.html").read_text("utf-8")


def test_the_front_page_says_what_the_species_are_and_the_feed_has_argentinas_date(site):
    page = (site / "index.html").read_text("utf-8")
    assert re.search("Ostertagia es [^.]*bovinos.*Chagas", page)
    assert (f"{DATE}/tables-notice.txt" in links_in(page), "<span>tables-" in page) == (True, False)
    stamps = {one.text for one in ElementTree.parse(site / "feed.xml").iterfind(".//{*}updated")}
    local = [dt.datetime.fromisoformat(one).astimezone(ZoneInfo("America/Buenos_Aires")) for one in stamps]
    assert [f"{one:%F}" for one in local] == [DATE]


def notice(page, address):
    page.goto(address)
    page.wait_for_selector("#freshness[data-checked]", state="attached")
    return page.inner_text("#freshness").strip()


def test_a_reader_is_told_of_an_overdue_issue_and_led_from_an_old_one(page, site):
    def status(newest, overdue_after):
        (site / "status.json").write_text(
            json.dumps({"newest_issue": newest, "overdue_after": overdue_after})
        )

    page.route("**/*.json", lambda route: route.continue_())  # turns off the cache, as the files change fast
    page.clock.set_fixed_time("2024-06-25T12:00:00Z")
    with serving(site) as (address, _):
        page.allowed.append(address)
        front = f"{address}/index.html"
        assert notice(page, front) == ""
        for newest, due, is_overdue in (
            (DATE, "2024-06-25T09:30:00-03:00", False),
            (None, None, False),
            ("2024-06-08", "2024-06-12T00:00:00Z", False),
            (DATE, "2024-06-25T08:30:00-03:00", True),
        ):
            status(newest, due)
            assert notice(page, front) == is_overdue * SPANISH("site.overdue", date=SPELLED)

        (site / NEWER).symlink_to(site / DATE)
        publish(site, DATE, NEWER)
        for name in PAGES:
            told = notice(page, f"{address}/{DATE}/{name}#place=provinces:82&date={DATE}")
            assert told.startswith(SPANISH("site.superseded", date=SPELLED)), name
        page.click("#freshness a")
        expect(page).to_have_url(re.compile(f"/{NEWER}/map.html#.*place=provinces:82"))

    # From a disk, only the clock can tell.
    assert notice(page, (site / "index.html").as_uri()) == ""
    page.clock.set_fixed_time("2024-07-01T12:00:00Z")
    assert "más de 14 días" in notice(page, (site / DATE / "downloads.html").as_uri())


def small_targets(page):
    return page.evaluate(
        """() => [...document.querySelectorAll("a, button, select, input, summary")]
            .filter((one) => one.checkVisibility())
            .map((one) => [one.outerHTML.slice(0, 60), one.getBoundingClientRect()])
            .filter(([, box]) => Math.min(box.width, box.height) < 43.5).map(([name]) => name)"""
    )


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


@on_a_phone
def test_on_a_phone_the_answer_is_in_view_and_all_can_be_read_and_tapped(page, site):
    visit(page, site / DATE)
    for words, name in (("norquin", "Ñorquín"), ("Venado Tuerto", "Venado Tuerto"), ("santa fe", "Santa Fe")):
        search(page, words)
        assert name in said(page, "#answer")
        assert re.search(r"\d", said(page, "#place-figure"))
        expect(page.locator("#answer")).to_be_in_viewport(ratio=0.99)
        expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)
    assert (small_targets(page), fits_the_screen(page)) == ([], True)

    for name in ("index.html", *(f"{DATE}/{name}" for name in PAGES[2::-1])):
        page.goto((site / name).as_uri())
        assert (small_targets(page), fits_the_screen(page)) == ([], True), name
        for source, width in page.locator(".panels img").evaluate_all(
            "all => all.map(i => [i.src, i.width])"
        ):
            picture = Image.open(io.BytesIO(base64.b64decode(source.partition(",")[2])))
            assert LEGEND_POINTS / 72 * picture.info["dpi"][0] * width / picture.width > 9.5
    rows = page.locator(".panels").evaluate_all("all => all.map(row => [...row.children].map(i => i.y))")
    assert [len(set(tops)) for tops in rows] == [3, 3, 3]

    table = page.locator(".scroll", has=page.locator("table")).first
    table.scroll_into_view_if_needed()
    assert table.evaluate("one => (one.scrollLeft = 999, one.scrollLeft)") > 0
    assert table.locator("td").first.bounding_box()["x"] == pytest.approx(table.bounding_box()["x"], abs=1)
    expect(page.locator(".subtitle", has_text=SPELLED)).to_be_in_viewport()
