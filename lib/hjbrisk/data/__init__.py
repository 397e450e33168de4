"""The shipped data set and the claims-file reader. Import them from `hjbrisk`."""

__all__: list[str] = []
