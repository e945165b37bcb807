"""Reserves that few larvae can cross between, against an endless patch solved on one reserve."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import climfish as cf


def endless(model, policy):
    """Return ln of the growth on a fished-out coast when each crossing counts exp(z) times.

    Then ln λ is the least of that less z c / period. Every entry is positive, so none is lost.
    """
    x, weights = (part * policy.width / 2 for part in np.polynomial.legendre.leggauss(60))
    within, across = (model.kernel.log_density(x[:, None] - x + on) for on in (0, policy.period))

    def least(value):
        def at(z):
            matrix = model.R0 * (np.exp(within) + np.exp(across + z)) * weights
            return value(np.log(np.linalg.eigvals(matrix).real.max()), z)

        return minimize_scalar(at, bounds=np.array([-10, 20]) - across.max(), method="bounded").fun

    return least


def endless_growth(model, c, policy):
    return np.exp(endless(model, policy)(lambda growth, z: growth - z * c / policy.period))


@pytest.mark.parametrize(
    ("gap", "c"), [(12, 1.1), (12, -0.3), pytest.param(25, 0.31, marks=pytest.mark.slow)]
)
def test_growth_when_larvae_must_jump_a_fished_out_gap(gap, c):
    model, policy = cf.MovingPatch(cf.Gaussian(1), R0=8, K=1, L=350), cf.Reserves(5, gap)
    expected = endless_growth(model, abs(c), policy)
    assert cf.growth_rate(model, c, 1, policy) == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_the_critical_speed_when_larvae_must_jump():
    model, policy = cf.MovingPatch(cf.Gaussian(1), R0=3.4, K=1, L=600), cf.Reserves(25, 29)
    expected = endless(model, policy)(lambda growth, z: policy.period * growth / z)
    assert cf.critical_speed(model, 1, policy) == pytest.approx(expected, rel=1e-3)


def test_coarse_meshes_do_not_save_a_stock_that_cannot_jump_the_gaps():
    model, policy = cf.MovingPatch(cf.Gaussian(1), R0=2.34, K=1, L=506), cf.Reserves(4.8, 13.8)
    assert endless_growth(model, 0.68, policy) < 0.2
    limit = cf.critical_harvest(model, 0.68, policy)
    assert limit < 0.9
    assert cf.growth_rate(model, 0.68, limit, policy) == pytest.approx(1, abs=1e-3)


def test_a_gap_that_fewer_than_1e_150_of_the_larvae_jump_is_impassable():
    model, policy = cf.MovingPatch(cf.Gaussian(1), R0=8, K=1, L=200), cf.Reserves(10, 34)
    assert model.kernel.density(policy.gap) < 1e-150
    assert cf.growth_rate(model, 0.1, 1, policy) == cf.biomass(model, 0.1, 1, policy) == 0
    assert cf.critical_speed(model, 1, policy) == 0
    assert cf.growth_rate(model, 0, 1, policy) > 7


def test_a_laplace_tail_saves_a_stock_whatever_the_harvest_between_reserves():
    model, policy = cf.MovingPatch(cf.Laplace(1), R0=8.467, K=1, L=303.2), cf.Reserves(1.688, 8.656)
    assert cf.growth_rate(model, 0.6348, 1, policy) > 1.5
    assert cf.critical_harvest(model, 0.6348, policy) == 1


def test_a_patch_that_fits_within_a_fished_out_strip_is_emptied():
    model = cf.MovingPatch(cf.Laplace(1), R0=4, K=1, L=1.25)
    policy = cf.Reserves(14, 19, "displaced", edge_share=0.43, edge_width=4.9)
    assert policy.harvest_rate([15, 24], 0.7).round(2).tolist() == [1, 0.69]
    assert cf.growth_rate(model, 0.887, 0.7, policy) == 0
