"""Finding and starting the system's Chromium."""

import os
import shutil

NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--no-first-run",
]
NO_BROWSER = "no Chromium or Chrome was found: install one, or set GRASPLINE_BROWSER to its path"


def find_browser():
    given = os.environ.get("GRASPLINE_BROWSER")
    return next(filter(None, map(shutil.which, [given] if given else NAMES)), None)


def launch_browser(playwright):
    path = find_browser()
    if path is None:
        raise FileNotFoundError(NO_BROWSER)
    return playwright.chromium.launch(executable_path=path, args=QUIET)
