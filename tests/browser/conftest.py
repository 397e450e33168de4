"""A browser that can reach only this machine, the built site, and a JupyterLab server."""

import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.jupyterlab import running_lab
from tests.browser.visit import Visit
from tools import ROOT
from tools.chromium import QUIET, find_chromium


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser():
    path = find_chromium()
    if not path:
        unavailable("browser tests need Chromium: put it on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser):
    context = browser.new_context(viewport={"width": 1400, "height": 1000})
    yield Visit(context)
    context.close()


class SubPathHandler(SimpleHTTPRequestHandler):
    """Serves only under /some/book/, as GitHub Pages serves a project's site."""

    def translate_path(self, path):
        inside = path.startswith("/some/book/")
        return super().translate_path(path.removeprefix("/some/book") if inside else "/outside")

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def site():
    folder = ROOT / "_build" / "html"
    if not (folder / "index.html").exists():
        unavailable("browser tests need the site: run `make book` first")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SubPathHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/some/book/"
        server.shutdown()


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """JupyterLab on a copy of the notebooks, which its autosave may change."""
    with running_lab(tmp_path_factory.mktemp("lab")) as server:
        yield server
