"""Step sizes that shrink in good time."""

import numpy as np

from hjbrisk.basics._checks import Floats

__all__: list[str] = []


def graded(reach: Floats, x: Floats) -> Floats:
    """The largest steps up to `reach` that carry no path far into a place that needs shorter ones.

    They change by at most a third of the distance in `x`, which runs along the last axis.
    """
    from_left = np.minimum.accumulate(reach - x / 3, axis=-1) + x / 3
    from_right = np.minimum.accumulate((reach + x / 3)[..., ::-1], axis=-1)[..., ::-1] - x / 3
    return np.minimum(from_left, from_right)
