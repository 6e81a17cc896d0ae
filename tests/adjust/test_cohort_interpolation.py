import numpy as np
import pytest
from by_age import FIVES, frame_of, stable
from hypothesis import given
from hypothesis import strategies as st

from popbench._adjust.cohort_interpolation import interpolate_cohorts
from popbench._windows.observed import Observed


def between(years, cohorts, time, totals, ages=FIVES):
    censuses = Observed.of(frame_of(years, cohorts, ages).assign(name="", date=""))
    return interpolate_cohorts(censuses, np.zeros(len(time), int), np.array(time), np.array(totals))


def test_a_large_cohort_is_five_years_older_after_five_years():
    cohorts = np.full((1, 2, 2, 18), 100.0)
    cohorts[0, 0, :, 4], cohorts[0, 1, :, 6] = 300, 300
    expected = np.where(np.arange(18) == 5, 300, 100)
    found = between([2000, 2010], cohorts, [2005.5], [4000])
    np.testing.assert_allclose(found[0], [expected, expected])


def test_students_stay_the_same_age():
    cohorts = np.full((1, 2, 2, 18), 100.0)
    cohorts[..., 4] = 500
    found = between([2000, 2010], cohorts, [2003.5, 2005.5], [4400, 4400])
    np.testing.assert_allclose(found, cohorts[0])


@pytest.mark.parametrize("ages", [FIVES, tuple(range(86))])
def test_uneven_censuses_give_back_the_years_between(ages):
    years, time = [1991, 2000, 2011], np.arange(1991.5, 2012)
    truth = stable(time, ages, large_cohort=1960)[0]
    censuses = stable(np.add(years, 0.5), ages, large_cohort=1960)
    found = between(years, censuses, time, truth.sum(axis=(1, 2)), ages)
    np.testing.assert_allclose(found, truth, rtol=0.03)
    np.testing.assert_allclose(found[[0, 9, 20]], censuses[0])


@given(st.integers(0, 999), st.integers(1, 30), st.floats(0, 1), st.floats(0, 1e6))
def test_the_groups_add_up_to_the_total_and_none_is_negative(seed, gap, share, total):
    random = np.random.default_rng(seed)
    cohorts = random.integers(0, 50, (1, 2, 2, 18)) * (random.random((1, 2, 2, 18)) < seed % 4 / 3)
    found = between([2000, 2000 + gap], cohorts, [2000.5 + share * gap], [total])
    assert found.min() >= 0
    assert found.sum() == pytest.approx(total)
