from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from popbench import Panel
from popbench_plugins._regression import quantile_regression, weighted_quantile
from popbench_plugins.auto import Auto, learning

ANNUAL = np.arange(1971, 2011)
CENSUSES = [1984.2, 2000.2, 2010.7]


def panel_of(*series, **columns):
    """Build a panel from (dates, counts) pairs."""
    width = max(len(dates) for dates, _ in series)

    def padded(rows):
        return np.array([[np.nan] * (width - len(row)) + list(row) for row in rows])

    year, population = (padded(rows) for rows in zip(*series, strict=True))
    names = np.array([f"s{row:04}" for row in range(len(series))], dtype=object)
    parents = np.full(len(series), "", dtype=object)
    return Panel(names, parents, year, population, np.floor(np.nanmax(year)) + 0.999, columns)


def simulated(count, noise=0.01, seed=1):
    """Return 50 years of places that each keep a growth rate of their own, plus noise."""
    random = np.random.default_rng(seed)
    rate = random.uniform(-0.01, 0.02, (count, 1))
    shocks = random.normal(size=(count, 50)) * np.reshape(noise, (-1, 1))
    return 1e6 * np.exp(np.cumsum(rate + shocks, axis=1))


def annual(counts, **columns):
    return panel_of(*((ANNUAL + 0.5, row[:40]) for row in counts), **columns)


def predict(panel, ahead):
    return Auto().predict_panel(panel, panel.last_year[:, None] + np.asarray(ahead, dtype=float))


def bands(prediction):
    """Stack the limits and the forecast, lowest first."""
    (lo_80, hi_80), (lo_95, hi_95) = prediction.intervals[80], prediction.intervals[95]
    return np.stack([lo_95, lo_80, prediction.population, hi_80, hi_95])


def error(forecast, actual):
    return np.abs(forecast / actual - 1).mean()


def test_learns_from_the_table_that_a_year_of_noise_does_not_last():
    counts = simulated(300)
    prediction = predict(annual(counts), [10])
    last_year_continued = counts[:, 39] * (counts[:, 39] / counts[:, 38]) ** 10
    found = error(prediction.population[:, 0], counts[:, -1])
    assert found < 0.5 * error(last_year_continued, counts[:, -1])
    assert found < 0.5 * error(counts[:, 39], counts[:, -1])
    assert "own series" in prediction.note[0].text


def test_intervals_cover_their_share_of_unseen_years():
    counts = simulated(1000)
    lo_95, lo_80, _, hi_80, hi_95 = bands(predict(annual(counts), [1, 5, 10]))
    actual = counts[:, [40, 44, 49]]
    within_80 = ((lo_80 < actual) & (actual < hi_80)).mean(axis=0)
    # Past cases had less history than the origin has, so here the intervals err on the wide side.
    assert ((within_80 > 0.77) & (within_80 < 0.88)).all()
    assert ((lo_95 < actual) & (actual < hi_95)).mean(axis=0) == pytest.approx([0.95] * 3, abs=0.03)


def test_volatile_series_get_wider_intervals():
    lower, upper = predict(annual(simulated(300, [0.004, 0.02] * 150)), [5]).intervals[80]
    width = np.log(upper / lower)
    assert np.median(width[1::2]) > 2.5 * np.median(width[::2])


@pytest.mark.parametrize("as_rates", [False, True])
def test_births_and_deaths_tell_lasting_growth_from_passing_migration(as_rates):
    random = np.random.default_rng(2)
    natural = random.uniform(0, 0.025, (300, 1)) * np.ones(50)
    waves = np.repeat(random.normal(0, 0.015, (300, 10)), 5, axis=1)
    counts = 1e6 * np.exp(np.cumsum(natural + waves, axis=1))
    births, deaths = natural[:, :40] + 0.01, np.full((300, 40), 0.01)
    births[:, -1] = np.nan  # Registrations are often published a year after the estimate.
    if as_rates:
        columns = {"birth_rate": 1000 * births, "death_rate": 1000 * deaths}
    else:
        columns = {"births": births * counts[:, :40], "deaths": deaths * counts[:, :40]}
    informed, plain = predict(annual(counts, **columns), [10]), predict(annual(counts), [10])
    actual = counts[:, -1:]
    assert error(informed.population, actual) < 0.95 * error(plain.population, actual)
    assert "births" in informed.note[0].text
    assert "births" not in plain.note[0].text


def test_the_path_leaves_the_last_observation_smoothly_and_levels_off():
    panel = panel_of((ANNUAL + 0.5, 1e6 * 1.02 ** np.arange(40)))
    path = predict(panel, np.arange(201)).population[0]
    growth = 100 * np.diff(np.log(path))
    assert path[0] == panel.last_population[0]
    assert growth[0] == pytest.approx(2, abs=0.1)
    assert np.abs(np.diff(growth)).max() < 0.1
    assert growth[60] == pytest.approx(growth[35] / 2)


def test_a_flat_series_stays_flat_but_not_certain():
    prediction = predict(panel_of(([1990.5, 2000.5, 2010.5, 2020.5], [500] * 4)), [1, 10, 50])
    assert prediction.population[0] == pytest.approx([500] * 3)
    assert (np.diff(bands(prediction), axis=0) > 0).all()


@pytest.mark.parametrize(
    "dates",
    [
        pytest.param(ANNUAL + 0.5, id="annual"),
        pytest.param(ANNUAL[4::5] + 0.5, id="five-yearly"),
        pytest.param(np.arange(1990, 2010, 1 / 12), id="monthly"),
        pytest.param(np.delete(ANNUAL, np.s_[30:38]) + 0.5, id="gap"),
        pytest.param(CENSUSES, id="three censuses"),
        pytest.param(CENSUSES[1:], id="two censuses"),
        pytest.param([2010.1, 2010.35], id="two quarters"),
    ],
)
def test_one_series_of_any_spacing_goes_on_more_slowly(dates):
    panel = panel_of((dates, 5e6 * np.exp(0.02 * (np.array(dates) - dates[-1]))))
    prediction = predict(panel, [0.25, 1, 3, 10, 15, 40, 120])
    # Steady growth of 2% would add 22% in ten years, and the world's has been slowing.
    assert 1.14 < prediction.population[0, 3] / 5e6 < 1.23
    assert (np.diff(bands(prediction), axis=0) > 0).all()
    for lower, upper in prediction.intervals.values():
        assert (np.diff(upper - lower) > 0).all()
    annual = np.diff(dates)[-5:].max() < 2
    assert ("Borrowed the world table" if annual else "from other tables") in prediction.note[
        0
    ].text


def test_a_few_erratic_series_widen_the_intervals():
    def width(earlier):
        panel = panel_of(
            *[([1960.5, 1970.5, 1980.5, 1990.5, 2000.5, 2010.5], earlier + recent)] * 9
        )
        lower, upper = predict(panel, [10]).intervals[80]
        return np.log(upper / lower)[0, 0]

    recent = [1.0e6, 1.1e6, 1.21e6]
    assert width([0.3e6, 1.4e6, 0.5e6]) > 2 * width([0.75e6, 0.83e6, 0.91e6])


def test_a_short_table_of_many_series_learns_from_itself():
    counts = simulated(400)
    prediction = predict(panel_of(*((ANNUAL[30:] + 0.5, row[30:40]) for row in counts)), [5])
    lower, upper = prediction.intervals[80]
    actual = counts[:, [44]]
    assert 0.75 < ((lower < actual) & (actual < upper)).mean() < 0.9
    assert "own series" in prediction.note[0].text


def test_noise_in_a_few_series_is_not_taken_for_the_start_of_an_upheaval():
    counts = simulated(20, noise=0.02)
    panel = panel_of(*((ANNUAL[33:] + 0.5, row[33:40]) for row in counts))
    lower, upper = predict(panel, [10]).intervals[80]
    # Ten shocks of 2%, and the error in a trend measured from six, with 1.28 for 80%.
    needed = 1.28 * 0.02 * np.sqrt(10 + 100 / 6)
    assert np.median(np.log(upper / lower)) / 2 == pytest.approx(needed, rel=0.5)


def test_a_step_in_the_last_year_is_not_carried_on_as_a_trend():
    counts = np.where(ANNUAL < 2010, 1e6, 0.97e6)
    assert predict(annual([counts]), [10]).population[0, 0] > 0.9 * counts[-1]


def test_one_series_is_too_little_to_learn_the_effect_of_births_and_deaths():
    counts = simulated(1)
    flows = {"births": 0.03 * counts[:, :40], "deaths": 0.01 * counts[:, :40]}
    informed, plain = predict(annual(counts, **flows), [10]), predict(annual(counts), [10])
    assert informed.population == plain.population
    assert "births" not in informed.note[0].text


def test_intervals_widen_for_eighty_years_without_losing_all_meaning():
    lo_95, lo_80, _, hi_80, hi_95 = bands(predict(annual(simulated(5, 0.03)), np.arange(1, 81)))
    assert (np.diff(hi_80 / lo_80) > 0).all()
    assert (np.diff(hi_95 / lo_95) > 0).all()
    assert (hi_80 / lo_80).max() < 30


def test_before_the_world_table_starts_it_follows_lin_exp_and_says_so():
    dates = [1899.5, 1900.5]
    prediction = predict(panel_of((dates, [1000, 1020]), (dates, [1000, 990])), [10])
    assert prediction.population[:, 0] == pytest.approx([1220, 990 * 0.99**10])
    assert (np.diff(bands(prediction), axis=0) > 0).all()
    assert "fixed rule: by this origin" in prediction.note[0].text


def test_a_zero_amid_counts_is_passed_over():
    counts = 1e5 * 1.01 ** np.arange(40)
    holed = np.where(ANNUAL == 1995, 0, counts)
    whole, broken = (predict(annual([row]), [10]).population for row in (counts, holed))
    assert broken == pytest.approx(whole, rel=1e-3)


def test_an_emptied_place_stays_empty_with_room_above():
    prediction = predict(panel_of((CENSUSES, [30, 10, 0]), (CENSUSES, [0, 0, 40])), [10])
    assert prediction.population[:, 0].tolist() == [0, 40]
    assert prediction.intervals[80][1][0, 0] > 0
    assert all("zeros" in note.text for note in prediction.note)


def test_a_single_observation_is_declined():
    panel = panel_of(([2006.2], [1000]), (CENSUSES, [800, 900, 1000]))
    forecast = Auto().forecast(panel, np.full((2, 1), 2020.5))
    assert np.isfinite(forecast[:, 0]).tolist() == [False, True]


def test_a_forecast_does_not_depend_on_what_else_is_asked_for():
    ragged = [(ANNUAL[start:] + 0.5, row[start:40]) for start, row in enumerate(simulated(38))]
    panel = panel_of(*ragged)
    years = np.full((38, 1), np.nan)
    years[[0, 36]] = 2017.5
    few = bands(Auto().predict_panel(panel, years))
    every = bands(predict(panel, [1, 7, 60]))
    assert few[:, [0, 36], 0] == pytest.approx(every[:, [0, 36], 1], rel=1e-12)
    assert np.isnan(few[:, 1]).all()


def test_the_sample_of_cases_depends_on_the_seed_alone(monkeypatch):
    monkeypatch.setattr(learning, "MOST_CASES", 1000)
    panel = annual(simulated(200))
    first = bands(predict(panel, [10]))
    backwards = bands(predict(panel.select(np.arange(200)[::-1]), [10]))
    with threadpool_limits(limits=2):
        assert (bands(predict(panel, [10])) == first).all()
    assert (backwards[:, ::-1] == first).all()
    assert (bands(predict(replace(panel, seed=1), [10])) != first).any()


@given(
    observations=st.dictionaries(
        st.integers(1900 * 12, 2020 * 12), st.integers(0, 10**9), min_size=2, max_size=8
    )
)
@pytest.mark.filterwarnings("error")
def test_any_series_gets_finite_nested_intervals(observations):
    months, counts = zip(*sorted(observations.items()), strict=True)
    stacked = bands(predict(panel_of((np.array(months) / 12, counts)), [0.1, 1, 10, 100, 500]))
    assert np.isfinite(stacked).all()
    assert (stacked >= 0).all()
    assert (np.diff(stacked, axis=0) >= 0).all()


@pytest.mark.parametrize("quantile", [0.5, 0.8])
def test_the_regression_agrees_with_scikit_learn(quantile):
    from sklearn.linear_model import QuantileRegressor

    random = np.random.default_rng(3)
    terms, weights = random.normal(size=(600, 3)), random.uniform(1, 3, 600)
    terms[:, 0] = 1
    target = terms @ [1, 2, -1] + random.standard_t(2, 600)
    exact = QuantileRegressor(quantile=quantile, alpha=0, fit_intercept=False)
    expected = exact.fit(terms, target, sample_weight=weights).coef_
    found = quantile_regression(terms, target, weights, 1e-9, quantile)
    assert found == pytest.approx(expected, abs=0.05)


def test_a_weight_counts_as_repeated_values():
    assert weighted_quantile(np.array([3.0, 1, 2]), np.array([5.0, 1, 1]), 0.5) == 3
