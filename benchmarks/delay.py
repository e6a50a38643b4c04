"""From the gateway's loop to the live page in a real browser, on the demo's own processes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.finding import Finding
from tests.support.browser import launch_browser
from tests.support.processes import Graspline

WATCH_S = 60
# Both ends read this machine's wall clock. The page's own listeners run before these.
_STOPWATCH = """
window.delays = { received: [], drawn: [] };
import("/static/frontend/session.js").then(({ socket }) => {
  let newest;
  socket.on("frame", (frame) => {
    newest = frame.wall_s * 1000;
    delays.received.push(Date.now() + 0.5 - newest);
  });
  socket.on("draw", () => {
    if (newest) delays.drawn.push(Date.now() + 0.5 - newest);
    newest = null;
  });
});
"""


def run(folder: Path) -> Iterator[Finding]:
    with (
        Graspline(
            "demo", "--port", "0", "--no-browser", "--no-take-home", "--home", folder
        ) as demo,
        sync_playwright() as playwright,
    ):
        link = demo.line("Open ")
        page = launch_browser(playwright).new_page(viewport={"width": 1280, "height": 900})
        page.goto(link)
        page.wait_for_timeout(3000)
        page.evaluate(_STOPWATCH)
        page.wait_for_timeout(WATCH_S * 1000)
        delays = page.evaluate("delays")
    for moment, target in (("received", 33), ("drawn", None)):
        middle, worst = np.percentile(delays[moment], [50, 99])
        detail = f"p50 {middle:.1f} ms, over {len(delays[moment])} frames"
        yield Finding(
            f"Gateway to {moment} in the browser, p99 in ms", worst, detail, at_most=target
        )
