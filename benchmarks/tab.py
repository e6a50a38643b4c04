"""The live page's memory over ten minutes, in a real browser."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.finding import Finding
from tests.support.browser import launch_browser
from tests.support.processes import Graspline

MINUTES = 10
_COUNTER = """
window.framesSeen = 0;
import("/static/frontend/session.js").then(({ socket }) => socket.on("frame", () => framesSeen++));
"""


def run(folder: Path) -> Iterator[Finding]:
    with (
        Graspline("demo", "--port", 0, "--no-browser", "--no-take-home", "--home", folder) as demo,
        sync_playwright() as playwright,
    ):
        browser = launch_browser(playwright)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.goto(demo.line("Open "))
        page.evaluate(_COUNTER)
        tools, heap_mb, resident_mb = page.context.new_cdp_session(page), [], []
        everything = browser.new_browser_cdp_session()
        for _ in range(MINUTES):
            page.wait_for_timeout(60_000)
            tools.send("HeapProfiler.collectGarbage")
            heap_mb.append(tools.send("Runtime.getHeapUsage")["usedSize"] / 1e6)
            found = everything.send("SystemInfo.getProcessInfo")["processInfo"]
            renderers = [psutil.Process(each["id"]) for each in found if each["type"] == "renderer"]
            resident_mb.append(sum(each.memory_info().rss for each in renderers) / 1e6)
        yield Finding("Frames received", page.evaluate("framesSeen"), at_least=25 * 60 * MINUTES)
    for what, used, most in (("script heap", heap_mb, 1), ("processes", resident_mb, 10)):
        growth = np.mean(used[-3:]) - np.mean(used[1:4])
        by_minute = " ".join(f"{each:.1f}" for each in used)
        yield Finding(f"Growth of the page's {what}, in MB", growth, by_minute, at_most=most)
