"""How the stochastic-factor model grows with the mesh, the paths and the losses."""

import dataclasses

import numpy as np

from hjbrisk.models._factor_excess_of_loss._backward import integrate
from tests.benchmarks.timing import Duration, growth, timed
from tests.models.factor_examples import paper_model


def on_a_mesh(count):
    nodes = np.linspace(-3, 8, count)
    source = np.cos(nodes)
    return integrate(paper_model()._portfolio, nodes, lambda t: source, np.array(1e-7), 1e-9)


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
