from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from by_age import FIVES, frame_of, outcome_of, panel_of, stable

import popbench
from popbench._models.outcome import OK
from popbench_plugins.auto.model import Auto
from popbench_plugins.hamilton_perry import HamiltonPerry

UNEVEN = (0, 1, 5, 10, 15, 20, 25, 35, 45, 55, 65, 75)


def age_error(forecast, actual):
    return 100 * np.mean(np.abs(forecast - actual).sum(axis=(1, 2)) / actual.sum(axis=(1, 2)))


def villages(dates, count=80):
    """Small places whose counts carry chance, which Hamilton-Perry takes for a trend."""
    random = np.random.default_rng(0)
    steady = [stable(dates, growth=g, size=15)[0] for g in random.normal(0, 0.01, count)]
    return random.poisson(steady).astype(float)


@pytest.mark.parametrize(
    ("dates", "source"),
    [
        (np.arange(1980.5, 2011, 5), "table's own places"),
        ([1981.3, 1990.3, 2001.3, 2010.5], "table's own places"),
        ([2001.5, 2010.5], "world_by_age"),
    ],
)
def test_it_beats_hamilton_perry_on_small_places_and_says_what_it_learnt_from(dates, source):
    cohorts = villages([*dates, 2020.5])
    panel = panel_of(dates, cohorts[:, :-1])
    auto, plain = (outcome_of(model, panel, [2020.5]) for model in (Auto(), HamiltonPerry()))
    errors = [age_error(made.cohorts[:, 0], cohorts[:, -1]) for made in (auto, plain)]
    assert errors[0] < 0.9 * errors[1]
    assert source in auto.message[0]


@pytest.mark.parametrize("ages", [FIVES, range(101), UNEVEN, range(0, 90, 10)])
@pytest.mark.parametrize("gap", [5, 9, 11])
def test_one_place_with_two_censuses_keeps_its_large_cohort(ages, gap):
    dates, years = [2010.5 - gap, 2010.5], [2013.5, 2020.5]
    made = outcome_of(Auto(), panel_of(dates, stable(dates, ages, large_cohort=1965), ages), years)
    assert age_error(made.cohorts[0], stable(years, ages, large_cohort=1965)[0]) < 4
    np.testing.assert_allclose(made.cohorts.sum(axis=(2, 3)), made.forecast)
    assert (made.limits["lo_80"] < made.forecast).all()


@pytest.mark.parametrize("sexes", [("both",), ("female",), ("male",)])
def test_one_sex_or_none(sexes):
    dates = [1990.5, 2000.5, 2010.5]
    made = outcome_of(Auto(), panel_of(dates, stable(dates)[:, :, :1], sexes=sexes), [2020.5])
    assert age_error(made.cohorts[0], stable([2020.5])[0, :, :1]) < 4


def test_empty_places_late_starters_and_the_order_of_rows_do_no_harm():
    dates = np.arange(1990.5, 2011, 5)
    cohorts = villages(dates)
    cohorts[0], cohorts[1, -1], cohorts[2, :-1], cohorts[3, :3] = 0, 0, 0, np.nan
    panel = panel_of(dates, cohorts)
    panel.year[3, :3] = np.nan
    made = outcome_of(Auto(), panel, [2015.5, 2100.5])
    assert (made.status == OK).all()
    assert made.forecast[:2].max() == 0
    assert made.forecast.max() < 20 * np.nanmax(panel.population)
    backwards = outcome_of(Auto(), panel.select(np.arange(80)[::-1]), [2015.5, 2100.5])
    np.testing.assert_allclose(backwards.cohorts[::-1], made.cohorts, atol=1e-6)


def test_the_borrowed_countries_end_at_the_origin():
    panel = panel_of([1990.5, 2005.5], stable([1990.5, 2005.5]))
    assert np.nanmax(panel.world(by_age=True).year) == 2005.5
    assert not len(replace(panel, origin=1900.0).world(by_age=True))
    early = outcome_of(Auto(), panel_of([1890.5, 1900.5], stable([1890.5, 1900.5])), [1910.5])
    assert "usual coefficients" in early.message[0]


def test_nothing_after_the_origin_changes_a_group_or_its_range():
    years = list(range(1985, 2021, 5))
    cohorts = villages(np.add(years, 0.5), count=4)
    task = {"name": "t", "kind": "forecast", "origins": [2010], "horizon": 10}
    made = []
    for factor in (1, 3):
        cohorts[:, -2:, :, 5] *= factor
        data = {"source": frame_of(years, cohorts), "by": ["age", "sex"]}
        experiment = {"data": data, "models": ["auto", "hamilton_perry"], "tasks": [task]}
        result = popbench.run(experiment | {"metrics": ["age_error", "coverage_80"]}, jobs=1)
        made.append(result.cohorts.drop(columns="actual").query("model != 'naive'"))
    assert made[0]["lo_80"].notna().all()
    pd.testing.assert_frame_equal(*made)
