"""Reading claims files."""

__all__: list[str] = []
