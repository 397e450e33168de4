"""Figures, tables and sliders for notebooks."""

from hjbrisk.display._advice_page import show_advice
from hjbrisk.display._claims_form import claims_form
from hjbrisk.display._export import export_strategy
from hjbrisk.display._figures import figure, show
from hjbrisk.display._panels import Panel, plot
from hjbrisk.display._replication import (
    Comparison,
    assert_quoted,
    replication_summary,
    replication_table,
)
from hjbrisk.display._self_check import self_check
from hjbrisk.display._sliders import Slider, explore
from hjbrisk.display._tables import table

__all__ = [
    "Comparison",
    "Panel",
    "Slider",
    "assert_quoted",
    "claims_form",
    "explore",
    "export_strategy",
    "figure",
    "plot",
    "replication_summary",
    "replication_table",
    "self_check",
    "show",
    "show_advice",
    "table",
]
