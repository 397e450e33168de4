"""How the stochastic-factor model grows with the mesh, the paths and the losses."""

import dataclasses

import numpy as np

from hjbrisk.models._factor_excess_of_loss._backward import integrate
from hjbrisk.numerics._features import ORDER
from tests.benchmarks.timing import Duration, growth, timed
from tests.models.factor_examples import paper_model


def on_a_mesh(count):
    nodes = np.linspace(-3, 8, count)
    # The drift, the variance and the source, none of which changes with time.
    series = np.zeros((1, 3, ORDER, count))
    series[0, :, 0] = np.broadcast_arrays(0.3, 0.09, np.cos(nodes))
    return integrate(np.array([0.0, 5.0]), nodes, series, np.full(count, 1e-7), 10_000)


def with_losses(count):
    losses = np.random.default_rng(1).lognormal(-1, 1, count)
    return paper_model(claims=lambda y: losses / (1 + np.exp(y))).solve()


def measure():
    model = paper_model()
    solution = model.solve()
    solve, _ = timed(lambda: dataclasses.replace(model).solve())
    return [
        Duration("Stochastic factor: solve the paper's example", solve, 0.3),
        growth("Stochastic factor: nodes of the mesh", on_a_mesh, 400),
        growth(
            "Stochastic factor: simulated paths",
            lambda paths: solution.simulate(0, paths=paths, seed=1, steps=200),
            10_000,
        ),
        growth("Stochastic factor: observed losses", with_losses, 2_000),
    ]
