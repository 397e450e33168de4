"""The half of a form that takes a claims file, asks for its columns and reads it."""

import html
import io
import re
from collections.abc import Callable, Iterable
from importlib import resources
from typing import Any

import anywidget
import ipywidgets
import traitlets

from hjbrisk.basics._errors import ConvergenceError
from hjbrisk.data._reader import ClaimsFile, read_claims
from hjbrisk.data._reader._formats import load, readings
from hjbrisk.data._reader._header import guess_header
from hjbrisk.display._tables import html_table

__all__: list[str] = []

LOOK = {"style": {"description_width": "12em"}, "layout": {"width": "32em", "max_width": "95%"}}
_SIDE_BY_SIDE = """
.hjb-side-by-side { display: flex; flex-wrap: wrap; gap: 1em; align-items: start; line-height: 1.4 }
.hjb-side-by-side :is(td, th) { padding-right: 1em }
"""
_MOST_UPLOADED = 10_000_000
_LAYOUT_OPTIONS = ("sheet", "encoding", "delimiter")


class _Upload(anywidget.AnyWidget):
    """Like FileUpload, but it checks the size in the browser.

    The Jupyter server drops the connection at a message over 10 MiB, and the kernel never hears.
    """

    _esm = (resources.files("hjbrisk.display") / "_upload.js").read_text(encoding="utf-8")
    accept = traitlets.Unicode(".csv,.tsv,.txt,.xlsx,.xls,.ods").tag(sync=True)
    limit = traitlets.Int(_MOST_UPLOADED).tag(sync=True)
    value = traitlets.Any(())

    def __init__(self) -> None:
        super().__init__()
        self.on_msg(self._receive)

    def _receive(self, _: object, file: dict[str, Any], buffers: list[Any]) -> None:
        self.value = ()  # so that the same file counts as a new one
        self.value = ({**file, "content": buffers[0] if buffers else None},)


class ClaimsChooser:
    """Place `controls`, `more`, `message` and `results` in a form, and call `read` for the claims.

    Every change of file or setting empties `results`, so they always belong to the inputs shown.
    """

    def __init__(self, results: list[Any]) -> None:
        self.content: bytes | None = None
        self.name = ""
        self.upload = _Upload()
        self.path = text_box("or a path", "for a file over 10 MB; press Enter")
        self.amount = ipywidgets.SelectMultiple(description="amount columns", **LOOK)
        self.date = ipywidgets.Dropdown(description="date column", **LOOK)
        self.claim = ipywidgets.Dropdown(description="net payments by claim", **LOOK)
        self.years = text_box("years", "needed if there are no dates")
        # Labelled with the names of the arguments, because the reader's errors use those.
        self.options = {
            "decimal": _choice("decimal", [".", ","]),
            "date_order": _choice("date_order", ["dmy", "mdy", "ymd"]),
            **{name: text_box(name, "from the file") for name in _LAYOUT_OPTIONS},
            "blank_is_zero": ipywidgets.Checkbox(description="blank_is_zero", **LOOK),
            "skip_bad_rows": ipywidgets.Checkbox(description="skip_bad_rows", **LOOK),
        }
        self.keep_rows = text_box("keep_rows", "row numbers")
        settings = [*self.options.values(), self.keep_rows]
        self._defaults = [(box, box.value) for box in [self.years, *settings]]

        self.controls = [self.upload, self.path, self.amount, self.date, self.claim, self.years]
        self.more = ipywidgets.Accordion([ipywidgets.VBox(settings)], titles=["If the reader asks"])
        self.message, self.results = ipywidgets.HTML(), results
        self.say("Upload a CSV file or a workbook, or give its path.")

        self.clear_on_change([self.amount, self.date, self.claim, self.years, *settings])
        self.upload.observe(self.guarded(self._take_upload), names="value")
        self.path.observe(self.guarded(self._take_path), names="value")
        for name in _LAYOUT_OPTIONS:
            self.options[name].observe(self.guarded(self._list_columns), names="value")

    def say(self, message: str, tag: str = "p") -> None:
        """Show a message and no results."""
        for result in self.results:
            result.value = ""
        style = "white-space:pre-wrap;line-height:1.4"
        self.message.value = f'<{tag} role="status" style="{style}">{html.escape(message)}</{tag}>'

    def clear_on_change(self, controls: Iterable[Any]) -> None:
        for control in controls:
            control.observe(lambda _: self.say("Press Advise or Solve."), names="value")

    def guarded(self, action: Callable[[], None]) -> Callable[[object], None]:
        """A handler that shows the action's error in the form, where it would otherwise be lost."""

        def respond(_: object) -> None:
            try:
                action()
            except (ValueError, OSError, ConvergenceError) as error:
                self.say(str(error), tag="strong")

        return respond

    def read(self) -> ClaimsFile:
        if self.content is None:
            raise ValueError("Upload a file of up to 10 MB, or give the path of one.")
        if not self.amount.value:
            raise ValueError("Pick at least one amount column.")
        years = self.years.value.strip().replace(",", ".")
        if (years or self.date.value is None) and not re.fullmatch(r"\d*\.?\d+", years):
            raise ValueError("Pick the date column, or give the years observed as a number.")
        options: dict[str, Any] = {
            name: box.value for name, box in self.options.items() if box.value
        }
        return read_claims(
            io.BytesIO(self.content),
            amount=self.amount.value,
            date=self.date.value,
            claim=self.claim.value,
            years=float(years) if years else None,
            keep_rows=map(int, re.findall(r"\d+", self.keep_rows.value)),
            **options,
        )

    def _take_upload(self) -> None:
        if not self.upload.value:
            return
        file = self.upload.value[0]
        self.path.value = ""
        self._start(file["name"])
        if file["size"] > _MOST_UPLOADED:
            raise ValueError(f"{self.name} is over the upload limit of 10 MB; give its path.")
        if file["content"] is None:
            raise ValueError(f"The browser could not read {self.name}; give its path.")
        self.content = bytes(file["content"])
        self._list_columns()

    def _take_path(self) -> None:
        if path := self.path.value.strip().strip('"'):  # Windows copies a path with quotes
            self._start(path)
            self.content = load(path)
            self._list_columns()

    def _start(self, name: str) -> None:
        """Forget the last file. Its settings go too, unless this is the same file corrected."""
        self.content = None
        self.amount.options = self.date.options = self.claim.options = ()
        for box, default in self._defaults if self.name not in ("", name) else ():
            box.value = default
        self.name = name
        self.say(f"Reading {name}…")

    def _list_columns(self) -> None:
        if self.content is None:
            return
        sheet, encoding, delimiter = (self.options[name].value or None for name in _LAYOUT_OPTIONS)
        header = guess_header(readings(self.content, sheet, encoding, delimiter))
        self.amount.options = names = [name for name in dict.fromkeys(header.names) if name]
        for box in (self.date, self.claim):
            box.options = [("(none)", None), *zip(names, names, strict=True)]
            box.index = 0
        self.say(f"{self.name}: pick the columns (Ctrl-click for several), then an aim.")


def what_was_read(claims: ClaimsFile) -> str:
    """The summary beside the claims by year, in which a wrong period is plain to see."""
    rows = [[str(year), f"{n:,}", f"{paid:,.2f}"] for year, (n, paid) in claims.by_year.items()]
    by_year = html_table([["year", "claims", "sum"], *rows]) if rows else ""
    return side_by_side(claims._repr_html_(), by_year)


def side_by_side(*tables: str) -> str:
    boxes = "".join(f'<div style="max-width:40em">{table}</div>' for table in tables)
    return f'<style>{_SIDE_BY_SIDE}</style><div class="hjb-side-by-side">{boxes}</div>'


def text_box(label: str, hint: str) -> Any:
    return ipywidgets.Text(description=label, placeholder=hint, continuous_update=False, **LOOK)


def _choice(label: str, values: list[str]) -> Any:
    options = [("from the file", None), *zip(values, values, strict=True)]
    return ipywidgets.Dropdown(options=options, description=label, **LOOK)
