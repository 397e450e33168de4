"""Portfolios that the tests and benchmarks of MultilineDividends share."""

import dataclasses
import functools

import numpy as np
from scipy import stats

import hjbrisk as hr


def three_lines(treaties="xl", shared=False, loadings=(0.3, 0.35)):
    """Example 4.1 of Masoumifard and Zokaei (2020)."""
    return hr.MultilineDividends(
        event_rates=[8, 4, 5],
        thinning=[[1, 0.06, 0.05], [0.03, 1, 0.01], [0.007, 0.005, 1]],
        claims=[stats.expon(scale=1 / rate) for rate in (0.5, 3, 2)],
        loading=loadings[0],
        reinsurer_loading=loadings[1],
        discount=0.3,
        treaties=treaties,
        shared=shared,
    )


@functools.cache
def three_lines_solved(treaties, shared, loadings):
    return three_lines(treaties, shared, loadings).solve()


def one_line(claims, rate=10, loading=0.07, discount=0.1, treaty="none"):
    return hr.MultilineDividends(
        event_rates=[rate],
        thinning=[[1]],
        claims=[claims],
        loading=loading,
        reinsurer_loading=1.3 * abs(loading) + 0.01,
        discount=discount,
        treaties=[treaty],
    )


def two_bands():
    """The example of Azcue and Muler (2005)."""
    return one_line(stats.gamma(2))


def common_shock(**changes):
    model = hr.MultilineDividends(
        event_rates=[2, 2, 2],
        thinning=[[1, 0], [0, 1], [1, 1]],
        claims=[stats.expon(), stats.lomax(3)],
        loading=0.4,
        reinsurer_loading=0.5,
        discount=0.3,
        treaties="xl",
    )
    return dataclasses.replace(model, **changes)


def fire(treaties="xl", shared=False):
    losses = hr.danish_fire()
    lines = np.array([losses.building, losses.contents, losses.profits])
    patterns, counts = np.unique((lines > 0).T, axis=0, return_counts=True)
    return hr.MultilineDividends(
        event_rates=counts / 11,
        thinning=patterns.astype(float),
        claims=[line[line > 0] for line in lines],
        loading=0.2,
        reinsurer_loading=0.3,
        discount=0.04,
        treaties=treaties,
        shared=shared,
    )


def exponential_value(rate, mean, loading, discount, x):
    """The barrier and the value for exponential claims without reinsurance, in closed form."""
    premium = (1 + loading) * rate * mean
    down, up = np.sort(np.roots([premium, premium / mean - rate - discount, -discount / mean]))
    rising, falling = 1 / mean + up, 1 / mean + down
    barrier = max(np.log(down**2 * falling / (up**2 * rising)) / (up - down), 0)
    inside = np.minimum(x, barrier)
    slope = rising * up * np.exp(up * barrier) - falling * down * np.exp(down * barrier)
    waiting = (rising * np.exp(up * inside) - falling * np.exp(down * inside)) / slope
    return barrier, waiting + x - inside
