"""Patches of hundreds of dispersal distances, where the operators are banded."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import climfish as cf


def on_a_grid(model, c, h, policy, dx, generations, averaged, tilt=None):
    """Mean biomass, or with a tilt the growth of a rare population. Edges must meet the cells'."""
    x = np.arange(dx / 2, model.L, dx) - model.L / 2
    jumps = dx * np.arange(-round(40 / dx), round(40 / dx) + 1)
    shares = model.kernel.density(c + jumps) * np.exp((tilt or 0) * jumps) * dx
    crowding, n, found = (model.R0 - 1) * (tilt is None), np.cos(np.pi * x / model.L), []
    for t in range(generations):
        rate = policy.harvest_rate(x + c * t, h) if policy else h
        n = np.convolve((1 - rate) * model.R0 * n / (1 + crowding * n), shares, "same")
        found.append(n.sum() * dx)
        n /= 1 if tilt is None else found[-1]
    last = np.array(found[-averaged:])
    return last.mean() if tilt is None else np.exp(np.log(last).mean())


def extrapolated(*arguments, **options):
    coarse, fine = (on_a_grid(*arguments, dx, **options) for dx in (1 / 4, 1 / 8))
    return (4 * fine - coarse) / 3


@pytest.mark.parametrize(("policy", "accuracy"), [(None, 1e-5), (cf.Reserves(2, 7), 1e-3)])
def test_biomass_on_the_longest_patch(policy, accuracy):
    model = cf.MovingPatch(cf.Gaussian(1), R0=4, K=1, L=2000)
    expected = extrapolated(model, 0.75, 0.4, policy, generations=72, averaged=12)
    assert cf.biomass(model, 0.75, 0.4, policy) == pytest.approx(expected, rel=accuracy)


def test_near_the_critical_speed_a_long_patch_holds_a_thin_leading_edge():
    model = cf.MovingPatch(cf.Gaussian(1), R0=2, K=1, L=160)
    h = 1 - 1.03 / cf.growth_rate(model, 1)
    expected = extrapolated(model, 1, h, None, generations=3500, averaged=1)
    assert cf.biomass(model, 1, h) == pytest.approx(expected, rel=1e-5)
    one_age = replace(model, life=cf.LifeHistory(survival=0, fecundity=[1, 0]))
    assert cf.biomass(one_age, 1, h) == pytest.approx(expected, rel=1e-5)
    assert cf.biomass(model, 1, h, cf.Threshold(1e-12)) == pytest.approx(expected, rel=1e-3)


def test_the_eigenfunction_of_a_long_patch_is_a_tilted_arch():
    model = cf.MovingPatch(cf.Gaussian(1), R0=2, L=400)
    x, still = cf.eigenfunction(model)
    tilted = still * np.exp(-0.1 * x / model.kernel.sigma**2)
    expected = tilted / np.trapezoid(tilted, x)
    assert cf.eigenfunction(model, 0.1).density == pytest.approx(
        expected, abs=1e-3 * expected.max()
    )


@pytest.mark.parametrize("c", [0, 1])
def test_growth_across_reserves_from_two_shorter_patches(c):
    model, policy = cf.MovingPatch(cf.Gaussian(1), R0=3, K=1, L=200), cf.Reserves(1, 2)
    tilt = c / model.kernel.sigma**2
    expected = extrapolated(model, c, 0.5, policy, generations=2400, averaged=3, tilt=tilt)
    assert cf.growth_rate(model, c, 0.5, policy) == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("c", [0.75, -0.75])
def test_wide_reserves_with_boats_on_the_line(c):
    model = cf.MovingPatch(cf.Gaussian(1), R0=4, K=1, L=250)
    policy = cf.Reserves(30, 60, edge_share=0.3, edge_width=5)
    expected = extrapolated(model, c, 0.25, policy, generations=360, averaged=120)
    assert cf.biomass(model, c, 0.25, policy) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("c", [0, 0.75, -1.5])
@pytest.mark.parametrize("kernel", [cf.Laplace(1), cf.CustomKernel(stats.laplace_asymmetric(0.8))])
def test_exponential_tails_across_reserves(kernel, c):
    model, policy = cf.MovingPatch(kernel, R0=12, K=1, L=180), cf.Reserves(3, 6)
    expected = extrapolated(model, c, 0.6, policy, generations=180, averaged=12)
    assert cf.biomass(model, c, 0.6, policy) == pytest.approx(expected, rel=2e-4)


def test_a_sweep_with_exponential_tails_matches_its_cells():
    model, policy = cf.MovingPatch(cf.Laplace(1), R0=6, K=1, L=150), cf.Reserves(3, 6)
    speeds = [-2.25, 0, 1.5]
    for question in (cf.biomass, cf.growth_rate):
        singly = [question(model, c, 0.4, policy) for c in speeds]
        assert question(model, speeds, 0.4, policy) == pytest.approx(singly, rel=3e-4)


@pytest.mark.parametrize("growth", [1.001, 1.004])
def test_a_slow_front_across_fine_reserves_ends_as_under_their_mean_harvest(growth):
    """Newton's method gives the mean's equilibrium, so the two share no iteration."""
    model, policy = cf.MovingPatch(cf.Gaussian(1), R0=2, K=1, L=250), cf.Reserves(0.01, 0.03)
    mean = 1 - growth / cf.growth_rate(model, 0.8)
    found = cf.biomass(model, 0.8, mean / (1 - policy.protected_share), policy)
    assert found == pytest.approx(cf.biomass(model, 0.8, mean), rel=1e-3)


def test_a_rare_population_that_settles_slowly_between_two_reserves():
    model, policy = cf.MovingPatch(cf.Gaussian(1), R0=2, K=1, L=100), cf.Reserves(20, 30)

    def largest_eigenvalue(dx):
        x = np.arange(dx / 2, model.L, dx) - model.L / 2
        root = np.sqrt(1 - policy.harvest_rate(x, 0.01))
        symmetric = root[:, None] * model.kernel.density(x[:, None] - x) * root
        return model.R0 * dx * np.linalg.eigvalsh(symmetric)[-1]

    expected = (4 * largest_eigenvalue(1 / 4) - largest_eigenvalue(1 / 2)) / 3
    assert cf.growth_rate(model, 0, 0.01, policy) == pytest.approx(expected, rel=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_reserves_against_a_converged_grid(brute_force, seed):
    """One grid alone is often 1e-3 out, since the kernel and the reserves both have corners."""
    rng = np.random.default_rng(seed)
    kernel, L = (
        (cf.Gaussian, cf.Laplace)[seed % 2](rng.uniform(3, 30)),
        2 * int(rng.integers(10, 45)),
    )
    model = cf.MovingPatch(kernel, 4 / cf.growth_rate(cf.MovingPatch(kernel, 1, 1, L)), 1, L)
    width, gap = np.exp(rng.uniform(0, np.log([60, 120]))).astype(int)
    policy, period = cf.Reserves(width, gap, "displaced"), width + gap
    c, h = int(rng.integers(0, 0.5 * cf.critical_speed(model) + 1)), rng.uniform(0, 0.4)
    expected = brute_force(
        model, c, h, policy, cells=2 * L, generations=150 + 3 * period, averaged=period
    )
    assert cf.biomass(model, c, h, policy) == pytest.approx(expected[0], rel=1e-3, abs=1e-9)
