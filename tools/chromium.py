"""The browser that tests the site and draws the slides."""

import os
import shutil

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
_NAMES = ["chromium", "chromium-browser", "google-chrome"]


def find_chromium() -> str | None:
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)
