"""`stochastic_cohort_component`, and `auto` where it has ages and rates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from by_age import frame_of, outcome_of, panel_of, stable
from pytest import approx

import popbench
from popbench._models.outcome import OK, SKIPPED
from popbench._windows.world import world_until
from popbench_plugins.auto import Auto
from popbench_plugins.cohort_component import CohortComponent
from popbench_plugins.stochastic_cohort_component import StochasticCohortComponent
from popbench_plugins.vital_rates.given import known_rates
from popbench_plugins.vital_rates.patterns import Patterns
from popbench_plugins.vital_rates.record import Record

YEARS = 2020.5 + np.arange(1, 31)
MODELS = [StochasticCohortComponent(40), Auto()]


def countries(*codes, origin=2020, by_age=False):
    world = world_until(origin + 0.998, by_age)
    return world.select(np.isin(world.series, codes)) if codes else world


def with_rates(panel, years=(2010.5, 2020.5), **rates):
    rates = {"tfr": [3.5, 3.0], "life_expectancy": [62, 65]} | rates
    values = {name: np.tile(np.array(own, float), (len(panel), 1)) for name, own in rates.items()}
    return replace(panel, rates=values, rate_year=np.array(years))


def region(places=1, size=1e5):
    dates = [2010.5, 2015.5, 2020.5]
    return with_rates(panel_of(dates, np.repeat(stable(dates, size=size), places, axis=0)))


@pytest.fixture(scope="module")
def world():
    return countries(), outcome_of(Auto(), countries(), YEARS)


def test_migration_is_the_change_that_births_and_deaths_do_not_explain():
    start = panel_of([2010.5], stable([2010.5], size=1e5))
    model = CohortComponent(tfr=3, life_expectancy=65, net_migration=50_000)
    later = outcome_of(model, start, [2015.5, 2020.5])
    cohorts = np.concatenate([start.cohorts, later.cohorts], axis=1)
    panel = panel_of([2010.5, 2015.5, 2020.5], cohorts)
    panel = with_rates(panel, tfr=[3, 3], life_expectancy=[65, 65])
    record = Record.of(known_rates(panel, panel.world()), Patterns(2010))
    assert record.migration.values[0, 0] == approx(5e6 / later.forecast.mean(), rel=0.05)
    assert record.correction == approx(1, abs=0.01)


@pytest.mark.parametrize(("code", "million"), [("CHN", 1260), ("KOR", 45.1), ("JPN", 105.1)])
def test_auto_is_near_the_un_where_fertility_is_low(world, code, million):
    panel, made = world
    assert made.forecast[panel.series == code, -1] == approx(1e6 * million, rel=0.1)


def test_high_fertility_falls_and_survival_improves(world):
    _, made = world
    tfr, life = (made.components[name] for name in ("tfr", "life_expectancy"))
    high = tfr[:, 0] > 4
    assert high.sum() > 20
    assert (tfr[high, -1] < tfr[high, 0] - 0.8).all()
    assert np.nanmin(life[:, -1] - life[:, 0]) > 0


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_the_components_balance_each_year(model):
    for panel in (countries("DEU", "NGA", "SYR"), region(size=500)):
        made = outcome_of(model, panel, YEARS)
        flows = made.components
        change = np.diff(made.forecast, prepend=panel.last_population[:, None])
        assert change == approx(flows["births"] - flows["deaths"] + flows["net_migration"], abs=0.1)


def test_a_country_has_one_answer_alone_and_among_all_whatever_else_is_asked(world):
    panel, among = world
    alone, row = outcome_of(Auto(), countries("NGA"), YEARS[[4, 9]]), panel.series == "NGA"
    assert alone.forecast == approx(among.forecast[row][:, [4, 9]])
    for name, limit in alone.limits.items():
        assert limit == approx(among.limits[name][row][:, [4, 9]], rel=1e-5)


def test_the_command_gives_a_country_one_range_alone_and_with_others():
    alone, among = (
        popbench.project("world", series=series, to=2030, peers="none", jobs=1).iloc[-1]
        for series in ("NGA", ["CHN", "ISL", "NGA"])
    )
    pd.testing.assert_series_equal(alone, among, check_names=False)


def test_a_country_without_ages_keeps_its_trend_or_is_skipped(world):
    panel, made = world
    row = panel.series == "SOM"
    trend = outcome_of(Auto(), replace(panel, rates={}), YEARS)
    assert made.forecast[row] == approx(trend.forecast[row])
    assert list(outcome_of(MODELS[0], countries("NGA", "SOM"), YEARS).status) == [OK, SKIPPED]


def test_a_place_does_not_take_the_ages_of_a_country_that_only_shares_its_code():
    town = countries("NGA")
    town = replace(town, population=town.population / 1000)
    assert outcome_of(MODELS[0], town, YEARS).status[0] == SKIPPED


def test_totals_later_than_the_shipped_ages_are_projected_from_their_own_last_figure():
    old = countries("NGA")
    later = old.last_population[:, None] * 1.021 ** np.arange(1, 5)
    panel = replace(
        old,
        year=np.hstack([old.year, YEARS[None, :4]]),
        population=np.hstack([old.population, later]),
        columns={},
        origin=2024.998,
    )
    made, before = (outcome_of(MODELS[0], own, YEARS[3:]).forecast[0] for own in (panel, old))
    assert made[0] == approx(later[0, -1])
    assert made / made[0] == approx(before / before[0], rel=1e-3)


def test_errors_persist_in_time_and_are_partly_shared_between_places():
    made = outcome_of(StochasticCohortComponent(400), countries("GHA", "KEN"), YEARS[[9, 19, 29]])
    logs = np.log(made.paths)
    growth = np.diff(logs[0], axis=0)
    assert np.corrcoef(growth)[0, 1] > 0.4
    assert 0.01 < np.corrcoef(logs[:, -1])[0, 1] < 0.6
    assert np.median(made.paths, axis=-1) == approx(made.forecast, rel=0.005)


def test_one_census_has_a_wider_range_than_a_steady_past():
    whole = countries("IND", by_age=True)
    last = {name: getattr(whole, name)[:, -1:] for name in ("year", "population", "cohorts")}
    steady, unknown = (
        outcome_of(StochasticCohortComponent(400), panel, [2025.5]).limits
        for panel in (whole, replace(whole, columns={}, **last))
    )
    assert unknown["hi_80"] - unknown["lo_80"] > 1.5 * (steady["hi_80"] - steady["lo_80"])


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_later_rates_are_not_used_and_a_warning_says_so(model):
    known = replace(region(), kind="projection")
    assumed = with_rates(
        known, (2010.5, 2020.5, 2030.5), tfr=[3.5, 3, 8], life_expectancy=[62, 65, 30]
    )
    first, second = (outcome_of(model, panel, YEARS) for panel in (known, assumed))
    np.testing.assert_array_equal(first.forecast, second.forecast)
    assert [made.notes[0].has("assumptions_unused") for made in (first, second)] == [False, True]


@pytest.mark.parametrize("name", ["auto", "stochastic_cohort_component", "cohort_component"])
def test_changing_the_future_changes_no_back_test(name, tmp_path):
    years = [1995, 2000, 2005, 2010]

    def forecasts(later):
        cohorts = stable(np.add(years, 0.5), size=1e5)
        cohorts[:, -1] *= later
        rates = pd.DataFrame({"year": years, "tfr": [4, 3.5, 3.2, 3 * later]})
        rates.assign(life_expectancy=[60, 62, 64, 50 * later]).to_csv(tmp_path / "r.csv")
        frame_of(years, cohorts).to_csv(tmp_path / "p.csv", index=False)
        experiment = {
            "data": {"source": str(tmp_path / "p.csv"), "rates": str(tmp_path / "r.csv")},
            "models": [name],
            "tasks": [{"name": "test", "kind": "forecast", "origins": [2005], "horizon": 5}],
        }
        return popbench.run(experiment, jobs=1, cache=False).forecasts["forecast"].to_numpy()

    first = forecasts(1)
    assert np.isfinite(first).all()
    np.testing.assert_array_equal(first, forecasts(1.3))


@pytest.mark.parametrize("factor", [0, 0.01, 10])
def test_one_spoiled_place_hardly_moves_the_others(factor):
    whole = countries(origin=2000, by_age=True)
    cohorts = whole.cohorts.copy()
    cohorts[0, -1] *= factor
    spoiled = replace(whole, cohorts=cohorts, population=cohorts.sum(axis=(2, 3)))
    before, after = (
        outcome_of(StochasticCohortComponent(20), panel, [2010.5]).forecast[1:]
        for panel in (whole, spoiled)
    )
    moved = abs(after / before - 1)
    assert np.median(moved) < 0.001
    assert moved.max() < 0.02


def test_births_and_deaths_of_a_few_years_help_auto_on_the_uks_districts(shared):
    task = {"name": "test", "kind": "forecast", "origins": [2009], "horizon": 10}
    table = pd.read_csv(shared / "data" / "uk_districts.csv")
    errors = []
    for data in (table, table.drop(columns=["births", "deaths", "net_migration"])):
        made = popbench.run({"data": data, "models": ["auto"], "tasks": [task]}, jobs=1).forecasts
        errors.append(abs(made["forecast"] / made["actual"] - 1)[made["year"] == 2019].mean())
    assert errors[0] < errors[1]
