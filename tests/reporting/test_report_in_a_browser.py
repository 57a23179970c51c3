"""report.html in headless Chromium."""

import shutil

import pytest

from conformance.reporting.folders import read_record
from conformance.reporting.html import render_report

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")

HOSTILE = "</script></title></pre>\"'><img src=x onerror=alert(1)><script>alert(2)</script>{{7*7}}"
ROWS = "tr[data-verdict]:visible"
SLOW_BCD = "[id='r-swap-charging.battery.BCD.period']"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet, timeout=120_000)


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test on any console error, dialog or request for more."""
    page, complaints = browser.new_page(), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda request: request.is_navigation_request() or complaints.append(request)
    )

    def go(path, fragment=""):
        page.goto(path.as_uri() + fragment)
        return page

    yield go
    page.close()
    assert complaints == []


def test_the_first_screen_tells_the_story(visit, runs):
    page = visit(runs[1] / "report.html")
    header = page.inner_text("header")
    for words in ("FAIL", "Simulated", "Partial", "1.4.2", "draft 2.4.2", "a median of 1.45 s"):
        assert words in header
    assert page.locator(".failures li").first.bounding_box()["y"] < 720


def test_filter_and_search(visit, runs):
    page = visit(runs[1] / "report.html")
    total = page.locator(ROWS).count()
    assert total == len(read_record(runs[1]).requirements)
    page.click("header a[data-only=fail]")
    assert (page.locator(ROWS).count(), page.locator("#cases details:visible").count()) == (1, 1)
    page.check("input[value=pass]")
    page.fill("#search", "bcs REPEATS")
    assert page.locator(ROWS).get_attribute("id") == "r-swap-charging.battery.BCS.period"
    assert page.inner_text("#shown") == f"1 of {total}"


def test_links_reach_their_target_even_through_a_filter(visit, runs):
    page = visit(runs[1] / "report.html")
    dead = "[...document.links].filter(a => a.hash && !document.getElementById(a.hash.slice(1)))"
    assert page.evaluate(f"{dead}.length") == 0
    page.fill("#search", "nothing like it")
    page.click(".failures a")
    assert page.locator(SLOW_BCD).is_visible()
    page.click("[id='r-swap-charging.battery.timeout.CHM'] a.case")
    opened = page.locator("details:target[open]").inner_text()
    assert "5000 to 5500 ms" in opened
    assert '--case "timeouts/withheld[CHM]" --seed 1' in opened


def test_the_offending_frame_is_marked_beside_its_fields(visit, runs):
    marked = visit(runs[1] / "report.html").locator(".marked").inner_text()
    assert all(each in marked for each in ("BCD", "10428095", "D0 07 80 16 02", "20.0 A"))


def test_a_phone_needs_no_sideways_scrolling(visit, runs):
    page = visit(runs[1] / "report.html")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_paper_shows_every_requirement_whatever_the_filter(visit, runs):
    page = visit(runs[1] / "report.html")
    total = page.locator(ROWS).count()
    page.fill("#search", "BCD")
    assert page.pdf(prefer_css_page_size=True).startswith(b"%PDF")
    assert page.locator(ROWS).count() == total


def test_hostile_text_stays_text(visit, runs, tmp_path):
    def poisoned(value, key=""):
        if isinstance(value, dict):
            return {name: poisoned(item, name) for name, item in value.items()}
        if isinstance(value, list):
            return [poisoned(item, key) for item in value]
        fixed = key in ("verdict", "kind", "level", "operator_cases")
        return value + HOSTILE if isinstance(value, str) and not fixed else value

    record = read_record(runs[1])
    record = type(record).model_validate(poisoned(record.model_dump(mode="json")))
    (tmp_path / "report.html").write_text(render_report(record), encoding="utf-8")
    page = visit(tmp_path / "report.html")
    assert page.locator("img").count() == 0
    assert page.locator("script").count() == 1
    assert HOSTILE in page.inner_text("h1")
    assert HOSTILE in page.title()
