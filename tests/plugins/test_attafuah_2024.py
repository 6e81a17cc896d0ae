import numpy as np
import pytest
from one_series import outcome, project, table
from pytest import approx
from scipy.integrate import solve_ivp

from popbench_plugins.attafuah_2024 import Process

MODEL = "birth_death_migration"
YEARS = [2017, 2018, 2019, 2020]
MILLION = [1e6] * 4
RATES = {
    "birth_rate": [28, 32, 29, 31],
    "death_rate": [10, 10, 10, 10],
    "immigration_rate": [10, 30, 20, 40],
    "emigration_rate": [15, 35, 25, 45],
}
PROCESSES = [Process(0.3, 0.1, 4, 2), Process(0.2, 0.2, 3, 1), Process(0.1, 0.25, 2, 3)]
# G = 0.02 and M = -5,000 persons a year, ten years on.
# Equal figures look carried forward, which widens any range.
MEASURED = [985_000, 996_000, 992_500, 1_000_000]
EXPECTED = 1e6 * np.exp(0.2) - 5000 * np.expm1(0.2) / 0.02


@pytest.mark.parametrize("process", PROCESSES)
def test_the_moments_solve_their_differential_equations(process):
    birth, death, arrivals, departures = vars(process).values()

    def slopes(t, moments):
        mean, variance = moments
        events = (birth + death) * mean + arrivals + departures
        return (birth - death) * mean + arrivals - departures, 2 * (
            birth - death
        ) * variance + events

    mean, variance = solve_ivp(slopes, (0, 3), (100, 0), rtol=1e-10).y[:, -1]
    assert (process.mean(100, 3), process.variance(100, 3)) == approx((mean, variance))


@pytest.mark.parametrize("process", PROCESSES)
def test_the_simulator_has_the_same_moments(process):
    sizes = process.simulate(100, 3, runs=4000)
    assert sizes.mean() == approx(process.mean(100, 3), rel=0.01)
    assert sizes.var() == approx(process.variance(100, 3), rel=0.08)


def test_nobody_leaves_an_empty_country():
    assert (Process(0, 1, 0, 5).simulate(3, 50, runs=20) == 0).all()


def test_the_limiting_distribution_balances_the_flows_and_sums_to_one():
    process = Process(0.1, 0.4, 0.2, 0.1)
    chances = process.limiting_distribution(np.arange(200))
    assert chances.sum() == approx(1)
    assert chances[0] * 0.2 == approx(chances[1] * 0.5)
    assert chances[1:9] * 0.3 == approx(chances[2:10] * 0.5)
    for z in (-0.5, 0, 1, 1.2):
        assert process.generating_function(z) == approx(np.sum(chances * z ** np.arange(200.0)))
    assert np.isnan(process.generating_function(2))


def test_ghana_has_no_limiting_distribution():
    ghana = Process(0.030159, 0.007701, 0.028682, 0.029226)
    assert ghana.published_kappa() == approx(0.2111227, abs=1e-7)
    for function in (ghana.limiting_distribution, ghana.generating_function):
        with pytest.raises(ValueError, match=r"no limiting distribution.*1\.59"):
            function(0)


def test_migration_rates_become_persons_at_the_origin():
    fit = project(MODEL, YEARS, MILLION, **RATES)
    assert fit.forecast[2030] == approx(EXPECTED)
    assert fit.value[["growth_rate", "net_migration_rate"]].tolist() == approx([0.02, -0.005])


def test_as_published_migration_has_no_effect():
    fit = project({"model": MODEL, "as_published": True}, YEARS, MILLION, **RATES)
    assert fit.forecast[2030] == approx(1e6 * np.exp(0.2), abs=1)


def test_counts_stand_in_for_rates():
    fit = project(MODEL, YEARS, MILLION, births=30_000, deaths=10_000, net_migration=-5000)
    assert fit.forecast[2030] == approx(EXPECTED)


def test_the_bootstrap_draws_whole_years():
    fit = project(MODEL, YEARS, MILLION, **RATES)
    assert fit.stderr["growth_rate"] == approx(np.std(RATES["birth_rate"]) / 2000, rel=0.07)
    assert fit.stderr["immigration_rate"] > 0.004
    assert fit.stderr["net_migration_rate"] == approx(0, abs=1e-12)


def from_counts(population, **columns):
    """Counts meet no revision, so the intervals are the model's own."""
    source = {"source": table(YEARS, population, **columns), "basis": "count"}
    return outcome(MODEL, source, {"kind": "projection", "to": 2030})


def test_intervals_include_the_error_of_the_rates():
    row = from_counts(MEASURED, **RATES).rows.loc[2030]
    by_growth_rate = 10 * EXPECTED * np.std(RATES["birth_rate"]) / 2000
    assert row["hi_95"] - row["forecast"] == approx(1.96 * by_growth_rate, rel=0.1)
    assert row["lo_95"] < row["lo_80"] < row["forecast"] < row["hi_80"] < row["hi_95"]


def test_intervals_include_the_chance_of_each_birth_and_death():
    fit = from_counts([100] * 4, births=2, deaths=2, net_migration=0)
    assert fit.rows.loc[2030, "hi_95"] == approx(100 + 1.959964 * np.sqrt(4 * 10))


def test_the_seed_moves_the_intervals_and_not_the_forecast():
    task = {"kind": "projection", "to": 2030}
    first, again, other = (
        outcome(MODEL, table(YEARS, MEASURED, **RATES), task, seed=seed).rows.loc[2030]
        for seed in (1, 1, 2)
    )
    assert first["hi_80"] == again["hi_80"] != other["hi_80"]
    assert first["forecast"] == other["forecast"]


def test_rates_after_the_origin_are_not_used():
    task = {"kind": "forecast", "origins": [2018], "horizon": 2}
    data = table(YEARS, MILLION, **RATES | {"birth_rate": [28, 32, 90, 90]})
    assert outcome(MODEL, data, task).value["birth_rate"] == approx(0.03)


def test_one_year_of_rates_gives_a_forecast_without_errors():
    fit = project(MODEL, YEARS, MILLION, **RATES | {"birth_rate": [np.nan] * 3 + [30]})
    assert fit.forecast[2030] == approx(EXPECTED)
    assert fit.stderr.isna().all()
    assert "one year of rates" in fit.message


def test_a_table_without_rates_is_skipped_with_the_reason():
    fit = project(MODEL, YEARS, MILLION)
    assert fit.status == "skipped"
    assert "birth_rate or births" in fit.message
