"""A form that takes a claims file through to a strategy. `_claims_chooser.py` reads the file."""

import ipywidgets
import numpy as np

import hjbrisk as hr
from hjbrisk.display._claims_chooser import LOOK, ClaimsChooser, side_by_side, what_was_read
from hjbrisk.display._export import download_link, strategy_csv
from hjbrisk.display._figures import image_tag, png, screen_width
from hjbrisk.display._output import publish
from hjbrisk.display._panels import Panel, draw

__all__ = ["claims_form"]

_WITHOUT_KERNEL = (
    "In JupyterLab, a form appears here. It takes a file, lists its columns, asks for the "
    "loadings, and returns the summary, the plots and the CSV file that the steps below produce."
)
_TERMS = {
    "loading": ("your loading η", 0.2),
    "reinsurer_loading": ("reinsurer's loading θ", 0.3),
    "discount": ("discount rate δ", 0.04),
    "interest": ("interest rate r", 0.03),
}
_RETENTIONS = {"proportional": "share of each claim kept", "xl": "priority"}


def claims_form() -> None:
    """Display a form that reads a claims file and finds the cover that minimises injections.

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
    """Adds the terms of the model, the button that solves it, and the results."""

    def __init__(self) -> None:
        self.summary, self.image, self.link = (ipywidgets.HTML() for _ in range(3))
        super().__init__(results=[self.summary, self.image, self.link])
        self.terms = {
            name: ipywidgets.FloatText(start, description=label, step=0.01, **LOOK)
            for name, (label, start) in _TERMS.items()
        }
        treaties = [("proportional", "proportional"), ("excess of loss", "xl")]
        self.terms["treaty"] = ipywidgets.Dropdown(options=treaties, description="treaty", **LOOK)
        self.clear_on_change(self.terms.values())
        self.button = ipywidgets.Button(description="Solve", button_style="primary")
        self.button.on_click(self.guarded(self._solve))

        inputs = [*self.controls, *self.terms.values(), self.more]
        self.widget = ipywidgets.VBox([*inputs, self.button, self.message, *self.results])
        for name in ("hjb-claims-form", "tex2jax_ignore", "mathjax_ignore"):
            self.widget.add_class(name)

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
        self.link.value = download_link(strategy_csv(solution, x, claims.columns))
