"""Run a student's notebook so that one bad cell costs only its own answers.

This guards against accidents. It is not a sandbox.
"""

import os
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from matplotlib import font_manager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, v4
from nbgrader.preprocessors import Execute
from nbgrader.utils import is_grade, is_locked

from tools import ROOT

MOST_MEMORY = 2 * 2**30
MOST_RESTARTS = 3
MOST_OUTPUTS = 50  # of one cell
_INHERITED = ("PATH", "LANG", "LD_LIBRARY_PATH", "SYSTEMROOT")


class _Fatal(Exception):
    """A cell has left the kernel unfit for the rest."""


class _OwnPython(AsyncKernelManager):
    """A kernel of this environment, whatever the lecturer has installed as `python3`."""

    def _kernel_spec_manager_default(self) -> KernelSpecManager:
        return KernelSpecManager(kernel_dirs=[])


class GuardedExecute(Execute):
    """Leaves out a cell that never ends or ends the kernel, and starts again from the top.

    The reason is put in that cell's metadata, as `left_out`.
    """

    def __init__(self, **options: object) -> None:
        super().__init__(kernel_manager_class=_OwnPython, **options)
        self.interrupt_on_timeout = False  # since a loop can catch the interrupt
        self.shutdown_kernel = "immediate"
        self.store_widget_state = False
        self.startup_timeout = 300
        self.iopub_timeout = self.timeout

    def preprocess(self, nb: NotebookNode, resources: dict) -> tuple[NotebookNode, dict]:
        for restart in range(MOST_RESTARTS + 1):
            self._running = None
            try:
                with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as self._home:
                    super().preprocess(nb, resources)
                break
            except (CellTimeoutError, DeadKernelError, _Fatal) as error:
                if self._running is None or is_locked(nb.cells[self._running]):
                    raise RuntimeError(f"a cell of the marker's {self._reason(error)}") from error
                if restart == MOST_RESTARTS:
                    raise RuntimeError("too many cells failed") from error
                nb.cells[self._running].metadata.left_out = self._reason(error)
                if restart == MOST_RESTARTS - 1:
                    for cell in nb.cells[self._running :]:
                        if cell.cell_type == "code" and not is_locked(cell):
                            cell.metadata.setdefault("left_out", "came after too many such cells")
        for cell in filter(is_grade, nb.cells):
            # nbgrader would give full marks to a test that shows no score.
            scores = [out.data["text/plain"] for out in cell.outputs if "execution_count" in out]
            if len(scores) != 1 or not scores[0].isdecimal():
                cell.outputs.insert(0, v4.new_output("error", ename="NoScore", evalue=""))
        return nb, resources

    def _reason(self, error: Exception) -> str:
        if isinstance(error, CellTimeoutError):
            return f"ran for more than {self.timeout} seconds"
        return str(error) if isinstance(error, _Fatal) else "made Python crash"

    def start_new_kernel(self, **_: object) -> None:
        """Start in an empty folder, and without the lecturer's environment variables."""
        environment = {name: os.environ[name] for name in _INHERITED if name in os.environ}
        environment |= dict.fromkeys(["HOME", "USERPROFILE", "TMPDIR", "TEMP"], self._home)
        environment |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
        environment["PYTHONPATH"] = os.pathsep.join([str(ROOT / "lib"), str(ROOT)])
        environment["PIP_NO_INDEX"] = "1"  # a leftover `%pip install` must change nothing
        # Matplotlib would otherwise spend the student's time on listing the fonts.
        environment["MPLCONFIGDIR"] = self._home
        font_manager.json_dump(
            font_manager.fontManager,
            Path(self._home, f"fontlist-v{font_manager.FontManager.__version__}.json"),
        )
        quiet = dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)
        super().start_new_kernel(cwd=self._home, env=environment, **quiet)
        if hasattr(psutil, "RLIMIT_DATA"):
            with suppress(psutil.Error):
                kernel = psutil.Process(self.km.provisioner.pid)
                kernel.rlimit(psutil.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))

    def preprocess_cell(self, cell: NotebookNode, resources: dict, index: int) -> tuple:
        if "left_out" in cell.metadata:
            cell.outputs = []
            return cell, resources
        self._running = index
        return super().preprocess_cell(cell, resources, index)

    def on_cell_executed(self, **about: dict) -> None:
        reply = about["execute_reply"]["content"]
        if reply.get("ename") == "MemoryError":
            raise _Fatal("ran out of memory")
        if any(payload.get("source") == "ask_exit" for payload in reply.get("payload", [])):
            raise _Fatal("told Python to exit")
        super().on_cell_executed(**about)

    def output(self, outs: list, msg: dict, display_id: str | None, cell_index: int) -> object:
        if msg["msg_type"] == "stream":
            msg["content"]["text"] = msg["content"]["text"][:5000]
        if len(outs) >= MOST_OUTPUTS and msg["msg_type"] != "error":
            return None
        return super().output(outs, msg, display_id, cell_index)
