"""Values from an independent solver, good to the digits shown."""

import numpy as np
import pytest

import climfish as cf

# kernel, d, R0, K, L, c, h, growth rate, settler biomass
PLAIN = [
    (cf.Gaussian, 0.5, 10, 100, 1, 0, 0, 5.32422, 47.72555),
    (cf.Gaussian, 0.5, 10, 100, 1, 0.5, 0.5, 1.936359, 10.93121),
    (cf.Gaussian, 0.1, 3, 100, 1, 0.1, 0.2, 1.645726, 45.64809),
    (cf.Gaussian, 0.1, 3, 100, 1, 0.3, 0, 0.1611929, 0),
    (cf.Gaussian, 73, 2.86, 1, 1000, 0, 0, 2.765163, 891.0271),
    (cf.Gaussian, 73, 2.86, 1, 1000, 70, 0.3, 1.444466, 368.1834),
    (cf.Laplace, 2, 5, 100, 1, 0, 0, 1.066587, 1.660754),
    (cf.Laplace, 2, 5, 100, 1, 0.1, 0.02, 1.03979, 0.992491),
    (cf.Laplace, 73, 2.86, 1, 1000, 60, 0.3, 1.61723, 396.1498),
    (cf.Sinusoidal, 0.6, 6, 100, 1, 0.2, 0.1, 2.333096, 26.66478),
    (cf.Sinusoidal, 0.2, 4, 100, 1, 0.2, 0.1, 2.171292, 47.61545),
]
# as above, with the reserves after h: width, gap, effort
RESERVES = [
    (
        cf.Laplace,
        2,
        5,
        100,
        1,
        0.1,
        0.02,
        0.666666666667,
        1.33333333333,
        "removed",
        1.04685,
        1.16869,
    ),
    (
        cf.Laplace,
        2,
        5,
        100,
        1,
        0.1,
        0.02,
        0.666666666667,
        1.33333333333,
        "displaced",
        1.03977,
        0.991915,
    ),
    (cf.Laplace, 2, 5, 100, 1, 0.1, 0.02, 8, 16, "removed", 1.04682, 1.16856),
    (cf.Laplace, 2, 5, 100, 1, 0.1, 0.02, 8, 16, "displaced", 1.03969, 0.991485),
    (cf.Laplace, 73, 2.86, 1, 1000, 60, 0.3, 20, 76, "removed", 1.76255, 484.964),
    (cf.Laplace, 73, 2.86, 1, 1000, 60, 0.3, 20, 76, "displaced", 1.61884, 396.799),
]


@pytest.mark.parametrize("row", PLAIN)
def test_growth_and_biomass(row):
    kernel, d, R0, K, L, c, h, growth, biomass = row
    model = cf.MovingPatch(kernel=kernel(mean_distance=d), R0=R0, K=K, L=L)
    assert cf.growth_rate(model, c=c, h=h) == pytest.approx(growth, rel=1e-6)
    assert cf.biomass(model, c=c, h=h) == pytest.approx(biomass, rel=1e-5, abs=0)


@pytest.mark.parametrize("row", RESERVES)
def test_growth_and_biomass_with_reserves(row):
    kernel, d, R0, K, L, c, h, width, gap, effort, growth, biomass = row
    model, policy = cf.MovingPatch(kernel(d), R0, K, L), cf.Reserves(width, gap, effort)
    assert cf.growth_rate(model, c, h, policy) == pytest.approx(growth, rel=5e-5)
    assert cf.biomass(model, c, h, policy) == pytest.approx(biomass, rel=1e-3)


@pytest.mark.parametrize(
    ("kernel", "published"),
    [(cf.Gaussian(2.96 / cf.Gaussian(1).sigma), 3.2), (cf.Laplace(2.88), 4.9)],
)
def test_critical_speeds_of_rinnan_2018(midpoint_growth, kernel, published):
    model = cf.MovingPatch(kernel, R0=1.8, L=100)
    speed = cf.critical_speed(model)
    assert round(speed, 1) == published
    nearby = np.round(2 * speed) / 2 + np.arange(-1, 1.1, 0.5)
    logs = [np.log(midpoint_growth(model, c, 200)) for c in nearby]
    assert np.polynomial.Polynomial.fit(nearby, logs, 4)(speed) == pytest.approx(0, abs=1e-6)


def test_a_case_that_defeats_a_dense_eigensolver():
    assert round(cf.growth_rate(cf.MovingPatch(cf.Gaussian(0.01), R0=1), c=0.015), 5) == 0.48824


def test_one_term_against_the_full_operator_for_rockfish():
    model = cf.MovingPatch(cf.Gaussian(73), R0=2.86, K=1, L=1000)
    assert [round(cf.critical_harvest(model, terms=n), 3) for n in (1, None)] == [0.506, 0.638]
    assert [round(cf.critical_speed(model, terms=n), 1) for n in (1, None)] == [153.6, 130.5]
    assert [round(cf.biomass(model, terms=n), 1) for n in (1, None)] == [160.7, 891.0]


def test_displaced_effort_is_nearly_neutral(figure3, rockfish):
    networks = [None, cf.Reserves(2 / 3, 4 / 3, "displaced"), cf.Reserves(8, 16, "displaced")]
    found = [round(cf.critical_harvest(figure3, 0.1, policy), 4) for policy in networks]
    assert found == [0.0575, 0.0573, 0.0567]
    assert round(cf.critical_harvest(rockfish, 60, cf.Reserves(20, 76, "displaced")), 3) == 0.571
