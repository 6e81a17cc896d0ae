from dataclasses import replace

import numpy as np
import pytest
from by_age import FIVES

from popbench._intervals.cohorts import CohortErrors
from popbench._models.outcome import LIMITS

TOTAL_SPREAD = 0.05
NORMAL = {80: 1.2816, 95: 1.96}


def trials(count, seed):
    """Each cell misses by the total's error and its own. The old have three times as much."""
    random = np.random.default_rng(seed)
    forecast = np.full((count, 2, 18), 1e5)
    own = random.normal(0, np.where(np.array(FIVES) >= 65, 0.18, 0.06), forecast.shape)
    actual = forecast * np.exp(own)
    total = forecast.sum(axis=(1, 2)) * np.exp(random.normal(0, TOTAL_SPREAD, count))
    return forecast, actual * (total / actual.sum(axis=(1, 2)))[:, None, None]


def total_limits(forecast):
    return {
        f"{side}_{level}": forecast.sum(axis=(1, 2)) * np.exp(sign * normal * TOTAL_SPREAD)
        for level, normal in NORMAL.items()
        for side, sign in (("lo", -1), ("hi", 1))
    }


def record(count, own_limits=False):
    margins = np.tile(list(NORMAL.values()), (count, 1)) * (TOTAL_SPREAD if own_limits else np.nan)
    ahead, weight = np.full(count, 10.0), np.ones(count)
    return CohortErrors(*trials(count, 0), ahead, margins, count, FIVES, False, weight, FIVES)


def limits_of(ranges, forecast, ahead, total, departure=0.0):
    return ranges.limits(ranges.groups.of(forecast), ahead, total, np.full(len(ahead), departure))


@pytest.mark.parametrize("own_limits", [False, True])
@pytest.mark.parametrize(
    ("ages", "by_sex"), [(None, True), ((0, 15, 65), False), ((0, 6, 12, 18, 65), True)]
)
def test_every_grouping_holds_its_share_of_new_forecasts(ages, by_sex, own_limits):
    ranges, (forecast, actual) = record(2000, own_limits).ranges(ages, by_sex), trials(4000, 1)
    limits = limits_of(ranges, forecast, np.full(4000, 10.0), total_limits(forecast))
    actual = ranges.groups.of(actual)
    for level in NORMAL:
        held = (limits[f"lo_{level}"] <= actual) & (actual <= limits[f"hi_{level}"])
        np.testing.assert_allclose(100 * held.mean(axis=0), level, atol=4)


def test_a_group_has_a_narrower_range_than_the_sum_of_its_parts_limits():
    errors, (forecast, _) = record(500), trials(1, 1)
    asked = forecast, np.array([10.0]), total_limits(forecast)
    parts = limits_of(errors.ranges(), *asked)
    whole = limits_of(errors.ranges((0, 15, 65), by_sex=False), *asked)
    summed = (parts["hi_80"] - parts["lo_80"])[0, :, 13:].sum()
    assert (whole["hi_80"] - whole["lo_80"])[0, 0, 2] < 0.6 * summed


def test_only_the_parts_of_a_band_have_an_error_of_splitting():
    errors, (forecast, _) = replace(record(500), counted=(0, 20, 60, 75)), trials(1, 1)
    asked = errors.ranges((0, 20, 60, 65, 75)), forecast, np.array([10.0]), total_limits(forecast)
    wider = (limits_of(*asked, 1.0)["hi_80"] / limits_of(*asked)["hi_80"])[0, 0]
    assert wider[[0, 1, 4]] == pytest.approx(1) and (wider[[2, 3]] > 1.005).all()


def test_everyone_together_has_the_range_of_the_total():
    forecast, _ = trials(1, 1)
    ranges = record(50).ranges((0,), by_sex=False)
    limits = limits_of(ranges, forecast, np.array([10.0]), total_limits(forecast))
    assert {n: v.item() for n, v in limits.items()} == pytest.approx(
        {n: v.item() for n, v in total_limits(forecast).items()}
    )


@pytest.mark.parametrize("count", [0, 1, 3])
def test_with_few_back_tests_ranges_nest_and_widen_for_the_distant_and_the_small(count):
    forecast = np.full((3, 2, 18), 1e5) * np.array([1, 1, 1e-4])[:, None, None]
    ranges = record(count).ranges()
    limits = limits_of(ranges, forecast, np.array([10.0, 30.0, 10.0]), total_limits(forecast))
    ordered = [limits["lo_95"], limits["lo_80"], forecast, limits["hi_80"], limits["hi_95"]]
    assert (np.diff(ordered, axis=0) > 0).all()
    near, far, small = limits["hi_80"] / forecast
    assert (far > near).all() and (small > near).all() and (near < 1.5).all()


def test_groups_have_no_range_where_the_total_has_none():
    forecast, _ = trials(1, 1)
    unknown = dict.fromkeys(LIMITS, np.array([np.nan]))
    limits = limits_of(record(50).ranges(), forecast, np.array([10.0]), unknown)
    assert np.isnan(list(limits.values())).all()
