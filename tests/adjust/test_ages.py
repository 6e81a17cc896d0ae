import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from popbench import InputError, read_table
from popbench._adjust.ages import regroup_table
from popbench._core.ages import regroup

AGES = (0, 1, 5, 10, 15, 25, 65)


@given(st.lists(st.integers(0, 10**6) | st.just(0), min_size=7, max_size=7))
def test_single_years_follow_a_monotone_cubic_and_keep_each_groups_sum(counts):
    counts = np.array(counts, dtype=float)
    single = regroup(counts, AGES, range(66))
    below = PchipInterpolator(AGES, np.append(0, counts[:-1].cumsum()))(np.arange(66))
    assert single[:-1] == pytest.approx(np.diff(below), abs=1e-6)
    assert single.min() >= 0
    assert regroup(single, range(66), AGES) == pytest.approx(counts, abs=1e-6)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ((0, 70), r"65\+, which cannot be split at 70"),
        ((0, 15, 15), "do not rise"),
        ((-1,), "at age 0"),
    ],
)
def test_impossible_bounds_are_refused(bounds, message):
    with pytest.raises(InputError, match=message):
        regroup(np.ones(7), AGES, bounds)


def test_a_table_is_regrouped_with_a_note_on_the_split():
    rows = [
        ("A", 2020, sex, age, persons * factor)
        for age, persons in ((0, 50), (5, 50), (10, 50), (15, 700))
        for sex, factor in (("female", 1), ("male", 2))
    ]
    frame = pd.DataFrame(rows, columns=["series", "year", "sex", "age", "population"])
    table, notes = regroup_table(frame, [0, 6, 15])
    assert table["age"].tolist() == [0, 6, 15] * 2
    assert table["population"].tolist() == pytest.approx([60, 90, 700, 120, 180, 1400])
    assert "split at 6 (inside 5-9)" in notes[0].text
    assert regroup_table(frame, [0, 15])[1] == []


def test_a_wide_band_is_split_by_its_countrys_pattern():
    japan = read_table("world_by_age", series="Japan", by="age,sex", until=2010)
    bands, _ = regroup_table(japan, [0, 15, 65])
    split, notes = regroup_table(bands.sample(frac=1, random_state=0), [0, 15, 60, 65])
    counted, _ = regroup_table(japan, [0, 15, 60, 65])
    both = split.merge(counted, on=["year", "sex", "age"]).query("year == 2010")
    # The boom of 1947-49 was then aged 60-64, which no smooth curve would find.
    assert both["population_x"].tolist() == pytest.approx(both["population_y"].tolist(), rel=0.01)
    assert len(both) == 8 and "age pattern" in notes[0].text


def test_an_unknown_pyramid_stays_unknown_beside_one_that_is_split():
    split = regroup(np.array([[50.0, 50, 9], [np.nan] * 3]), (0, 5, 10), (0, 3, 10))
    np.testing.assert_allclose(split, [[30, 70, 9], [np.nan] * 3])
