"""SciPy's routines, at the accuracy that the true values need."""

import math

import numpy as np
from scipy import integrate, optimize


def root(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-14)


def integral(function, low=0, high=np.inf):
    return integrate.quad(function, low, high, epsabs=1e-11, epsrel=1e-11)[0]


def lowest(function, low, high):
    """The place and the height of the minimum of a function with one valley."""
    found = optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-11})
    return min(((x, function(x)) for x in (found.x, low, high)), key=lambda pair: pair[1])


def solved(equation, span, start):
    return integrate.solve_ivp(
        equation, span, start, "DOP853", dense_output=True, rtol=1e-13, atol=1e-13, max_step=0.1
    ).sol


def derivative(function, order=1):
    """From the left, so that it is right at a barrier too."""
    steps = -0.01 * np.arange(7)
    weights = math.factorial(order) * np.linalg.inv(np.vander(steps, increasing=True))[order]
    return lambda x: weights @ [function(x + step) for step in steps]
