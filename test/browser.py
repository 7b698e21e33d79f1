"""Headless Chromium, for the tests of the pages."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# No name resolves, so nothing but loopback can be reached.
_FLAGS = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"]

needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@contextmanager
def opened(url, width=1366, height=768):
    """The page. It may throw no error, and fetch nothing from anywhere else."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        page, errors, fetched = (
            browser.new_page(viewport={"width": width, "height": height}),
            [],
            [],
        )
        page.on("pageerror", errors.append)
        page.on("request", lambda request: fetched.append(request.url))
        page.set_default_timeout(60_000)
        page.goto(url)
        yield page
        browser.close()
    assert not errors
    assert all(address.startswith((url.partition("#")[0], "data:")) for address in fetched)


def shows(page, selector, text):
    page.locator(selector, has_text=text).wait_for()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
