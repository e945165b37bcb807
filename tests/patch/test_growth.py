import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, simpson
from scipy.optimize import brentq
from scipy.special import erf

import climfish as cf

KERNELS = [cf.Gaussian, cf.Laplace, cf.Sinusoidal]
quick = settings(max_examples=25, derandomize=True, deadline=None)


def exactly(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("shape", KERNELS)
def test_kernels_have_unit_mass_and_the_stated_moments(shape):
    kernel = shape(mean_distance=3)
    end = getattr(kernel, "reach", 150)
    moments = [2 * quad(lambda x, p=p: x**p * kernel.density(x), 0, end)[0] for p in range(3)]
    assert moments == exactly([1, 3, kernel.sigma**2], 1e-8)


@pytest.mark.parametrize("ratio", [0.2, 1, 7, 100, 1000])
def test_laplace_closed_form_on_a_still_patch(ratio):
    wavenumber = brentq(lambda k: k * ratio / 2 - np.arctan2(1, k), 0, 100, xtol=1e-15)
    model = cf.MovingPatch(cf.Laplace(1 / ratio), R0=2)
    assert cf.growth_rate(model) == exactly(2 / (1 + wavenumber**2), 1e-7)


@pytest.mark.parametrize("ratio", [0.2, 10, 100])
@pytest.mark.parametrize("c", [1, -1.5, 4])
def test_laplace_closed_form_when_the_patch_jumps_its_own_length(ratio, c):
    model = cf.MovingPatch(cf.Laplace(1 / ratio), R0=1)
    assert cf.growth_rate(model, c) == exactly(ratio / 2 * np.exp(-ratio * abs(c)))


@pytest.mark.parametrize("ratio", [0.2, 4, 100])
def test_gaussian_against_a_symmetric_eigenproblem(ratio):
    kernel = cf.Gaussian(1 / ratio)
    x, weights = np.polynomial.legendre.leggauss(300)
    still = kernel.density((x[:, None] - x) / 2) * np.sqrt(np.outer(weights, weights)) / 2
    c = kernel.sigma * np.array([0, 0.3, -2, 9, 30])
    expected = np.linalg.eigvalsh(still)[-1] * np.exp(-((c / kernel.sigma) ** 2) / 2)
    assert cf.growth_rate(cf.MovingPatch(kernel, R0=1), c) == exactly(expected)


@pytest.mark.parametrize(("d", "c"), [(0.6, 0.2), (0.6, -0.6), (5, 0), (5, 9)])
def test_sinusoidal_closed_form(d, c):
    model = cf.MovingPatch(cf.Sinusoidal(d), R0=6)
    w = model.kernel.w
    expected = (
        6 * 0.9 * (w * np.cos(w * c) + np.sqrt(np.sin(w) ** 2 - (w * np.sin(w * c)) ** 2)) / 4
    )
    assert cf.growth_rate(model, c, 0.1) == exactly(expected)
    assert cf.growth_rate(model, c, 0.1, terms=2) == exactly(expected)


@pytest.mark.parametrize(("ratio", "c"), [(5, 0.33), (30, 0.05), (100, 0.02), (100, 0.9)])
def test_laplace_against_the_midpoint_rule(midpoint_growth, ratio, c):
    model = cf.MovingPatch(cf.Laplace(1 / ratio), R0=1)
    assert cf.growth_rate(model, c) == exactly(midpoint_growth(model, c, 200))


def reaching(reach):
    return cf.MovingPatch(cf.Sinusoidal(reach / cf.Sinusoidal(1).reach), R0=1)


@pytest.mark.parametrize(("reach", "c"), [(0.04, 0.02), (0.5, 0.45), (2, 1.5)])
def test_sinusoidal_cut_off_against_the_midpoint_rule(midpoint_growth, reach, c):
    assert cf.growth_rate(reaching(reach), c) == exactly(midpoint_growth(reaching(reach), c, 300))


@pytest.mark.parametrize("margin", [1e-3, 1e-6])
def test_next_to_the_cut_off_the_kernel_is_a_ramp(margin):
    model = reaching(2)
    endless_patch = (np.e * model.kernel.w * margin / 2) ** 2 / 2
    lost_at_the_ends = (np.pi * margin) ** 2 / 4
    assert cf.growth_rate(model, 2 - margin) == exactly(endless_patch * (1 - lost_at_the_ends))


@pytest.mark.parametrize("shape", KERNELS)
def test_nothing_keeps_up_with_an_absurd_speed(shape):
    model = cf.MovingPatch(shape(0.1), R0=5)
    assert cf.growth_rate(model, [1e300, -1e6]).tolist() == [0, 0]
    assert cf.biomass(model, 1e300, 0.1, cf.Reserves(1, 2)) == 0


@quick
@given(st.sampled_from(KERNELS), st.floats(0.2, 30), st.floats(0, 2.5), st.floats(-9, 9))
def test_growth_ignores_the_unit_of_length_and_the_direction(shape, ratio, speed, exponent):
    unit = 10**exponent
    expected = cf.growth_rate(cf.MovingPatch(shape(1), R0=3, L=ratio), speed)
    scaled = cf.MovingPatch(shape(unit), R0=3, L=ratio * unit)
    assert cf.growth_rate(scaled, -speed * unit) == exactly(expected)


@quick
@given(st.sampled_from(KERNELS), st.floats(2, 30), st.floats(4, 50), st.floats(0, 0.3))
def test_critical_rates_invert_each_other_below_the_spreading_speed(shape, ratio, R0, h):
    model = cf.MovingPatch(shape(1), R0=R0, L=ratio)
    speed = cf.critical_speed(model, h)
    assert 0 < speed < cf.spreading_speed(model, h)
    assert cf.critical_harvest(model, speed) == pytest.approx(h, abs=1e-7)


def test_critical_rates_are_zero_for_a_population_already_lost(figure3):
    assert cf.critical_harvest(figure3, c=1) == cf.critical_speed(figure3, h=0.5) == 0
    assert cf.critical_speed(figure3, h=1) == cf.spreading_speed(figure3, h=0.9) == 0


@pytest.mark.parametrize("shape", KERNELS)
def test_spreading_speed_against_a_direct_minimum(shape):
    kernel = shape(1)
    x = np.linspace(-1, 1, 20001) * getattr(kernel, "reach", 120)
    s = np.linspace(0.3, 0.8 if shape is cf.Laplace else 2, 400)
    speeds = np.log(3 * simpson(kernel.density(x) * np.exp(s[:, None] * x), x=x)) / s
    assert cf.spreading_speed(cf.MovingPatch(kernel, R0=6), 0.5) == exactly(speeds.min(), 1e-5)


@pytest.mark.parametrize("shape", KERNELS)
@pytest.mark.parametrize(("d", "c"), [(0.4, 0.3), (0.02, -0.02)])
def test_the_eigenfunction_satisfies_its_equation(shape, d, c):
    model = cf.MovingPatch(shape(d), R0=1)
    x, u = cf.eigenfunction(model, c, points=4001)
    image = np.trapezoid(model.kernel.density(x[::40, None] + c - x) * u, x)
    assert np.trapezoid(u, x) == exactly(1, 1e-4)
    assert image / cf.growth_rate(model, c) == pytest.approx(u[::40], abs=1e-3 * u.max())


def test_one_term_is_the_erf_expression():
    model, c = cf.MovingPatch(cf.Gaussian(0.3), R0=4), 0.25
    root = 2 * model.kernel.sigma
    a00 = np.exp(-((c / root) ** 2)) * (erf((1 - c) / root) + erf((1 + c) / root)) / 8**0.5
    assert cf.separable_matrix(model, c, terms=1)[0, 0] == exactly(a00, 1e-12)
    assert cf.growth_rate(model, c, terms=1) == exactly(4 * a00)


@pytest.mark.parametrize(("d", "terms"), [(0.5, 15), (0.1, 60), (0.5, 3000)])
def test_many_terms_give_the_full_operator(d, terms):
    model = cf.MovingPatch(cf.Gaussian(d), R0=4)
    assert cf.growth_rate(model, d, terms=terms) == exactly(cf.growth_rate(model, d))
    assert cf.biomass(model, d / 2, terms=terms) == exactly(cf.biomass(model, d / 2), 1e-5)


def test_arguments_broadcast_and_scalars_give_floats(figure3):
    c, h = np.array([[0.0], [0.1], [0.6]]), [0, 0.02]
    for function in (cf.growth_rate, cf.biomass, cf.harvest_yield, cf.synergy):
        for policy in (None, cf.Threshold(1), cf.Reserves(1, 2)):
            grid, one = function(figure3, c, h, policy), function(figure3, 0.1, 0.02, policy)
            assert grid.shape == (3, 2)
            assert type(one) is float
            assert grid[1, 1] == pytest.approx(one, rel=1e-6)
            assert function(figure3, [], 0.02, policy).shape == (0,)
    for function in (cf.critical_harvest, cf.critical_speed):
        assert type(function(figure3)) is float
        assert function(figure3, [], cf.Reserves(1, 2)).shape == (0,)
