"""How a control problem is stated: motion, controls, ends, stopping and pushes."""

__all__: list[str] = []
