"""A control by age holds exactly in its own groups, whatever the table's are."""

import numpy as np
import pandas as pd
import pytest
from by_age import FIVES, frame_of, stable

import popbench
from popbench import InputError

TENS = tuple(range(0, 90, 10))


def areas(ages):
    dates = [2000.5, 2010.5, 2020.5]
    places = [
        stable(dates, ages, growth, born, size)
        for growth, born, size in ((0.01, 2003, 311), (0.0, 2020, 97), (-0.01, 1990, 53))
    ]
    frame = frame_of([2000, 2010, 2020], np.concatenate(places).round(), ages)
    return frame.assign(parent=frame["series"].map({"A0": "North", "A1": "North", "A2": "South"}))


def projected(table, **options):
    return popbench.project(
        table, to=2030, by=["age", "sex"], totals=True, model="hamilton_perry", **options
    )


def asked(rows):
    return rows.pivot_table("population", ["year", "sex", "age"], "series", observed=True)


def assert_adds_up(result):
    groups = asked(result)
    assert (groups % 1 == 0).all().all()
    np.testing.assert_array_equal(groups["A0"] + groups["A1"], groups["North"])
    np.testing.assert_array_equal(groups["North"] + groups["South"], groups["Total"])


@pytest.mark.parametrize(
    ("ages", "given"),
    [
        (FIVES, {"0-17": 20_000, "18+": 65_000}),
        (TENS, {"0-2": 3_001, "3-17": 17_003, "18-66": 55_000, "67+": 9_999}),
    ],
)
def test_a_control_is_met_exactly_inside_a_group_of_the_table(ages, given):
    bounds = [int(label.rstrip("+").split("-")[0]) for label in given]
    control = pd.DataFrame({"year": 2030, "age": list(given), "population": list(given.values())})
    result = projected(areas(ages), ages=bounds, control=control)
    assert asked(result).loc[2030, "Total"].groupby("age").sum().tolist() == list(given.values())
    assert_adds_up(result)


def test_split_groups_add_up_at_every_level_without_a_control():
    split, whole = (projected(areas(TENS), ages=ages) for ages in ([0, 6, 18, 30, 67], [0, 30]))
    assert_adds_up(split)
    joined = asked(split).rename({6: 0, 18: 0, 67: 30}).groupby(["year", "sex", "age"]).sum()
    np.testing.assert_array_equal(joined, asked(whole))


def test_a_control_for_other_people_is_refused():
    women = pd.DataFrame(
        {"year": 2030, "sex": "female", "age": ["0-19", "20+"], "population": 38_000}
    )
    with pytest.raises(InputError, match="same people"):
        projected(areas(FIVES), control=women)
