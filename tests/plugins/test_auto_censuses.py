from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popbench import Panel
from popbench_plugins.auto.totals import project_totals

DATES = np.array([1971.3, 1981.3, 1991.9, 2000.2, 2010.7, 2020.7])


def censuses(counts, dates=DATES, parents=None):
    """Return a panel of all but the last census."""
    names = np.array([f"s{row:04}" for row in range(len(counts))], dtype=object)
    parents = np.full(len(counts), "") if parents is None else parents
    year = np.tile(dates[:-1], (len(counts), 1))
    return Panel(names, parents.astype(str).astype(object), year, counts[:, :-1], dates[-2])


def grown(rates, size=20_000):
    return size * np.exp(np.cumsum(np.pad(rates * np.diff(DATES), ((0, 0), (1, 0))), axis=1))


def predict(panel, ahead=(10,)):
    return project_totals(panel, panel.last_year[:, None] + np.array(ahead, dtype=float))


def growth(panel):
    return np.log(predict(panel).population[:, 0] / panel.last_population) / 10


@pytest.mark.parametrize("lasting", [0.0, 1.0])
def test_a_large_table_learns_how_much_of_a_places_growth_lasts(lasting):
    random = np.random.default_rng(0)
    steady, passing = random.normal(0, 0.01, (600, 1)), random.normal(0, 0.01, (600, 5))
    rates = lasting * steady + (1.1 - lasting) * passing
    slope = np.polyfit(rates[:, 3], growth(censuses(grown(rates))), 1)[0]
    assert slope == pytest.approx(lasting, abs=0.15)


def test_a_place_is_drawn_towards_its_parent():
    random = np.random.default_rng(1)
    parents = np.arange(400) % 20
    rates = random.normal(0, 0.01, (20, 1))[parents] + random.normal(0, 0.02, (400, 5))
    with_parents, without = (
        np.abs(growth(censuses(grown(rates), parents=given)) - rates[:, -1]).mean()
        for given in (parents, None)
    )
    assert with_parents < 0.97 * without


def test_a_village_alone_keeps_less_of_its_growth_than_a_nation_and_has_a_wider_range():
    village, nation = (censuses(grown(np.full((1, 5), 0.02), size)) for size in (200, 2e7))
    assert 0 < growth(village) < growth(nation) < 0.02
    widths = [np.divide(*predict(panel).intervals[80][::-1]) for panel in (village, nation)]
    assert widths[0] > widths[1]


def test_ranges_hold_for_villages_and_for_cities():
    random = np.random.default_rng(2)
    size = np.exp(random.uniform(np.log(200), np.log(1e6), (1500, 1)))
    rates = (
        random.normal(0.005, 0.005, (1500, 1)) + random.normal(size=(1500, 5)) * 0.08 / size**0.25
    )
    counts = grown(rates, size)
    lower, upper = predict(censuses(counts)).intervals[80]
    held = (lower < counts[:, -1:]) & (counts[:, -1:] < upper)
    for members in (size < 2000, (size > 2000) & (size < 5e4), size > 5e4):
        assert 0.72 < held[members].mean() < 0.88


def test_shocks_that_all_places_shared_widen_the_ranges():
    rates = np.random.default_rng(3).normal(0.005, 0.003, (200, 5))

    def width(shared):
        lower, upper = predict(censuses(grown(rates + shared))).intervals[80]
        return np.median(np.log(upper / lower))

    assert width(np.array([0.01, -0.01, 0.01, -0.01, 0])) > 2 * width(0)


def test_a_table_of_flat_series_stays_flat():
    panel = censuses(np.outer(np.arange(1, 41) * 500.0, np.ones(6)))
    assert growth(panel) == pytest.approx(0, abs=1e-9)


def test_below_the_interval_between_censuses_ranges_shrink_as_the_square_root():
    panel = censuses(grown(np.random.default_rng(4).normal(0, 0.01, (50, 5))))
    prediction = predict(panel, [1, 4, 9])
    margin = np.log(prediction.intervals[80][1] / prediction.population)
    assert (margin[:, 0] > 0.99 * margin[:, 1] / 2).all()
    assert (margin[:, 0] > 0.99 * margin[:, 2] / 3).all()


def test_a_forecast_depends_neither_on_the_order_of_places_nor_on_which_are_asked_for():
    panel = censuses(grown(np.random.default_rng(5).normal(0.01, 0.01, (70, 5))))
    whole = predict(panel).population
    assert (predict(panel.select(np.arange(70)[::-1])).population[::-1] == whole).all()
    years = np.where(np.arange(70)[:, None] == 3, panel.last_year[:, None] + 10, np.nan)
    assert project_totals(panel, years).population[3] == whole[3]


@settings(max_examples=15)
@given(
    st.lists(
        st.dictionaries(st.integers(1850, 2020), st.integers(0, 10**8), min_size=2, max_size=7),
        min_size=2,
        max_size=6,
    )
)
@pytest.mark.filterwarnings("error")
def test_places_with_dates_of_their_own_get_finite_nested_ranges(places):
    cells = np.full((2, len(places), 7), np.nan)
    for row, observations in enumerate(places):
        cells[:, row, -len(observations) :] = np.transpose(sorted(observations.items()))
    panel = replace(censuses(np.ones((len(places), 6))), year=cells[0], population=cells[1])
    prediction = predict(panel, [0.5, 10, 100])
    (lo_80, hi_80), (lo_95, hi_95) = prediction.intervals[80], prediction.intervals[95]
    stacked = np.stack([lo_95, lo_80, prediction.population, hi_80, hi_95])
    assert np.isfinite(stacked).all()
    assert (np.diff(stacked, axis=0) >= 0).all()
