"""Reading claims files: bytes → rows → the named columns → amounts and dates."""

from hjbrisk.data._reader._read import ClaimsFile, read_claims

__all__ = ["ClaimsFile", "read_claims"]
