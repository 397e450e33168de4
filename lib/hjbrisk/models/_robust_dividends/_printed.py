"""The closed forms of Boonen, Dela Vega and Garces (2026), with their equation numbers."""

import math

import numpy as np

from hjbrisk.basics._checks import Floats
from hjbrisk.models._robust_dividends._curve import State
from hjbrisk.models._robust_dividends._parameters import Lines, Pair
from hjbrisk.numerics._roots import quadratic_roots

__all__: list[str] = []


def printed_curve(lines: Lines) -> tuple[str, "PrintedCurve | None"]:
    """The result of the paper that applies, and its solution; None pays out at once."""
    (s_1, s_2), rho = lines.sharpe_ratios(), lines.correlation
    neutral = lines.ambiguity == (0, 0)
    if neutral:
        risk = 2 * lines.discount * (1 - rho**2)
        exponents = [risk / ((s_1 - s_2) ** 2 + 2 * (1 - rho) * s_1 * s_2 + risk)]  # (4.4)
    else:
        exponents = _roots(lines, _both_lines(lines))
    if not exponents:
        return "Theorem 3.8", None
    for exponent in exponents:
        slopes = _slopes(lines, exponent)
        if min(slopes) >= 0:  # (3.4), or a correlation that is not positive
            curve = PrintedCurve(lines, exponent, slopes)
            linear = abs(curve.quadratic) < 1e-12
            return "Theorem 4.1" if neutral else "Theorem 3.6" if linear else "Theorem 3.4", curve

    mirrored = _slopes(lines, exponents[0])[1] < 0  # (3.21) and not (3.18)
    ordered = lines.swapped() if mirrored else lines
    name = "Proposition 3.10, mirrored" if mirrored else "Proposition 3.10"
    exponents = _roots(ordered, _second_line_alone(ordered))
    if not exponents:
        return name, None
    for exponent in exponents:
        ceded, kept = _slopes(ordered, exponent)
        if ceded < 0:
            slopes = (kept, 0.0) if mirrored else (0.0, kept)
            # (3.20) prints one more factor of the exponent in the distortion than (3.13).
            return name, PrintedCurve(lines, exponent, slopes, distortion_factor=exponent)
    raise ValueError(
        "no result of the paper covers these parameters: its exponent for two lines breaks "
        "condition (3.4), and its exponent for one line breaks (3.18) and (3.21)"
    )


def _both_lines(lines: Lines) -> list[float]:
    """The numerator in (3.5), over both variances, in falling powers of z / (z - 1)."""
    (s_1, s_2), (b_1, b_2), rho = lines.sharpe_ratios(), lines.ambiguity, lines.correlation
    first, second, mixed = s_1**2, s_2**2, 2 * s_1 * s_2
    bend = 2 + 2 * rho - 3 * rho**2
    return [
        b_1 * b_2 * (b_2 * first + b_1 * second),
        -b_2 * first * (2 * b_1 + b_2) - b_1 * second * (b_1 + 2 * b_2) + b_1 * b_2 * mixed,
        first * (b_1 + bend * b_2) + second * (b_2 + bend * b_1) - mixed * (b_1 + b_2),
        (first + second) * (3 * rho + 1) * (rho - 1) + mixed * (1 - rho) * (2 * rho**2 + rho + 1),
        0,
    ]


def _second_line_alone(lines: Lines) -> list[float]:
    """The numerator in (3.19), in the same form."""
    (s_1, s_2), (b_1, b_2), rho = lines.sharpe_ratios(), lines.ambiguity, lines.correlation
    return [
        b_1**2 * b_2 * s_2**2,
        -(s_2**2) * (b_1**2 + 2 * b_1 * b_2),
        s_2**2 * (2 * b_1 + b_2 - 2 * rho**2 * b_1) - rho**2 * b_2 * s_1**2,
        rho**2 * s_1**2 + s_2**2 * (2 * rho**2 - 1) - 2 * rho**3 * s_1 * s_2,
        0,
    ]


def _roots(lines: Lines, numerator: list[float]) -> list[float]:
    """The quartic's roots in (0, 1), smallest first. Its second term is a perfect square."""
    b_1, b_2 = lines.ambiguity
    factor = [b_1 * b_2, -b_1 - b_2, 1 - lines.correlation**2]
    roots = np.roots(numerator - 2 * lines.discount * np.convolve(factor, factor))
    return sorted(float(t / (t - 1)) for t in roots[roots.imag == 0].real if t < 0)


def _slopes(lines: Lines, z: float) -> Pair:
    """The reciprocals of (3.6): the retentions per unit of reserve."""
    (s_1, s_2), (b_1, b_2), rho = lines.sharpe_ratios(), lines.ambiguity, lines.correlation
    common = (b_1 + b_2) * z * (z - 1) - (1 - rho**2) * (z - 1) ** 2 - b_1 * b_2 * z**2
    return (
        ((s_1 - rho * s_2) * (z - 1) - b_2 * s_1 * z) / (lines.volatilities[0] * common),
        ((s_2 - rho * s_1) * (z - 1) - b_1 * s_2 * z) / (lines.volatilities[1] * common),
    )


class PrintedCurve:
    """The Riccati equation (6.28) for v = V'/V, with the retentions frozen at the threshold.

    Its solution is written as the gap to the limit of v. That is (3.11) and (3.12) rearranged so
    that nothing overflows, and it becomes (3.15) and (3.16), or (4.5), in their special cases.
    """

    def __init__(
        self, lines: Lines, exponent: float, slopes: Pair, distortion_factor: float = 1
    ) -> None:
        self.exponent, self.distortion_factor = exponent, distortion_factor
        self.threshold = 1 / max(slopes)
        self.retention = np.array(slopes) / max(slopes)
        first, second = (self.threshold if kept == 1 else math.inf for kept in self.retention)
        self.thresholds = first, second

        drift, variance, doubted = map(float, lines.moments(self.retention))
        n_1, n_2, n_3 = variance / 2, drift, doubted / 2  # (3.7)
        start = exponent / self.threshold
        flat = [v for v in quadratic_roots(n_3, -n_2, lines.discount) if v < start]  # (3.10)
        self.quadratic = 1 - n_3 / n_1
        if not flat or n_1 * self.quadratic * start**2 + n_2 * start <= lines.discount:
            raise ValueError(
                "the paper's formulas give no barrier for these parameters: (3.10) has no solution"
            )
        self.decay = math.sqrt(n_2**2 + 4 * lines.discount * (n_1 - n_3)) / n_1
        self.limit = 2 * lines.discount / (n_2 + n_1 * self.decay)
        self.first_gap, self.last_worth = start - self.limit, 1 / max(flat)
        # At the barrier v' = -v^2, which gives the last gap without a subtraction.
        growth = self.first_gap * self.last_worth**2 / self._rate(self.first_gap)
        growth *= self._rate(max(flat) - self.limit) ** 2
        self.barrier = self.threshold + math.log(growth) / self.decay

    def _rate(self, gap: float) -> float:
        """The gap shrinks at this relative rate."""
        return self.decay + self.quadratic * gap

    def _gap_and_log_value(self, x: Floats) -> tuple[Floats, Floats]:
        distance = x - self.threshold
        area = -self.first_gap * np.expm1(-self.decay * distance) / self.decay
        gap = self.first_gap * np.exp(-self.decay * distance) / (1 + self.quadratic * area)
        if self.quadratic:
            area = np.log1p(self.quadratic * area) / self.quadratic
        return gap, self.limit * distance + area

    def between(self, x: Floats) -> State:
        gap, log_value = self._gap_and_log_value(x)
        _, at_barrier = self._gap_and_log_value(np.asarray(self.barrier))
        v = self.limit + gap
        retention = np.multiply.outer(self.retention, np.ones_like(x))
        return State(
            value=self.last_worth * np.exp(log_value - at_barrier),
            worth=1 / v,
            curvature=gap * (self.decay + self.quadratic * gap) / v**2 - 1,
            retention=retention,
            exposure=self.distortion_factor * retention * v,
        )
