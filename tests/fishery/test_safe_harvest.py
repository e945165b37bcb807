from dataclasses import replace

import numpy as np
import pytest

import climfish as cf

DECLINING = cf.Stock(trend=-0.5)


def risk(stock, rule, max_harvest, **options):
    runs = cf.simulate_fishery(stock, replace(rule, max_harvest=max_harvest), **options)
    return runs.collapse_probability


@pytest.mark.parametrize("monitoring", [False, True])
def test_answer_meets_the_target_and_nothing_larger_does(monitoring):
    rule = cf.Management(delay=5, monitoring=monitoring)
    options = {"seed": 3, "years": 40, "replicates": 2000, "initial_biomass": 9, "initial_catch": 2}
    limit = cf.safe_max_harvest(DECLINING, rule, target=0.1, **options)
    assert limit.runs.collapse_probability == risk(DECLINING, rule, limit.max_harvest, **options)
    assert limit.runs.collapse_probability <= 0.1
    larger = np.arange(limit.max_harvest + 0.005, 1.2, 0.01)
    assert min(risk(DECLINING, rule, value, **options) for value in larger) > 0.1


def test_a_quota_that_is_never_cut_is_safe_up_to_msy():
    limit = cf.safe_max_harvest(
        cf.Stock(growth_sd=0),
        cf.Management(delay=5000, observation_sd=0),
        years=500,
        replicates=1,
    )
    assert limit.max_harvest == pytest.approx(1, abs=0.002)


def test_the_highest_safe_window_is_found_when_risk_is_not_monotone():
    # Without noise, the timing of the reviews alone decides which ceilings are fatal.
    stock = cf.Stock(trend=-0.5, growth_sd=0)
    rule = cf.Management(delay=8, observation_sd=0, delay_rule="fixed_clock")
    grid = np.linspace(0.5, 1.5, 101)
    safe = np.array([risk(stock, rule, value, replicates=1) == 0 for value in grid])
    assert np.count_nonzero(np.diff(safe)) > 1
    limit = cf.safe_max_harvest(stock, rule, bounds=(0.5, 1.5), step=0.01, replicates=1)
    assert grid[safe].max() - 1e-9 <= limit.max_harvest < grid[safe].max() + 0.01


def test_an_unreachable_target_is_reported_with_the_best_attempt():
    rule = cf.Management(delay=15)
    limit = cf.safe_max_harvest(DECLINING, rule)
    assert limit.max_harvest is None
    assert limit.message.startswith("No max_harvest") and "95% interval" in limit.message
    assert 0.05 < limit.runs.collapse_probability <= risk(DECLINING, rule, 0)


def test_a_ceiling_in_force_from_the_start_costs_what_the_reference_found():
    prompt = cf.simulate_fishery(DECLINING, cf.Management())
    limit = cf.safe_max_harvest(DECLINING, cf.Management(delay=15), cap_initial_catch=True)
    assert 0.105 < 1 - limit.runs.mean_total_catch / prompt.mean_total_catch < 0.125


def test_a_safe_upper_bound_is_returned_and_named():
    limit = cf.safe_max_harvest(DECLINING, cf.Management(), bounds=(0.25, 1))
    assert limit.max_harvest == 1 and "upper bound" in limit.message


@pytest.mark.parametrize(
    ("name", "value"),
    [("target", 5), ("bounds", (1, 0.5)), ("bounds", 1), ("step", 0), ("cap_initial_catch", 1)],
)
def test_bad_arguments_are_refused(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be .*got"):
        cf.safe_max_harvest(DECLINING, cf.Management(), **{name: value})
