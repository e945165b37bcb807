import numpy as np
import pytest

import climfish as cf

NETWORKS = [cf.Reserves(20, 40, "displaced"), cf.Reserves(200, 400, "displaced")]


def factors(s, shape):
    return np.exp(s * np.random.default_rng(1).standard_normal(shape) - s**2 / 2)


def run(model, reserves, luck, **options):
    options |= {"generations": luck.shape[-1], "recruitment_factors": luck, "points": 0}
    return cf.simulate(model, 50, 0.3, reserves, **options).biomass


@pytest.mark.parametrize("reserves", NETWORKS)
def test_no_noise_gives_the_base_model(rockfish, reserves):
    last_cycle = run(rockfish, reserves, factors(0, (2, 120)))[:, -12:]
    expected = cf.biomass(rockfish, 50, 0.3, reserves)
    assert last_cycle.mean(axis=1) == pytest.approx([expected] * 2, rel=1e-3)


@pytest.mark.parametrize("reserves", NETWORKS)
def test_noise_multiplies_a_rare_population_by_the_product_of_its_factors(rockfish, reserves):
    luck = factors(0.5, (4, 20))
    noisy, calm = (run(rockfish, reserves, f, initial=1e-15) for f in (luck, np.ones(20)))
    assert noisy[:, 1:] / calm[1:] == pytest.approx(luck.cumprod(axis=1), rel=1e-4)


@pytest.mark.parametrize("reserves", NETWORKS)
def test_every_replicate_matches_plain_iteration(rockfish, plain_cells, reserves):
    luck, (x, matrix) = factors(0.6, (20, 60)), plain_cells(73, 1000, 50, 400)
    n, totals = np.ones((20, 400)), []
    for t in range(60):
        survival = np.where((x + 50 * t) % reserves.period < reserves.width, 1, 1 - 0.45)
        n = (2.86 * survival * n / (1 + 1.86 * n)) @ matrix.T * luck[:, t, None]
        totals.append(1000 * n.mean(axis=1))
    assert run(rockfish, reserves, luck)[:, 1:] == pytest.approx(np.transpose(totals), rel=2e-3)
