import numpy as np
import pandas as pd
import pytest
from by_age import frame_of, stable
from tools import forecast, tidy, towns

import popbench

approx = pytest.approx
YEARS = [1990, 2000, 2010]
METHODS = ["constant_share", "share_of_growth", "shift_share", "variable_share"]
# The parent grows from 1,000 to 1,200, so lin_exp takes it to 1,400.
AREAS = tidy(YEARS, A=[600, 900, 1], B=[400, 300, 1])
# Alone, A would gain 300 and B lose 75; the parent's 200 is 25 less than that.
BY_HAND = {
    "constant_share": [1050, 350],
    "share_of_growth": [1200, 200],
    "shift_share": [0.9 * 1400, 0.1 * 1400],
    "variable_share": [900 + 300 * (375 - 25) / 375, 300 - 75 * (375 + 25) / 375],
}


def made(data, model, **options):
    return list(forecast(data, [{"model": model, **options}], [2000], 10).forecasts["forecast"])


@pytest.mark.parametrize("model", METHODS)
def test_against_a_calculation_by_hand(model):
    assert made(AREAS, model) == approx(BY_HAND[model])


@pytest.mark.parametrize("model", METHODS)
def test_each_parent_is_divided_among_its_own_areas(model):
    others = tidy(YEARS, C=[10, 5000, 1], D=[70, 20, 1]).assign(parent="Q")
    assert made(pd.concat([AREAS.assign(parent="P"), others]), model)[:2] == approx(BY_HAND[model])


@pytest.mark.parametrize("model", METHODS)
def test_areas_add_up_and_stay_above_zero_with_late_starts_gaps_and_zeros(model):
    data = towns(8).drop(columns="parent")
    data = data.query("(series != 'T000' or year > 1990) and (series != 'T001' or year % 3 == 2)")
    data.loc[(data["series"] == "T002") & (data["year"] > 1995), "population"] = 0
    at_origin = data.query("year == 2000")["population"].sum()
    totals = {"source": tidy([2009], All=[at_origin * 0.8]), "origin": 2000}
    rows = forecast(data, [{"model": model, "parent_forecasts": totals}], [2000], 9).forecasts
    assert (rows["forecast"] >= 0).all()
    assert rows.query("year == 2009")["forecast"].sum() == approx(at_origin * 0.8)


def test_the_parents_model_can_be_chosen():
    assert made(AREAS, "constant_share", parent_model="geometric") == approx([1080, 360])


def test_an_area_that_enters_the_table_is_not_taken_for_growth():
    data = tidy([1980, *YEARS], A=[100, 100, 100, 1], B=[None, 900, 900, 1])
    assert made(data, "constant_share") == approx([100, 900])


@pytest.mark.parametrize("given", [[None, 9_000_000], [1500, 1600]])
def test_totals_for_a_larger_territory_are_declined(given):
    totals = {"source": tidy([2000, 2010], All=given), "origin": 2000}
    result = forecast(AREAS, [{"model": "shift_share", "parent_forecasts": totals}], [2000], 10)
    assert set(result.fits["status"]) == {"failed"}
    assert "add up to 1,200" in result.fits["message"].iloc[0]


def test_a_parent_that_did_not_change_has_no_growth_to_share():
    assert np.isnan(made(tidy(YEARS, A=[6, 9, 1], B=[9, 6, 1]), "share_of_growth")).all()


def test_a_model_and_a_table_for_the_parent_contradict():
    totals = {"source": tidy([2010], All=[1400]), "origin": 2000}
    with pytest.raises(popbench.InputError, match="not both"):
        made(AREAS, "shift_share", parent_model="linear", parent_forecasts=totals)


@pytest.mark.parametrize("parent_model", ["auto", "hamilton_perry"])
def test_by_age_the_parent_is_projected_from_the_sum_of_its_areas(parent_model):
    years = [1990, 2000, 2010]
    areas = np.concatenate([stable(years, growth=g, size=s) for g, s in [(0, 300), (0.02, 5000)]])

    def total(cohorts, model):
        table = frame_of(years, cohorts)
        return forecast(table, [model], [2000], 10, by=["age", "sex"]).forecasts["forecast"].sum()

    shared_out = total(areas, {"model": "constant_share", "parent_model": parent_model})
    assert shared_out == approx(total(areas.sum(axis=0, keepdims=True), parent_model))


@pytest.mark.parametrize("later", [600, 900], ids=["missed a count", "absorbed"])
def test_an_area_that_stops_keeps_its_share_unless_another_gained_its_people(later):
    data = tidy([1980, *YEARS], A=[600, 600, later, 1], B=[100] * 4, C=[300, 300, None, None])
    totals = {"source": tidy([2010], All=[1000]), "origin": 2000}
    assert made(data, "constant_share", parent_forecasts=totals) == approx([later, 100])
