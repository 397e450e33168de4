"""Monte Carlo of the controlled surplus. Internal; it shares no numerics with the solvers."""

__all__: list[str] = []
