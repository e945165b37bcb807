from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import fsolve

import climfish as cf


def mates(a):
    return lambda n: n / (1 + 1.86 * n) * n / (n + a + 1e-300)


def test_no_allee_effect_gives_the_base_model(rockfish):
    model = replace(rockfish, recruitment=mates(0))
    c, h = np.array([[0], [60], [150]]), [0, 0.3, 0.7]
    assert cf.growth_rate(model, c, h) == pytest.approx(cf.growth_rate(rockfish, c, h), rel=1e-6)
    assert cf.biomass(model, c, h) == pytest.approx(cf.biomass(rockfish, c, h), rel=2e-5)


def test_a_vanishing_allee_effect_approaches_the_base_model(rockfish):
    base = cf.biomass(rockfish, 50, 0.3)
    errors = [
        1 - cf.biomass(replace(rockfish, recruitment=mates(a)), 50, 0.3) / base
        for a in (1e-3, 1e-4, 1e-5)
    ]
    assert errors[0] > 5 * errors[1] > 25 * errors[2] > 0


@pytest.mark.parametrize(("c", "h"), [(0, 0.5), (0, 0.55), (50, 0.3), (100, 0), (115, 0)])
def test_established_biomass_matches_plain_iteration(rockfish, plain_cells, c, h):
    f, (_, matrix), n = mates(0.01), plain_cells(73, 1000, c, 400), np.ones(400)
    for _ in range(600):
        n = matrix @ (2.86 * (1 - h) * f(n))
    model = replace(rockfish, recruitment=f)
    assert cf.growth_rate(model, c, h) == 0
    assert cf.biomass(model, c, h) == pytest.approx(1000 * n.mean(), rel=2e-3, abs=1e-6)


def test_an_unstable_pulse_separates_recovery_from_collapse(rockfish, plain_cells):
    f, (x, matrix) = mates(0.01), plain_cells(73, 1000, 0, 200)
    ridge = fsolve(lambda n: matrix @ (2.86 * 0.7 * f(n)) - n, 0.017 * np.exp(-((x / 170) ** 2)))
    model = replace(rockfish, recruitment=f)

    def fate(scale):
        def start(at):
            return scale * np.interp(at, x, ridge)

        return cf.simulate(model, 0, 0.3, generations=150, initial=start, points=0).biomass[-1]

    assert fate(0.98) < 1e-6
    assert fate(1.02) == pytest.approx(cf.biomass(model, 0, 0.3), rel=1e-4)
