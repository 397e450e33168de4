"""Starting JupyterLab, and running a notebook in it as a reader would."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tools import NOTEBOOKS

SETTINGS = {
    # Every cell stays in the page, so that a test can find it without scrolling.
    "notebook-extension/tracker": '{"windowingMode": "none"}',
    "apputils-extension/notification": '{"fetchNews": "false"}',
}


@dataclass
class Lab:
    url: str
    token: str
    folder: Path

    def open(self, page, name, *, kernel=False):
        """Open a notebook of `folder`, in place of the one that the page has open."""
        if not page.url.startswith(self.url):
            page.goto(f"{self.url}lab?reset&token={self.token}")
            page.wait_for_selector(".jp-Launcher")
        page.evaluate(
            """async ([path, kernel]) => {
                await window.jupyterapp.restored;
                window.notebook?.dispose();
                const kernelPreference = {shouldStart: kernel, canStart: kernel};
                window.notebook = await window.jupyterapp.commands.execute(
                    "docmanager:open", {path, kernelPreference});
                await window.notebook.context.ready;
            }""",
            [name, kernel],
        )

    def run(self, page, name):
        """Open a notebook and run all its cells."""
        self.open(page, name, kernel=True)
        page.wait_for_function(
            "window.notebook.sessionContext.session?.kernel?.connectionStatus === 'connected'"
        )
        page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)")
        errors = page.evaluate(
            """window.notebook.model.toJSON().cells.flatMap(cell => cell.outputs ?? [])
                .filter(output => output.output_type === 'error').map(output => output.evalue)"""
        )
        assert errors == []


@contextmanager
def running_lab(home):
    folder = shutil.copytree(NOTEBOOKS, home / "notebooks")
    for name, text in SETTINGS.items():
        path = home / f"config/lab/user-settings/@jupyterlab/{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(text)
    token = secrets.token_hex()
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        f"--ServerApp.root_dir={folder}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    homes = {"JUPYTER_CONFIG_DIR": home / "config", "JUPYTER_RUNTIME_DIR": home / "runtime"}
    with open(home / "log", "w") as log:
        server = subprocess.Popen(command, env=os.environ | homes, stdout=log, stderr=log)
    try:
        yield Lab(_address(server, home), token, folder)
    finally:
        server.terminate()
        server.wait(60)


def _address(server, home):
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline and server.poll() is None:
        if "is running at" in (home / "log").read_text():
            return json.loads(next(home.glob("runtime/jpserver-*.json")).read_text())["url"]
        time.sleep(0.2)
    raise RuntimeError(f"JupyterLab did not start:\n{(home / 'log').read_text()}")
