"""What `project` prints of a result."""

import pytest
from tools import tidy

import popbench

TABLE = tidy([2000, 2010, 2020], Lux=[1000, 1100, 1200], Esch=[500, 520, 540]).assign(parent="Lux")


class Flows(popbench.Model):
    name = "flows"

    def predict(self, history, years):
        flows = {"births": 30, "deaths": 10, "net_migration": -5, "tfr": 2.1}
        people = history.population[-1] + 15 * (years - history.year[-1])
        return popbench.Prediction(people, components=flows)


def test_components_go_last_and_a_total_has_its_own_though_an_area_has_its_code():
    options = {"model": Flows, "peers": "none", "totals": True, "components": True, "jobs": 1}
    rows = popbench.project(TABLE, 2021, **options).set_index(["series", "aggregate"])
    assert list(rows)[-5:] == ["births", "deaths", "net_migration", "tfr", "life_expectancy"]
    assert rows["births"].to_dict() == {("Esch", False): 30, ("Lux", False): 30, ("Lux", True): 60}
    assert rows["tfr"].isna().tolist() == [False, False, True]


def test_components_are_not_repeated_for_each_group():
    both = TABLE.merge(tidy([0], female=[1], male=[1])["series"].rename("sex"), how="cross")
    with pytest.raises(popbench.InputError, match="--components"):
        popbench.project(both, 2021, by="sex", components=True)
