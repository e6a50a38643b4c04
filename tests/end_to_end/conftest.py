import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.browser import NO_BROWSER, find_browser, launch_browser

# With no graphics card, drawing 30 times a second takes most of a core from the lab under test.
SLOW_SCREEN = """{
  const soon = requestAnimationFrame;
  window.requestAnimationFrame = (draw) =>
    window.document.querySelector("canvas") ? setTimeout(() => soon(draw), 120) : soon(draw);
}"""


@pytest.fixture
def page():
    """A page in a real browser. A script error, breach of policy or request elsewhere fails."""
    if find_browser() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"browser test not run: {NO_BROWSER}"
        )
    expect.set_options(timeout=60_000)
    problems = []
    with sync_playwright() as playwright:
        browser = launch_browser(playwright)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(60_000)
        page.add_init_script(SLOW_SCREEN)
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "request",
            lambda r: (
                r.url.startswith("http") and "//127.0.0.1:" not in r.url and problems.append(r.url)
            ),
        )
        page.on("console", lambda m: "Content Security" in m.text and problems.append(m.text))
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
        browser.close()
    assert problems == []
