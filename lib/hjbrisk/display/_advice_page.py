"""The advice of a `RenewalStudy`: in a notebook, in the form and on one printable page."""

import html
import os
from functools import cached_property

from hjbrisk.basics._checks import invalid, number
from hjbrisk.data._study import RenewalStudy
from hjbrisk.display import _advice
from hjbrisk.display._export import download_link, strategy_file, write_new
from hjbrisk.display._figures import image_tag, png, screen_width, show
from hjbrisk.display._output import publish
from hjbrisk.display._panels import draw
from hjbrisk.display._tables import as_markdown, html_table, table

__all__ = ["show_advice"]

_ALT = (
    "The value by surplus, with the advice and with no cover. Beside it, the chance of ruin "
    "within ten years, as observed and under each stress."
)
_STYLE = """
.hjb-advice { display: flex; flex-wrap: wrap; gap: 0 1.5em; max-width: 66em; line-height: 1.25 }
.hjb-advice > div { flex: auto }
.hjb-advice > div:nth-of-type(n + 3), .hjb-advice > p { width: 100% }
.hjb-advice p { margin: 0.7em 0 0.2em; line-height: inherit; break-after: avoid }
.hjb-advice img { margin: 0.5em auto 0 }
.hjb-advice table { width: 100%; border-collapse: collapse; overflow-wrap: break-word }
.hjb-advice :is(td, th) { padding: 0.05em 0.8em 0.05em 0; vertical-align: top }
.hjb-advice td { border-top: 1px solid #8884 }
.hjb-advice th { font-weight: normal; font-style: italic }
.hjb-advice td:first-child { white-space: nowrap }
"""
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title><style>
@page {{ margin: 11mm 14mm }}
body {{ max-width: 182mm; margin: auto; font: 8pt sans-serif }}
h1 {{ margin: 0; font-size: 13pt; overflow-wrap: anywhere }}
img {{ width: 100%; height: 48mm; object-fit: contain }}
@media screen {{ body {{ padding: 1em; zoom: 1.3 }} }}
</style></head><body><h1>{title}</h1>{body}</body></html>
"""


def show_advice(
    study: RenewalStudy,
    surplus: float,
    *,
    name: str = "",
    save_as: str | os.PathLike[str] | None = None,
) -> None:
    """Display a study's advice, with links to a CSV file and to a page for printing.

    Parameters
    ----------
    study : RenewalStudy
        The strategy and its stresses.
    surplus : float
        Today's surplus, before any dividend.
    name : str
        The name of the portfolio or the file, for the page's heading.
    save_as : path, optional
        Also write the page here, as HTML. An existing file is never replaced: ``FileExistsError``.
    """
    advice = Advice(study, surplus, name)
    write_new(save_as, advice.page)
    for text in advice.opening:
        _say(text)
    show(advice.figure, alt=_ALT)
    for title, (header, *rows) in advice.tables:
        _say(title)
        table(header, rows)
    publish({"text/plain": "Links to strategy.csv and advice.html", "text/html": advice.links})


def _say(text: str) -> None:
    markdown = f"**{as_markdown(text)}**"
    publish({"text/plain": text, "text/html": _strong(text), "text/markdown": markdown})


def _strong(text: str) -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore"><strong>{html.escape(text)}</strong></p>'


class Advice:
    """The parts, made once, so that the notebook, the form and the page say the same."""

    def __init__(self, study: RenewalStudy, surplus: float, name: str) -> None:
        if not isinstance(study, RenewalStudy):
            raise invalid("study", type(study).__name__, "be a RenewalStudy")
        x = number("surplus", surplus, at_least=0)
        self.title = f"Renewal advice: {name}" if name else "Renewal advice"
        self.opening = [_advice.headline(study, x), *_advice.warnings(study)]
        self.figure = draw(_advice.panels(study, x))
        self.tables = [
            _advice.card(study),
            _advice.quotes(study),
            _advice.stresses(study, x),
            _advice.assumptions(study),
            _advice.omissions(),
        ]
        grid = _advice.surpluses(study, x)
        *_, self._csv_link = strategy_file(study.solution, grid, study.claims.columns)

    @cached_property
    def html(self) -> str:
        parts = [*map(_strong, self.opening)]
        parts += [image_tag(png(self.figure), screen_width(self.figure), _ALT)]
        parts += [f"<div>{_strong(title)}{html_table(cells)}</div>" for title, cells in self.tables]
        return f'<style>{_STYLE}</style><div class="hjb-advice">{"".join(parts)}</div>'

    @property
    def page(self) -> bytes:
        return _PAGE.format(title=html.escape(self.title), body=self.html).encode()

    @property
    def links(self) -> str:
        page = download_link("advice.html", "text/html", self.page, "all this on a page, to print")
        return self._csv_link + page
