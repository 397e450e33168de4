"""A form that takes a claims file through to a strategy. `_claims_chooser.py` reads the file."""

from collections.abc import Callable
from typing import Any

import ipywidgets
import numpy as np

import hjbrisk as hr
from hjbrisk.data._study import BASES
from hjbrisk.display import _typed
from hjbrisk.display._advice_page import Advice
from hjbrisk.display._claims_chooser import (
    LOOK,
    ClaimsChooser,
    side_by_side,
    text_box,
    what_was_read,
)
from hjbrisk.display._export import strategy_file
from hjbrisk.display._figures import image_tag, png, screen_width
from hjbrisk.display._output import publish
from hjbrisk.display._panels import Panel, draw

__all__ = ["claims_form"]

_WITHOUT_KERNEL = (
    "In JupyterLab, a form appears here. It takes a file, a premium and quotes, and returns the "
    "tables, the plots and the files that the steps below produce."
)
_TERMS = {
    "loading": ("your loading η", 0.2),
    "reinsurer_loading": ("reinsurer's loading θ", 0.3),
    "discount": ("discount rate δ", 0.04),
    "interest": ("interest rate r", 0.03),
}
_RETENTIONS = {"proportional": "share of each claim kept", "xl": "priority"}


def claims_form() -> None:
    """Display a form that reads a claims file and finds a strategy for it.

    *Advise* takes a premium and quotes, and gives what ``show_advice`` does. *Solve* takes
    loadings, and finds the cover that minimises injections.

    The form needs a running kernel. An uploaded file stays in that kernel's memory, and nothing
    is written to disk.

    Examples
    --------
    >>> claims_form()  # doctest: +ELLIPSIS
    In JupyterLab, a form appears here...
    """
    live = {"version_major": 2, "version_minor": 0, "model_id": ClaimsForm().widget.model_id}
    publish(
        {
            "text/plain": _WITHOUT_KERNEL,
            "text/markdown": f"*{_WITHOUT_KERNEL}*",
            "application/vnd.jupyter.widget-view+json": live,
        }
    )


class ClaimsForm(ClaimsChooser):
    """Adds two questions, each with its inputs and its button, and the results."""

    def __init__(self) -> None:
        self.summary, self.image, self.advice, self.link = (ipywidgets.HTML() for _ in range(4))
        super().__init__(results=[self.summary, self.image, self.advice, self.link])
        self.terms = {name: _rate_box(label, start) for name, (label, start) in _TERMS.items()}
        treaties = [("proportional", "proportional"), ("excess of loss", "xl")]
        self.terms["treaty"] = ipywidgets.Dropdown(options=treaties, description="treaty", **LOOK)
        self.renewal = {
            "premium": text_box("premium", "for a year, after expenses"),
            "surplus": text_box("surplus", "today"),
            "quotes": ipywidgets.Textarea(
                description="quotes", placeholder=_typed.QUOTE_EXAMPLES, rows=4, **LOOK
            ),
            "loading": _rate_box("margin if unquoted", 0.3),
            "discount": _rate_box("owners' discount", 0.04),
            "inflation": _rate_box("inflation a year", 0.0),
            "renewal_year": text_box("renewal_year", "the year after the last claim"),
            "threshold": text_box("threshold", "leave out the claims up to this size"),
            "tail_from": text_box("tail_from", "from the file"),
            "dispersion": text_box("dispersion", "from the file"),
            "basis": ipywidgets.Dropdown(options=BASES, description="basis", **LOOK),
        }
        self.clear_on_change([*self.terms.values(), *self.renewal.values()])
        self.advise, self.button = (
            self._button("Advise", self._advise),
            self._button("Solve", self._solve),
        )
        questions = [
            _section(
                "Most dividends, with cover renewed yearly", *self.renewal.values(), self.advise
            ),
            _section("Or least injections, as in Chapter 4", *self.terms.values(), self.button),
        ]
        self.widget = ipywidgets.VBox(
            [
                _section("Your claims", *self.controls),
                self.more,
                ipywidgets.Box(questions, layout={"flex_flow": "row wrap"}),
                self.message,
                *self.results,
            ]
        )
        for name in ("hjb-claims-form", "tex2jax_ignore", "mathjax_ignore"):
            self.widget.add_class(name)

    def _button(self, label: str, action: Callable[[], None]) -> Any:
        button = ipywidgets.Button(description=label, button_style="primary")
        button.on_click(self.guarded(action))
        return button

    def _advise(self) -> None:
        self.say("Solving…")
        claims = self.read()
        given = {name: box.value for name, box in self.renewal.items()}
        premium, surplus = (_typed.amount(name, given.pop(name)) for name in ("premium", "surplus"))
        covers = _typed.quotes(given.pop("quotes")) or None
        for name in ("renewal_year", "threshold", "tail_from", "dispersion"):
            given[name] = _typed.amount(name, given[name]) if given[name].strip() else None
        given["renewal_year"] = given["renewal_year"] and int(given["renewal_year"])
        study = hr.RenewalStudy(claims, premium=premium, covers=covers, **given)
        advice = Advice(study, surplus, self.name)
        self.say(f"Solved for {self.name}.")
        self.summary.value = what_was_read(claims)
        self.advice.value, self.link.value = advice.html, advice.links

    def _solve(self) -> None:
        self.say("Solving…")
        claims = self.read()
        terms = {name: box.value for name, box in self.terms.items()}
        assert claims.rate is not None
        model = hr.InjectionsClassical(claim_rate=claims.rate, claims=claims.total, **terms)
        solution = model.solve()
        reach = claims.total.mean() * 1.1 ** np.arange(200)
        end = reach[np.argmax(solution.value(reach) <= solution.value(0) / 100)]
        x = np.linspace(0, end, 201)
        fig = draw(
            [
                Panel("surplus", "expected injections", {"value": (x, solution.value(x))}),
                Panel("surplus", _RETENTIONS[model.treaty], {"best": (x, solution.retention(x))}),
            ]
        )
        self.say(f"Solved for {self.name}.")
        self.summary.value = what_was_read(claims) + side_by_side(
            model._repr_html_(), solution._repr_html_()
        )
        self.image.value = image_tag(
            png(fig), screen_width(fig), "The value and the best retention"
        )
        *_, self.link.value = strategy_file(solution, x, claims.columns)


def _rate_box(label: str, start: float) -> Any:
    return ipywidgets.FloatText(start, description=label, step=0.01, **LOOK)


def _section(title: str, *controls: Any) -> Any:
    return ipywidgets.VBox([ipywidgets.HTML(f"<strong>{title}</strong>"), *controls])
