"""A control total applies to its own territory, on its own day."""

import numpy as np
import pandas as pd
import pytest
from tools import tidy

import popbench

AREAS = {"Ash": [900, 1000], "Bay": [1800, 2000]}


def test_a_total_of_another_territory_is_refused(inputs, projected):
    with pytest.raises(popbench.InputError, match=r"5,200,000 in 2030.*253,380.*another territory"):
        projected(inputs / "control.csv", control=inputs / "national.csv")


def test_a_total_half_as_large_again_is_refused(inputs, projected):
    with pytest.raises(popbench.InputError, match="another territory"):
        projected(inputs / "control.csv", control=tidy([2030], Region=[405_000]))


def test_a_great_change_is_met_if_the_control_starts_from_the_areas(projected):
    control = tidy([2020, 2030], Total=[3000, 30000])
    _, figures = projected(tidy([2010, 2020], **AREAS), 2030, "naive", control=control)
    assert figures["Ash", 2030] == 10000


@pytest.mark.parametrize("niger", [3_950_000, 14_000_000])
def test_a_state_does_not_get_the_total_of_a_country_of_its_name(inputs, projected, niger):
    table = pd.read_csv(inputs / "namesake.csv")
    table.loc[0, ["1991", "2006"]] = niger * 0.6, niger
    _, figures = projected(table, 2030, "linear", control="un_projection")
    nigeria = popbench.read_table("un_projection", series="NGA").set_index("year")["population"]
    assert figures["Nigeria", 2030] == nigeria[2030]
    own = table["2006"] + (table["2006"] - table["1991"]) * 24 / 15
    assert figures["Niger", 2030] == pytest.approx(nigeria[2030] * own[0] / own.sum(), abs=1)


@pytest.mark.parametrize(("on", "expected"), [(None, 3300 * 1.1**0.05), ("01-01", 3300)])
def test_a_total_for_new_year_is_not_taken_for_mid_year(projected, on, expected):
    dates = ["2030-01-01", "2040-01-01"]
    control = pd.DataFrame({"series": "Total", "date": dates, "population": [3300, 3630]})
    _, figures = projected(tidy([2010, 2020], **AREAS), 2030, "naive", control=control, on=on)
    assert figures["Total", 2030] == round(expected)


def test_areas_between_censuses_are_scaled_to_the_totals_own_estimate():
    table = tidy([2000, 2010], Ash=[1000, 4000], Bay=[4000, 1000], Land=[5000, 5000])
    table["aggregate"] = table["series"] == "Land"
    rows = popbench.intercensal(table, control="Land")
    assert set(rows.groupby("year")["population"].sum()) == {5000}


def test_ghanas_regions_meet_ghanas_own_estimate(shared):
    rows = popbench.intercensal(shared / "files/ghana_regions_census.csv", control="Ghana")
    assert np.sum(rows.query("year == 2011")["population"]) == 25_196_776
