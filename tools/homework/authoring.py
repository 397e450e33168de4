"""The two names that an assignment's script uses: `draw` and `Answer`."""

import hashlib
import json
import random
from dataclasses import dataclass


@dataclass(frozen=True)
class Answer:
    """A variable that the student is to set, to a number or a list of numbers."""

    name: str
    marks: int
    hint: str
    tolerance: float = 1e-3  # relative, for each number


class Draw:
    """One student's stream of numbers, which the same `key` always repeats."""

    def __init__(self, *key: str) -> None:
        # Hashed first, so that no number drawn can lead back to the seed.
        self._stream = random.Random(hashlib.sha256(json.dumps(key).encode()).digest())

    def __call__(self, low: float, high: float) -> float:
        """A uniform number between the two, which is whole if they both are."""
        uniform = self._stream.random()  # the only method that Python promises never to change
        if isinstance(low, int) and isinstance(high, int):
            return low + int(uniform * (high - low + 1))
        return low + uniform * (high - low)


draw = Draw("for a script that is run on its own")
