"""Forecasts made elsewhere, in a task by age and sex."""

import numpy as np
import pytest
from by_age import frame_of
from tools import forecast

BY = ["age", "sex"]
AGES = (0, 15, 65)
# Each sex has 60 people in 2000 and 100 in 2010, with other shares by age.
DATA = frame_of([2000, 2010], np.tile([[[10, 20, 30]], [[45, 35, 20]]], (1, 1, 2, 1)), AGES)


def published(ages, persons):
    return frame_of([2010], np.tile(persons, (1, 1, 2, 1)), ages)


def scored(table, data=DATA, by=BY):
    model = {"forecasts": table, "origin": 2000, "label": "published"}
    return forecast(data, [model], [2000], 10, by=by, metrics=["age_error", "mape"])


@pytest.mark.parametrize(
    "table", [published(AGES, [45, 35, 20]), published((0, 5, 15, 65, 80), [18, 27, 35, 14, 6])]
)
@pytest.mark.parametrize("states_by", [False, True])
def test_a_perfect_table_has_no_error_in_the_same_or_finer_groups(table, states_by):
    result = scored({"source": table, "by": BY} if states_by else table)
    assert result.leaderboard["age_error"].item() == pytest.approx(0)


def test_groups_that_cannot_be_matched_give_way_to_held_shares_and_say_so():
    result = scored(published((0, 20, 60), [45, 35, 20]))
    assert result.cohorts["forecast"].tolist() == pytest.approx([100 / 6, 200 / 6, 50] * 2)
    assert "last shares are held" in result.fits["message"].item()


def test_a_table_by_age_is_scored_on_its_totals_in_a_task_of_totals():
    model = {"forecasts": {"source": published(AGES, [60, 30, 20]), "by": BY}, "origin": 2000}
    result = forecast(DATA, [model | {"label": "published"}], [2000], 10)
    assert result.leaderboard["mape"].item() == pytest.approx(10)


def test_a_place_that_ends_early_has_one_horizon_in_every_table():
    table = frame_of([1990, 2000, 2010], np.full((2, 3, 2, 3), 100), AGES)
    result = forecast(table.query("series == 'A0' or year != 2000"), ["naive"], [2000], 10, by=BY)
    for rows in (result.forecasts, result.cohorts, result.age_groups):
        assert set(zip(rows["series"], rows["horizon"], strict=True)) == {("A0", 10), ("A1", 20)}
