"""The Sphinx extension that runs the notebooks side by side, ahead of MyST-NB.

MyST-NB then finds them in its cache. It runs again, and reports, any that failed here.
"""

import hashlib
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata, util
from pathlib import Path

import nbformat
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_cache.executors.utils import ExecutionResult, single_nb_execution
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

_MOST_KERNELS = 4
_log = logging.getLogger(__name__)


def fingerprint(*folders: Path) -> str:
    """Changes with anything but its own code that a notebook's outputs may depend on."""
    packages = sorted(f"{package.name} {package.version}" for package in metadata.distributions())
    digest = hashlib.sha256(repr([sys.version, packages]).encode())
    for path in sorted(path for folder in folders for path in folder.rglob("*")):
        if path.is_file() and path.suffix not in {".pyc", ".ipynb"}:
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def choose_cache(app: Sphinx) -> None:
    """Keep one cache for each format, and drop it when the library changes."""
    # This tells the notebooks' kernels whether to precompute their sliders.
    os.environ["HJBRISK_STATIC_SITE"] = "1" if app.builder.format == "html" else "0"
    library = Path(util.find_spec("hjbrisk").origin).parent
    home = Path(app.outdir).parent / ".jupyter_cache" / app.builder.format
    cache = home / fingerprint(library, Path(app.srcdir, "notebooks"))
    if home.exists() and not cache.exists():
        shutil.rmtree(home)
    app.config.nb_execution_cache_path = str(cache)


def run_notebooks(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    if app.config.nb_execution_mode != "cache":
        return
    cache = get_cache(app.config.nb_execution_cache_path)
    sources = [Path(env.doc2path(name)) for name in docnames]
    notebooks = {path: nbformat.read(path, 4) for path in sources if path.suffix == ".ipynb"}

    def is_new(path: Path) -> bool:
        try:
            cache.match_cache_notebook(notebooks[path])
        except KeyError:
            return True
        return False

    def run(path: Path) -> ExecutionResult:
        timeout = app.config.nb_execution_timeout
        return single_nb_execution(notebooks[path], str(path.parent), timeout, allow_errors=False)

    new = list(filter(is_new, notebooks))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_KERNELS)) as pool:
        for path, job in [(path, pool.submit(run, path)) for path in new]:
            if job.exception() or job.result().err:
                continue
            seconds = job.result().time
            _log.info(f"ran {path.name} in {seconds:.0f} s")
            bundle = CacheBundleIn(notebooks[path], str(path), data={"execution_seconds": seconds})
            cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", choose_cache, priority=400)  # before MyST-NB reads its settings
    app.connect("env-before-read-docs", run_notebooks)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
