import numpy as np
import pytest
from by_age import FIVES, outcome_of, panel_of, stable

from popbench._models.outcome import FAILED, OK, SKIPPED
from popbench_plugins.baselines import Linear, Naive
from popbench_plugins.hamilton_perry import HamiltonPerry

RANDOM = np.random.default_rng(0).uniform(500, 1500, (2, 3, 2, 18))


def by_hand(earlier, last, now, shift):
    """The textbook table, for one place and a step of `shift` five-year groups."""
    later = np.zeros((2, 18))
    for sex in range(2):
        for age in range(shift, 17):
            later[sex, age] = now[sex, age - shift] * last[sex, age] / earlier[sex, age - shift]
        entering = slice(17 - shift, None)
        later[sex, 17] = now[sex, entering].sum() * last[sex, 17] / earlier[sex, entering].sum()
    for age in range(shift):
        mothers = slice(3 + age, 9 + age)
        later[:, age] = last[:, age] * later[0, mothers].sum() / last[0, mothers].sum()
    return later


@pytest.mark.parametrize("step", [5, 10])
def test_two_steps_equal_the_textbook_table(step):
    panel = panel_of(2020.5 - step * np.array([2, 1, 0]), RANDOM)
    made = outcome_of(HamiltonPerry(), panel, [2020.5 + step, 2020.5 + 2 * step])
    for place, (_, earlier, last) in enumerate(RANDOM):
        first = by_hand(earlier, last, last, step // 5)
        second = by_hand(earlier, last, first, step // 5)
        np.testing.assert_allclose(made.cohorts[place], [first, second])
        np.testing.assert_allclose(made.forecast[place], [first.sum(), second.sum()])


@pytest.mark.parametrize("ages", [FIVES, range(91), (0, 1, 5, 10, 15, 20, 25, 35, 45, 55, 65, 75)])
@pytest.mark.parametrize("gap", [1, 9, 10, 10.6, 11, 18])
def test_a_stable_population_goes_on_at_its_rate_whatever_the_groups_and_dates(ages, gap):
    dates, years = [2010.3 - gap, 2010.3], np.arange(2011.5, 2041)
    made = outcome_of(HamiltonPerry(), panel_of(dates, stable(dates, ages), ages), years)
    np.testing.assert_allclose(made.cohorts, stable(years, ages), rtol=0.01)


@pytest.mark.parametrize("gap", [9, 11])
def test_a_large_cohort_is_followed_through_the_years_between_steps(gap):
    dates, years = [2010.5 - gap, 2010.5], np.arange(2011.5, 2026)
    panel = panel_of(dates, stable(dates, large_cohort=1962))
    made = outcome_of(HamiltonPerry(), panel, years)
    truth = stable(years, large_cohort=1962)
    np.testing.assert_allclose(made.cohorts[..., 6:15], truth[..., 6:15], rtol=0.06)


def test_annual_figures_in_five_year_groups_take_the_interval_of_five_years():
    annual = np.random.default_rng(1).uniform(500, 1500, (1, 8, 2, 18))
    made = outcome_of(HamiltonPerry(), panel_of(np.arange(2013.5, 2021), annual), [2025.5])
    np.testing.assert_allclose(made.cohorts[0, 0], by_hand(*annual[0, [2, 7, 7]], 1))


def test_a_ratio_with_nobody_below_the_line_is_one():
    cohorts = np.full((1, 2, 2, 18), 100.0)
    cohorts[0, 0, :, 10], cohorts[0, 1, :, 10] = 0, 70
    made = outcome_of(HamiltonPerry(), panel_of([2015.5, 2020.5], cohorts), [2025.5])
    assert made.cohorts[0, 0, 0, 11] == pytest.approx(70)


def test_the_cap_is_for_ten_years_and_intervals_are_averaged():
    cohorts = np.full((1, 3, 2, 18), 100.0)
    cohorts[0, 2, :, 11] = 300
    panel = panel_of([2010.5, 2015.5, 2020.5], cohorts)
    found = [
        outcome_of(HamiltonPerry(**options), panel, [2025.5]).cohorts[0, 0, 0, 11]
        for options in ({}, {"cap": 1.44}, {"intervals": 2}, {"intervals": 9})
    ]
    assert found == pytest.approx([300, 120, 200, 200])


def test_scaling_gives_the_other_total_and_keeps_the_shares():
    panel = panel_of([2000.5, 2010.5, 2020.5], RANDOM)
    plain, scaled = (
        outcome_of(HamiltonPerry(scale_to=m), panel, [2027.5]) for m in (None, Naive())
    )
    np.testing.assert_allclose(scaled.cohorts.sum(axis=(2, 3))[:, 0], RANDOM[:, 2].sum(axis=(1, 2)))
    np.testing.assert_allclose(np.ptp(scaled.cohorts / plain.cohorts, axis=(2, 3)), 0, atol=1e-12)


def test_a_total_that_cannot_be_made_is_a_failure_that_names_its_model():
    picky = Linear()
    picky.min_observations = 9
    made = outcome_of(HamiltonPerry(scale_to=picky), panel_of([0.5, 5.5, 10.5], RANDOM), [15.5])
    assert made.status[0] == FAILED
    assert made.message[0].startswith("linear gave no total")


def test_places_with_their_own_dates_are_projected_as_if_alone():
    panel = panel_of([2000.5, 2010.5, 2020.5], RANDOM)
    panel.year[1] = 2001.2, 2009.2, 2020.2
    together = outcome_of(HamiltonPerry(), panel, [2030.5])
    alone = outcome_of(HamiltonPerry(), panel.select(np.array([1])), [2030.5])
    assert (together.status == OK).all()
    np.testing.assert_allclose(together.cohorts[1], alone.cohorts[0])


def test_a_table_without_ages_is_skipped_with_the_flag():
    panel = panel_of([2000.5, 2010.5, 2020.5], RANDOM[..., :1], ages=(0,))
    made = outcome_of(HamiltonPerry(), panel, [2030.5])
    assert made.status[0] == SKIPPED
    assert "--by age" in made.message[0]


@pytest.mark.parametrize(
    "dates", [(2000.5, 2010.5, 2020.5), (1991.2, 2003.5, 2020.5), (2019.5, 2020.5)]
)
@pytest.mark.parametrize(
    ("ages", "persons"),
    [
        ((0, 15, 65), (42_000, 55_000, 3000)),
        ((0, 18), (30_000, 70_000)),
        ((0, 5, 18, 25, 45, 65), (9000, 16_000, 15_000, 30_000, 20_000, 10_000)),
        ((0, 20, 40, 60), (50_000, 30_000, 15_000, 5000)),
    ],
)
def test_a_population_that_never_changed_stays_as_it_is_in_broad_groups(ages, persons, dates):
    panel = panel_of(dates, np.tile(persons, (1, len(dates), 1, 1)), ages, ("both",))
    made = outcome_of(HamiltonPerry(), panel, [2023.5, 2040.5])
    np.testing.assert_allclose(made.cohorts[0, :, 0], [persons, persons])


def changed(sizes, **options):
    """Project a place whose groups are multiplied by `sizes`, beside an ordinary one."""
    cohorts = RANDOM.copy()
    cohorts[0] *= np.reshape(sizes, (3, 1, 1))
    made = outcome_of(
        HamiltonPerry(**options), panel_of([2000.5, 2010.5, 2020.5], cohorts), [2030.5]
    )
    assert made.status[1] == OK
    return made


@pytest.mark.parametrize("sizes", [(0, 0, 1), (1, 0, 1), (1, 0.01, 1), (1, 1, 0.01)])
def test_a_new_or_evacuated_place_is_declined_and_its_neighbour_is_untouched(sizes):
    made = changed(sizes)
    assert made.status[0] == SKIPPED
    assert made.notes[0].has("no_cohort_ratios")
    np.testing.assert_allclose(made.cohorts[1, 0], by_hand(*RANDOM[1, [1, 2, 2]], 2))


def test_an_emptied_place_stays_empty():
    assert changed((1, 1, 0)).forecast[0] == [0]


@pytest.mark.parametrize("first", [0, 0.01])
def test_the_interval_in_which_a_place_was_founded_is_not_averaged_in(first):
    made = changed((first, 1, 1), intervals=2)
    np.testing.assert_allclose(made.cohorts[0, 0], by_hand(*RANDOM[0, [1, 2, 2]], 2))
