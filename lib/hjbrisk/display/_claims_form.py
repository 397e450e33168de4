"""A form that takes a claims file through to a strategy."""

import html
import io
import re
from typing import Any

import ipywidgets
import numpy as np

import hjbrisk as hr
from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.data._reader._formats import load, readings
from hjbrisk.data._reader._header import guess_header
from hjbrisk.display._export import download_link, strategy_csv
from hjbrisk.display._figures import image_tag, png, screen_width
from hjbrisk.display._output import publish
from hjbrisk.display._panels import Panel, draw

__all__ = ["claims_form"]

_WITHOUT_KERNEL = (
    "In JupyterLab, a form appears here. It takes a file, lists its columns, asks for the "
    "loadings, and returns the summary, the plots and the CSV file that the steps below produce."
)
_LOOK = {"style": {"description_width": "12em"}, "layout": {"width": "32em", "max_width": "95%"}}
_SIDE_BY_SIDE = (
    "display:flex;flex-wrap:wrap;gap:1em;align-items:start;line-height:1.4;border-spacing:1em 0"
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


class ClaimsForm:
    def __init__(self) -> None:
        self.content: bytes | None = None
        self.name = ""
        self.upload = ipywidgets.FileUpload(description="Upload", accept=".csv,.tsv,.txt,.xlsx")
        self.path = _text("or a path", "for a file over 10 MB; press Enter")
        self.amount = ipywidgets.SelectMultiple(description="amount columns", **_LOOK)
        self.date = ipywidgets.Dropdown(description="date column", **_LOOK)
        self.years = _text("years", "needed if there are no dates")
        self.terms = {
            name: ipywidgets.FloatText(start, description=label, step=0.01, **_LOOK)
            for name, (label, start) in _TERMS.items()
        }
        treaties = [("proportional", "proportional"), ("excess of loss", "xl")]
        self.terms["treaty"] = ipywidgets.Dropdown(options=treaties, description="treaty", **_LOOK)
        # Labelled with the names of the arguments, because the reader's errors use those.
        self.options = {
            "decimal": _choice("decimal", [".", ","]),
            "date_order": _choice("date_order", ["dmy", "mdy", "ymd"]),
            **{name: _text(name, "from the file") for name in ("sheet", "encoding", "delimiter")},
            "blank_is_zero": ipywidgets.Checkbox(description="blank_is_zero", **_LOOK),
            "skip_bad_rows": ipywidgets.Checkbox(description="skip_bad_rows", **_LOOK),
        }
        self.keep_rows = _text("keep_rows", "row numbers")
        self.button = ipywidgets.Button(description="Solve", button_style="primary")
        self.message, self.summary, self.image, self.link = (ipywidgets.HTML() for _ in range(4))
        self._clear("Upload a CSV, TSV or xlsx file, or give its path.")

        settings = ipywidgets.VBox([*self.options.values(), self.keep_rows])
        inputs = [self.amount, self.date, self.years, *self.terms.values()]
        more = ipywidgets.Accordion([settings], titles=["If the reader asks"])
        results = [self.message, self.summary, self.image, self.link]
        self.widget = ipywidgets.VBox(
            [self.upload, self.path, *inputs, more, self.button, *results]
        )
        for name in ("hjb-claims-form", "tex2jax_ignore", "mathjax_ignore"):
            self.widget.add_class(name)

        for control in [*inputs, *settings.children]:
            control.observe(lambda _: self._clear("Press Solve."), names="value")
        self.upload.observe(self._guarded(self._take_upload), names="value")
        self.path.observe(self._guarded(self._take_path), names="value")
        for name in ("sheet", "encoding", "delimiter"):
            self.options[name].observe(self._guarded(self._list_columns), names="value")
        self.button.on_click(self._guarded(self._solve))

    def _clear(self, message: str, tag: str = "p") -> None:
        """Show a message and no results, so that results always belong to the inputs shown."""
        self.summary.value = self.image.value = self.link.value = ""
        style = "white-space:pre-wrap;line-height:1.4"
        self.message.value = f'<{tag} role="status" style="{style}">{html.escape(message)}</{tag}>'

    def _guarded(self, action: Any) -> Any:
        def respond(_: object) -> None:
            try:
                action()
            except (ValueError, OSError, ConvergenceError) as error:
                self._clear(str(error), tag="strong")

        return respond

    def _take_upload(self) -> None:
        if self.upload.value:
            file = self.upload.value[0]
            self.path.value = ""
            self._take(file["name"], io.BytesIO(file["content"]))

    def _take_path(self) -> None:
        if path := self.path.value.strip().strip('"'):  # Windows copies a path with quotes
            self._take(path, path)

    def _take(self, name: str, source: Any) -> None:
        self.name, self.content = name, None
        self.amount.options = self.date.options = ()
        self.content = load(source)
        self._list_columns()

    def _list_columns(self) -> None:
        if self.content is None:
            return
        given = (self.options[name].value or None for name in ("sheet", "encoding", "delimiter"))
        header = guess_header(readings(self.content, *given))
        names = [name for name in dict.fromkeys(header.names) if name]
        self.amount.options = names
        self.date.options = [("(none)", None), *zip(names, names, strict=True)]
        self.date.index = 0
        self._clear(f"{self.name}: pick the columns (Ctrl-click for several), then press Solve.")

    def _read(self) -> hr.ClaimsFile:
        if self.content is None:
            raise ValueError("Upload a file, or give its path.")
        if not self.amount.value:
            raise ValueError("Pick at least one amount column.")
        years = self.years.value.strip().replace(",", ".")
        if (years or self.date.value is None) and not re.fullmatch(r"\d*\.?\d+", years):
            raise ValueError("Pick the date column, or give the years observed as a number.")
        options: dict[str, Any] = {
            name: box.value for name, box in self.options.items() if box.value
        }
        return hr.read_claims(
            io.BytesIO(self.content),
            amount=self.amount.value,
            date=self.date.value,
            years=float(years) if years else None,
            keep_rows=map(int, re.findall(r"\d+", self.keep_rows.value)),
            **options,
        )

    def _solve(self) -> None:
        self._clear("Solving…")
        claims = self._read()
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
        self._clear(f"Solved for {self.name}.")
        tables = "".join(part._repr_html_() for part in (claims, model, solution))
        self.summary.value = f'<div style="{_SIDE_BY_SIDE}">{tables}</div>'
        self.image.value = image_tag(
            png(fig), screen_width(fig), "The value and the best retention"
        )
        self.link.value = download_link(strategy_csv(solution, x, claims.columns))


def _text(label: str, hint: str) -> Any:
    return ipywidgets.Text(description=label, placeholder=hint, continuous_update=False, **_LOOK)


def _choice(label: str, values: list[str]) -> Any:
    options = [("from the file", None), *zip(values, values, strict=True)]
    return ipywidgets.Dropdown(options=options, description=label, **_LOOK)
