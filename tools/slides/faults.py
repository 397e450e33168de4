"""What is wrong with a deck's slides, as a browser lays them out."""

from pathlib import Path

from playwright.sync_api import Page

PROJECTOR = {"width": 1280, "height": 720}
_FAULTS = Path(__file__).with_suffix(".js").read_text("utf-8")


def open_deck(page: Page, address: str) -> int:
    """Returns the number of slides."""
    page.set_viewport_size(PROJECTOR)
    page.goto(address)
    return page.evaluate("deckReady.then(() => Reveal.getTotalSlides())")


def faults(page: Page, number: int) -> list[str]:
    """Show the slide with this number, from 1, with all its steps."""
    return page.evaluate(_FAULTS, number)
