"""How long a time step may be in each cell, and the terms that give it weak order two."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

from hjbrisk.basics._checks import Floats
from hjbrisk.simulation._survey import Columns

__all__: list[str] = []

_SPREADS = 3.2  # A step is taken to reach this many standard deviations.
_DISCOUNTING = 0.05  # the most in one step
_NOISE_CHANGE = 1.5  # of the logarithm of the volatility, within reach
_AT_A_BREAK = 0.02  # A step across the edge of the noise is this share of the natural length.
_OFFSETS = np.linspace(-3, 3, 40)
_TIME_SPENT = stats.norm.pdf(_OFFSETS) - abs(_OFFSETS) * stats.norm.sf(abs(_OFFSETS))
"""By a Brownian motion at each offset, during one unit of time."""


class Steps:
    """Trial steps from the middle of every cell.

    `rate` is the inverse of the horizon. A smaller `fineness` shortens every step.
    """

    def __init__(
        self, edges: Floats, cells: Columns, slopes: Columns, rate: float, fineness: float
    ) -> None:
        self.edges, self.cells, self.slopes, self.fineness = edges, cells, slopes, fineness
        self.x = x = (edges[:-1] + edges[1:]) / 2
        self.inner = np.nextafter(cells["low"], np.inf), np.nextafter(cells["high"], -np.inf)
        drift, noise, discount, self.events = self._read(
            x, "drift", "volatility", "discount", "events"
        )
        self.drift, self.noise, rates = drift, noise, abs(discount) + self.events + rate
        speed = np.sqrt(drift**2 + 2 * rates * noise**2)
        # The natural length, over which a value changes.
        length = np.fmin(speed / rates, np.fmax(noise**2 / speed, cells.pop("room")))
        self.length = np.fmin(length, np.fmin(cells["high"] - cells["low"], cells.pop("to_rest")))
        # Sums of changes see a narrow feature that lies between the ends of a step's reach.
        rest = self._change("running") + sum(self._change(n, rate) for n in ("discount", "events"))
        changes = [self._change("drift", speed), self._change("volatility"), rest]
        self.sums = np.pad(np.cumsum(changes, axis=1), ((0, 0), (1, 0)))
        # Only one wall at a time may be within reach.
        far = np.maximum(x - cells["low"], cells["high"] - x) / 3
        limits = [(far / noise) ** 2, np.where(noise > 0, far, abs(edges).max()) / abs(drift)]
        limits += [_DISCOUNTING * fineness / abs(discount), 50 / rates]
        self.longest = np.fmin(np.fmin.reduce(limits), 1e150)

    def columns(self) -> tuple[Columns, Columns]:
        """The cells and slopes, with the longest accurate `step`, which bisection finds."""
        halvings = np.zeros(len(self.x))
        for part in 2.0 ** np.arange(7, -3, -1):
            accurate = self._verdicts(self.longest * 0.5 ** (halvings + part - 0.25))[0]
            halvings += part * np.logical_not(accurate)
        dt = self.longest * 0.5**halvings
        (_, smooth, uneven), root = self._verdicts(dt), np.sqrt(dt)
        x, drift, noise = self.x, self.drift, self.noise

        # Platen's terms, from differences over the step itself.
        around = x + drift * dt + np.outer([-1, 1], noise * root)
        (drift_l, drift_r), (noise_l, noise_r) = self._read(around, "drift", "volatility")
        spreading = (drift_r - drift_l) * root + noise_r + noise_l - 2 * noise
        seen = np.array([self.events, *self._read(self._reach(dt), "events")[0]])
        cells = self.cells | {
            "step": dt,
            "drift_growth": np.where(smooth, (drift_r + drift_l - 2 * drift) / (4 * dt), 0),
            "noise_growth": np.where(smooth, spreading / (4 * dt), 0),
            "skew": np.where(smooth, (noise_r - noise_l) / (4 * root), 0),
            "end_share": smooth / 2,
            "most_events": seen.max(axis=0) + np.ptp(seen, axis=0),
        }
        slopes = dict(self.slopes)
        for table in (cells, slopes):
            table |= {"last_running": table["running"], "last_discount": table["discount"]}
        if uneven.any():
            # Where the noise jumps, a step takes the averages that give it the right mean
            # duration, distance and amount: each state counts by the time spent there.
            names = "volatility", "drift", "running", "discount"
            around = self._read(x + np.outer(_OFFSETS, noise * root), *names)
            time = _TIME_SPENT[:, None] / np.maximum(around[0], noise / 8) ** 2
            means = (time * around).sum(axis=1) / time.sum(axis=0)
            means[0] = np.sqrt(_TIME_SPENT.sum() / time.sum(axis=0))
            cells["step"] = np.where(uneven, dt * (noise / means[0]) ** 2, dt)
            for name, mean in zip(names, means, strict=True):
                cells[name] = np.where(uneven, mean, cells[name])
                slopes[name] = np.where(uneven, 0, slopes[name])
        return cells, slopes

    def _verdicts(self, dt: Floats) -> tuple[Floats, Floats, Floats]:
        """Whether a step is accurate, whether the motion is smooth, and whether the noise jumps."""
        drift, noise, length, fine = self.drift, self.noise, self.length, self.fineness
        left, right = reach = self._reach(dt)
        sums = self._extended(self._sums_at, reach)
        in_drift, in_noise, in_rest = sums[:, 1] - sums[:, 0]
        (drift_l, drift_r), (noise_l, noise_r) = self._read(reach, "drift", "volatility")
        spread = noise * np.sqrt(dt)
        travel = spread + abs(drift) * dt + 1e-300
        slip = dt * np.maximum(abs(drift_r - drift_l), abs(drift) * np.minimum(in_drift, 2))
        chord = noise_l + (noise_r - noise_l) * (self.x - left) / (right - left + 1e-300)
        bend = 2 * abs(chord - noise) / (noise + 1e-300)
        # Noise averages the errors of a step, so it is allowed more than a plain flow.
        allowed = fine**2 * (0.03 + 0.5 * spread / travel)
        # The bridge at a wall takes the coefficients as almost constant.
        care = np.where((left < self.inner[0]) | (right > self.inner[1]), 2.5, 1)
        even = care * in_noise <= _NOISE_CHANGE * fine
        even &= bend * travel <= 1.5 * _AT_A_BREAK * fine**2 * length
        noisy = (np.minimum(noise_l, noise_r) > noise / 8) & (spread > travel / 2)
        accurate = (care * slip <= allowed * travel) | (slip <= 1e-3 * fine**2 * length)
        accurate &= even | (travel <= _AT_A_BREAK * length * np.where(noisy, 4 * fine, fine**2))
        accurate &= np.minimum(in_rest, 1) * travel <= allowed / 4 * length
        return accurate, even & (care * slip <= (allowed + 0.1 * fine**2) * travel), noisy & ~even

    def _reach(self, dt: Floats) -> Floats:
        shift, spread = self.drift * dt, _SPREADS * self.noise * np.sqrt(dt)
        return self.x + np.array([np.minimum(shift, 0) - spread, np.maximum(shift, 0) + spread])

    def _change(self, name: str, least: Floats | float = 0.0) -> Floats:
        """The relative change across each cell."""
        rise = self.slopes[name] * np.diff(self.edges)
        return abs(rise) / (abs(self.cells[name] + rise / 2) + abs(rise) / 4 + least + 1e-300)

    def _read(self, at: Floats, *names: str) -> Floats:
        return self._extended(partial(self._values_at, names), at)

    def _values_at(self, names: tuple[str, ...], at: Floats) -> Floats:
        cell = np.searchsorted(self.edges[1:-1], at, side="right")
        offset = at - self.edges[cell]
        return np.array([self.cells[n][cell] + self.slopes[n][cell] * offset for n in names])

    def _sums_at(self, at: Floats) -> Floats:
        return np.array([np.interp(at, self.edges, total) for total in self.sums])

    def _extended(self, function: Callable[[Floats], Floats], at: Floats) -> Floats:
        """A function within each cell's walls, continued beyond them without a kink."""
        inside = np.clip(at, *self.inner)
        values, beyond = function(inside), inside != at
        mirrored = np.clip(2 * inside - at, *self.inner)[beyond]
        values[:, beyond] = 2 * values[:, beyond] - function(mirrored)
        return values
