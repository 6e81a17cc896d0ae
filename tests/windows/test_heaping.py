from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from by_age import FIVES, frame_of, stable

import popbench
from popbench._core.ages import BROAD_AGES, regroup
from popbench._windows.dates import Period
from popbench._windows.heaping import myers, smoothed, whipple
from popbench._windows.kinds import forecast_window
from popbench._windows.observed import Observed
from popbench._windows.panel import Detail
from popbench._windows.screening import screened

SINGLE = tuple(range(91))


def rounded(persons, share, step=5, digit=0):
    """That share of those aged 8 to 84 report the nearest multiple of `step`."""
    reported = persons.copy()
    for age in range(8, 85):
        reported[..., age] -= share * persons[..., age]
        nearest = (age - digit + step // 2) // step * step + digit
        reported[..., nearest] += share * persons[..., age]
    return reported


def table(years, cohorts, ages=SINGLE):
    return Observed.of(frame_of(years, cohorts, ages).assign(date="", name="A"))


def test_the_indices_run_from_no_preference_to_one_digit_alone():
    even, tens = np.ones(91), (np.arange(91) % 10 == 0) * 1.0
    assert (whipple(even, SINGLE), myers(even, SINGLE)) == pytest.approx((100, 0))
    assert (whipple(tens, SINGLE), myers(tens, SINGLE)) == pytest.approx((500, 90))
    assert np.isnan([whipple(np.ones(18), FIVES), myers(np.ones(18), FIVES)]).all()


def test_myers_index_blends_the_ten_counts_that_start_at_ages_10_to_19():
    persons = np.random.default_rng(0).integers(100, 900, 91).astype(float)
    blended = np.zeros(10)
    for start in range(10, 20):
        for age in range(start, start + 70):
            blended[age % 10] += persons[age]
    expected = np.abs(100 * blended / blended.sum() - 10).sum() / 2
    assert myers(persons, SINGLE) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ages", "step", "digit"), [(SINGLE, 5, 0), (SINGLE, 10, 0), (SINGLE, 5, 1), (FIVES, 10, 0)]
)
def test_smoothing_comes_near_the_true_ages_and_keeps_the_broad_groups(ages, step, digit):
    true = stable([2020.5], SINGLE, size=50_000)
    true, heaped = (regroup(p, SINGLE, ages) for p in (true, rounded(true, 0.3, step, digit)))
    smooth, found = smoothed(table([2020], heaped, ages))
    assert found.all()
    assert np.abs(smooth - true).sum() < 0.25 * np.abs(heaped - true).sum()
    assert regroup(smooth, ages, BROAD_AGES) == pytest.approx(regroup(heaped[0], ages, BROAD_AGES))


def test_large_cohorts_and_chance_in_small_places_are_left_alone():
    booms = stable([2020.5], SINGLE, large_cohort=1965, size=50_000)
    booms[..., [40, 55]] *= 1.4
    assert not smoothed(table([2020], booms))[1].any()
    villages = np.random.default_rng(0).poisson(stable([2020.5], SINGLE, size=5), (300, 1, 2, 91))
    assert not smoothed(table([2020], villages))[1].any()


def test_villages_are_judged_together_and_not_by_a_heaped_city():
    true, random = stable([2020.5], SINGLE, size=5), np.random.default_rng(0)
    assert smoothed(table([2020], random.poisson(rounded(true, 0.1), (100, 1, 2, 91))))[1].all()
    places = random.poisson(true, (100, 1, 2, 91)).astype(float)
    places[0] = 10_000 * rounded(true, 0.3)
    assert np.flatnonzero(smoothed(table([2020], places))[1]).tolist() == [0]


def test_a_zigzag_that_moves_with_its_cohorts_is_real():
    pyramids, zigzag = stable([2015.5, 2020.5], size=50_000), 0.1 * (-1) ** np.arange(18)
    assert smoothed(table([2015, 2020], pyramids * (1 + zigzag), FIVES))[1].all()
    moving = pyramids * (1 + np.array([-zigzag, zigzag])[:, None])
    assert not smoothed(table([2015, 2020], moving, FIVES))[1].any()


@pytest.mark.parametrize("model", ["hamilton_perry", "naive"])
def test_no_heap_is_projected_unless_strays_are_kept(model):
    heaped = rounded(stable([2010.5, 2020.5], SINGLE, size=50_000), 0.3)

    def peak(**options):
        frame = frame_of([2010, 2020], heaped, SINGLE)
        made = popbench.project(frame, 2030, model=model, by="age", peers="none", jobs=1, **options)
        at = made.query("year == 2030").set_index("age")["population"]
        return 2 * at[40] / (at[39] + at[41])

    assert peak() == pytest.approx(1, abs=0.01)
    assert peak(strays="keep") > 2


def test_pyramids_beside_a_table_of_totals_are_smoothed_too():
    data = table([2010, 2020], rounded(stable([2010.5, 2020.5], SINGLE, size=50_000), 0.3))
    detail = Detail(data.cohorts, data.sexes, data.ages)
    totals = replace(data, cohorts=None, sexes=("both",), ages=(0,), detail=detail)
    window = forecast_window(totals, totals, Period.of(2010), 10, None, 0)
    assert whipple(window.panel.pyramids.cohorts, SINGLE).min() > 200
    assert whipple(screened(window).panel.pyramids.cohorts, SINGLE) == pytest.approx(100, abs=2)


def test_reading_a_table_gives_its_indices_and_leaves_it_as_counted(capsys):
    heaped = rounded(np.full((1, 1, 2, 91), 1000.0), 0.25)
    read = popbench.read_table(frame_of([2020], heaped, SINGLE), by="age")
    assert read["population"].tolist() == heaped.sum(axis=2).ravel().tolist()
    said = capsys.readouterr().err
    assert "Whipple's index is 200.0" in said and "heaped on round numbers" in said


def test_ghanas_census_is_heaped_and_swedens_register_is_not(shared):
    ghana, sweden = (
        Observed.of(pd.read_csv(shared / "data" / f"{name}_by_age.csv.gz").assign(date=""), ())
        for name in ("ghana_2021", "sweden_counties")
    )
    index = whipple(ghana.cohorts.sum(axis=1), ghana.ages)
    assert (round(index.min()), round(index.max())) == (111, 136)
    assert smoothed(ghana)[1].all() and not smoothed(sweden)[1].any()
