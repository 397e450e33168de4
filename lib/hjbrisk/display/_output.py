"""Handing a result to the notebook in several forms, of which each reader shows one."""

import os
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display

__all__: list[str] = []


def publish(views: dict[str, Any]) -> None:
    """Display a mapping from media type to content. nbval compares the plain text."""
    if hasattr(get_ipython(), "kernel"):
        display(views, raw=True)  # type: ignore[no-untyped-call]
    else:
        print(views["text/plain"])


def building_site() -> bool:
    """Whether the output goes to the static site, where no kernel will run."""
    return os.environ.get("HJBRISK_STATIC_SITE") == "1"
