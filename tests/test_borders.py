"""A stock crossing a border: its limits, and a plain simulation on cells fixed to the coast."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import climfish as cf
from climfish.borders import Border, cross_border, longest_wait

ROCKFISH = cf.MovingPatch(cf.Laplace(73), R0=2.86, K=1, L=1000)
BORDER = Border(h=0.3, open_rate=0.8, generation_years=7)
RULES = {
    "no rule": {},
    "catch up": {"old": "catch_up"},
    "rate": {"old": "rate"},
    "threshold": {"threshold": 0.3},
    "moratorium": {"new": "closed"},
    "managed": {"new": "managed"},
    "shares": {"new": "shared"},
}
every_rule = pytest.mark.parametrize("rule", RULES.values(), ids=RULES)


def highest_advice(delay):
    """Return a manager who is given each year's advice and answers with the quota."""
    history = []

    def manager(advice):
        history.append(advice)
        return max(history[-1 - delay :])

    return manager


def equation_8(delay):
    """The same for the rule of Brown et al."""
    rule, state = cf.Management(delay=delay), [0.0, 0]

    def manager(advice):
        state[:] = rule.next_quota(advice, quota=state[0], waited=state[1])
        return state[0]

    return manager


def on_the_coast(model, border, velocity, delay, generations, dx):
    """Biomass, quota and both catches, with a yearly clock. Every edge must meet a cell's."""
    years, h, fleet = int(border.generation_years), border.h, border.open_rate
    cells, shift = round(model.L / dx), round(velocity * years / 10 / dx)
    coast = dx * (np.arange(cells + shift * (generations + 1)) + 0.5)
    reach = model.kernel.density(dx * np.arange(-cells - shift, cells + shift + 1)) * dx

    def recruits(n):
        return model.R0 * n / (1 + (model.R0 - 1) * n / model.K)

    def offspring(n, taken):
        return recruits(n) - taken if model.order == "recruit_first" else recruits(n - taken)

    def fished(n):
        return recruits(n) if model.order == "recruit_first" else n

    def settle(larvae, moved):
        return np.convolve(larvae, reach)[cells + shift + moved :][:cells]

    n = np.full(cells, model.K)
    for _ in range(100):
        n = settle(offspring(n, h * fished(n)), 0)
    spared = border.threshold
    if model.order == "harvest_first":
        spared /= model.R0 - (model.R0 - 1) * spared / model.K
    manager = equation_8 if border.old == "catch_up" else highest_advice
    quota_for, years_with_fish, totals = manager(delay), 0, []
    for t in range(generations + 1):
        old = coast[t * shift :][:cells] < model.L + border.distance
        under_quota, fish = old | (border.new == "shared"), fished(n)
        stock, taken, quotas = fish[under_quota].sum() * dx, np.zeros(cells), []
        for _ in range(years):
            quotas.append(h * stock if border.old == "rate" else quota_for(h * stock))
            arrivals = h * fish
            if years_with_fish < delay and border.new != "managed":
                arrivals = fleet * np.maximum(fish - spared, 0) * (border.new == "open")
            taken += arrivals / years
            years_with_fish += not old.all()
        if stock:
            taken[under_quota] = min(np.mean(quotas) / stock, fleet) * fish[under_quota]
        totals.append([n.sum() * dx, np.mean(quotas), *(taken @ np.c_[old, ~old] * dx)])
        n = settle(offspring(n, taken), shift)
    return np.transpose(totals)


def extrapolated(*arguments):
    coarse, fine = (on_the_coast(*arguments, dx) for dx in (7 / 2, 7 / 4))
    return (4 * fine - coarse) / 3


def totals(run):
    return np.stack([run.biomass, run.quota, run.old_catch, run.new_catch])


# A length that the cells of the coast divide, as they do 7 km a generation.
ON_CELLS = replace(ROCKFISH, L=980)


@every_rule
@pytest.mark.parametrize(("velocity", "delay"), [(30, 52), (60, 14), (120, 17)])
@pytest.mark.parametrize("order", ["recruit_first", "harvest_first"])
def test_agrees_with_a_simulation_on_the_coast(rule, velocity, delay, order):
    model, border = replace(ON_CELLS, order=order), replace(BORDER, distance=105, **rule)
    run = cross_border(model, border, velocity, delay, generations=40)
    expected = extrapolated(model, border, velocity, delay, 40)
    assert totals(run) == pytest.approx(expected, abs=1e-4 * run.biomass[0])


@pytest.mark.parametrize("delay", [1, 6])
def test_within_a_generation_the_two_kinds_of_late_quota_are_the_same(delay):
    lagging, catching_up = (
        cross_border(ROCKFISH, replace(BORDER, old=old), 100, delay, generations=20)
        for old in ("quota", "catch_up")
    )
    assert totals(lagging) == pytest.approx(totals(catching_up), abs=1e-6)


@pytest.mark.parametrize("old", ["quota", "catch_up"])
@pytest.mark.parametrize(("velocity", "floor"), [(50, 0.2), (100, 0.05), (150, 0.2)])
def test_on_the_coast_the_stock_fails_in_the_year_of_the_longest_wait(old, velocity, floor):
    border = replace(BORDER, old=old)
    wait = int(longest_wait(ON_CELLS, border, velocity, floor=floor, generations=40))
    before, after = (extrapolated(ON_CELLS, border, velocity, wait + extra, 40) for extra in (0, 1))
    assert before[0].min() > floor * cf.biomass(ON_CELLS) > after[0].min()


def base_model(model, velocity):
    start = cf.equilibrium(model, h=0.3, points=2001).density
    return cf.simulate(model, velocity * 0.7, 0.3, generations=30, initial=start)


@every_rule
@pytest.mark.parametrize(
    "model",
    [ROCKFISH, cf.MovingPatch(cf.Gaussian(150), 3, 5, 800, recruitment=lambda n: n * np.exp(-n))],
    ids=["rockfish", "Ricker"],
)
def test_no_delay_gives_the_base_model(rule, model):
    run = cross_border(model, replace(BORDER, **rule), 93.7, 0, generations=30)
    base = base_model(model, 93.7)
    assert run.biomass == pytest.approx(base.biomass, rel=1e-4)
    assert run.old_catch + run.new_catch == pytest.approx(base.catch, rel=1e-4)
    assert run.settlers == pytest.approx(base.settlers, abs=1e-3 * base.settlers.max())


def test_a_border_never_reached_leaves_only_the_late_quota():
    far = replace(BORDER, distance=1e4)
    by_rate = cross_border(ROCKFISH, replace(far, old="rate"), 100, 40, generations=30)
    assert by_rate.biomass == pytest.approx(base_model(ROCKFISH, 100).biomass, rel=1e-4)
    by_quota = cross_border(ROCKFISH, far, 100, 40, generations=30)
    shared = cross_border(ROCKFISH, replace(BORDER, new="shared"), 100, 40, generations=30)
    assert by_quota.new_catch.max() < 1e-9
    assert by_quota.biomass == pytest.approx(shared.biomass, rel=1e-6)
    assert by_quota.biomass.min() < 0.95 * by_rate.biomass.min()


def test_rules_that_never_come_end_in_the_base_model_at_the_open_rate():
    run = cross_border(ROCKFISH, replace(BORDER, open_rate=0.4), 80, 1e6, generations=150)
    assert run.biomass[-1] == pytest.approx(cf.biomass(ROCKFISH, 56, 0.4), rel=1e-4)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(10, 170), st.floats(0, 80), st.floats(0.3, 1), st.floats(0.2, 5))
def test_delay_costs_fish_and_only_generations_count(velocity, delay, open_rate, stretch):
    border = replace(BORDER, open_rate=open_rate)
    run = cross_border(ROCKFISH, border, velocity, [0, delay], generations=25, points=0)
    assert (run.biomass[1] <= run.biomass[0] + 0.01).all()
    assert (run.old_catch <= run.quota + 1e-6).all()
    slower = replace(border, generation_years=7 * stretch)
    same = cross_border(ROCKFISH, slower, velocity / stretch, delay * stretch, generations=25)
    assert same.biomass == pytest.approx(run.biomass[1], abs=1e-3)


def test_a_grid_equals_its_cells():
    grid = cross_border(ROCKFISH, BORDER, [[40], [110]], [0, 10, 33], generations=20)
    cell = cross_border(ROCKFISH, BORDER, 110, 10, generations=20)
    assert grid.settlers.shape == (2, 3, 21, 201)
    assert totals(grid)[:, 1, 1] == pytest.approx(totals(cell), abs=1e-8)
    assert cross_border(ROCKFISH, BORDER, []).biomass.shape == (0, 101)


def test_the_longest_wait_takes_the_stock_to_the_floor():
    def margin(delay):
        lowest = cross_border(ROCKFISH, BORDER, 77, delay, points=0).biomass.min()
        return lowest - 0.1 * cf.biomass(ROCKFISH)

    wait = longest_wait(ROCKFISH, BORDER, 77, floor=0.1)
    assert isinstance(wait, float)
    assert wait == pytest.approx(brentq(margin, 0, 100, xtol=0.01), abs=0.14)
    assert longest_wait(ROCKFISH, BORDER, [[200, 77]], floor=0.1)[0, 1] == pytest.approx(wait)


@every_rule
def test_a_horizon_that_holds_the_crossing_is_long_enough(rule):
    short, long = (
        longest_wait(ROCKFISH, replace(BORDER, **rule), [50, 120], floor=0.2, generations=horizon)
        for horizon in (40, 100)
    )
    assert short == pytest.approx(long, abs=0.35)


def test_says_when_no_delay_is_safe_and_when_every_delay_is():
    too_fast = 1.001 * cf.critical_speed(ROCKFISH, 0.3) / 0.7
    assert np.isnan(longest_wait(ROCKFISH, BORDER, too_fast, generations=5))
    assert np.isnan(longest_wait(ROCKFISH, replace(BORDER, h=0.7), 50))
    assert np.isnan(longest_wait(replace(ROCKFISH, R0=0.5), BORDER, 50))
    assert longest_wait(ROCKFISH, replace(BORDER, old="rate", new="managed"), 100) == np.inf


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"h": 1.2}, "h must"),
        ({"open_rate": 0.2}, "open_rate must be a finite number at least 0.3"),
        ({"generation_years": 0}, "generation_years must"),
        ({"old": "effort"}, "old must be one of"),
        ({"new": None}, "new must be one of"),
        ({"threshold": -1}, "threshold must"),
        ({"threshold": 0.1, "new": "closed"}, "threshold must be 0 unless"),
        ({"distance": np.inf}, "distance must"),
    ],
)
def test_a_bad_border_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        replace(BORDER, **change)


@pytest.mark.parametrize(
    ("function", "change", "message"),
    [
        (cross_border, {"model": None}, "model must"),
        (cross_border, {"border": 0.3}, "border must"),
        (cross_border, {"velocity": 0}, "velocity must"),
        (cross_border, {"delay": -1}, "delay must"),
        (cross_border, {"velocity": [1, 2], "delay": [1, 2, 3]}, "must broadcast"),
        (cross_border, {"delay": np.zeros(10_000)}, "at most 10,000,000 values"),
        (longest_wait, {"generations": 1001}, "generations must"),
        (longest_wait, {"floor": 0}, "floor must"),
        (longest_wait, {"velocity": np.ones(10_000)}, "at most 10,000,000 values"),
    ],
)
def test_a_bad_argument_is_refused(function, change, message):
    with pytest.raises(ValueError, match=message):
        function(**{"model": ROCKFISH, "border": BORDER, "velocity": 50} | change)
