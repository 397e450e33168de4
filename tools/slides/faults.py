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


def faults(page: Page, *numbers: int) -> list[str]:
    """Show the slides with these numbers, from 1, with all their steps."""
    # In one call, the browser need not paint each slide.
    each = f"""async (numbers) => {{
        const found = [];
        for (const number of numbers) found.push(...await ({_FAULTS})(number));
        return found;
    }}"""
    return page.evaluate(each, list(numbers))
