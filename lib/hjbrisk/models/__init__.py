"""One package per paper. Internal: import the models from `hjbrisk`."""

__all__: list[str] = []
