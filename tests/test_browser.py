"""The reports and the manual's site, in Chromium. `.ci/run` builds the site, and names it in DICHROIC_SITE."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from support import write_case

CHROMIUM, SITE = shutil.which("chromium") or shutil.which("google-chrome"), os.environ.get("DICHROIC_SITE")
QUIET = "--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"
PHONE, PAPER = 375, 718
OVERFLOW = "document.documentElement.scrollWidth - innerWidth"
BROKEN_IMAGES = "[...document.images].filter(image => !image.naturalWidth).length"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@contextmanager
def tab(width):
    """Fails if a script does, or if anything is asked of a network."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, faults = browser.new_page(viewport={"width": width, "height": 700}), []
        page.on("pageerror", faults.append)
        page.route(lambda url: url.startswith("http"), lambda route: (faults.append(route.request.url), route.abort()))
        yield page
        assert faults == []


@pytest.mark.needs_gmsh
def test_a_report_opens_with_its_answer_and_fits_a_phone_and_a_sheet_of_paper(run, tmp_path):
    reference = "[[reference]]\nresonances = { te = [19] }\ntolerance_percent = 20\ntitle = 'A <b>guess</b>'\n"
    flags = "--method", "analytic", "--method", "nodal-fem", "--tolerance", 0.05, "--jobs", 1
    status, printed = run("validate", write_case(tmp_path, extra=reference), "-o", "report", *flags)
    assert status == 0, printed
    with tab(PHONE) as page:
        page.goto((tmp_path / "report" / "index.html").as_uri())
        answer = page.locator("table").first
        assert "A <b>guess</b>" in answer.inner_text() and "no, one engine" in answer.inner_text()
        assert answer.bounding_box()["y"] < 700 and answer.bounding_box()["width"] <= PHONE
        assert page.locator("img").count() and page.evaluate(BROKEN_IMAGES) == page.evaluate(OVERFLOW) == 0
        folded = page.locator("details table").first
        assert not folded.is_visible()
        page.locator("details:has(table) > summary").first.click()
        assert folded.is_visible() and page.evaluate(OVERFLOW) == 0

        page.set_viewport_size({"width": PAPER, "height": 1000})
        page.emulate_media(media="print")
        assert page.evaluate(f"[...document.querySelectorAll('table')].every(one => one.offsetWidth <= {PAPER})")
        assert page.pdf().startswith(b"%PDF")


@pytest.mark.skipif(not SITE, reason="DICHROIC_SITE names no site")
def test_the_site_has_its_equations_pictures_reference_and_search():
    with tab(PHONE) as page:
        for name in ("index", "holes", "gallery", "accuracy", "api", "theory"):
            page.goto(Path(SITE, f"{name}.html").as_uri())
            assert page.evaluate(BROKEN_IMAGES) == page.evaluate(OVERFLOW) == 0, name
        assert page.locator(".equation").count() == 50 and "\\" not in "".join(page.locator("math").all_text_contents())
        top, bottom = (part.bounding_box() for part in page.locator("mfrac").first.locator("> *").all())
        assert top["y"] + top["height"] <= bottom["y"]
        page.goto(Path(SITE, "api.html").as_uri())
        assert "in hertz" in page.locator("dl:has(> [id='dichroic.solve'])").inner_text()
        page.goto(Path(SITE, "search.html").as_uri() + "?q=chamfer")
        page.locator("#search-results a[href*='walls.html']").first.wait_for()
