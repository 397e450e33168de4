"""The lecture decks: their syntax, their build, and a look at them in a browser."""

from tools import ROOT

DECKS = ROOT / "book/slides"
