"""Reading claims files. `_read.py` lists the stages, and each has a file of its own."""

from hjbrisk.data._reader._read import read_claims
from hjbrisk.data._reader._result import ClaimsFile

__all__ = ["ClaimsFile", "read_claims"]
