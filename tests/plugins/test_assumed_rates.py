"""`cohort_component` from total fertility, life expectancy and net migration."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from by_age import FIVES, frame_of, outcome_of, panel_of, stable
from pytest import approx

import popbench
from popbench import Course, InputError
from popbench._models.outcome import SKIPPED
from popbench_plugins.cohort_component import CohortComponent
from popbench_plugins.vital_rates.patterns import Patterns

YEARS = 2020.5 + np.arange(1, 31)
FALLING = {2020: 4.5, 2050: 2.8}


def census(ages=FIVES, **options):
    return panel_of([2020.5], stable([2020.5], ages, 0.025, size=1e4), ages, **options)


def projected(panel=None, years=YEARS, **options):
    options = {"tfr": FALLING, "life_expectancy": 65} | options
    return outcome_of(CohortComponent(**options), panel or census(kind="projection"), years)


def run(folder, rates, assumed=(), **options):
    frame_of([2020], stable([2020.5], size=1e4)).to_csv(folder / "census.csv", index=False)
    pd.DataFrame(rates).to_csv(folder / "rates.csv", index=False)
    model = {"model": "cohort_component", **dict(assumed)}
    options |= {"rates": str(folder / "rates.csv"), "model": model, "jobs": 1}
    return popbench.project(str(folder / "census.csv"), to=2030, **options)


@pytest.mark.parametrize("year", [1950, 1980, 2020])
@pytest.mark.parametrize("width", [1, 5])
def test_each_life_table_has_the_life_expectancy_asked_for(year, width):
    life = np.array([[30.0, 28.0], [61.3, 55.5], [88.0, 83.0]])
    survival, newborn = Patterns(year).survival(life, width)
    lived = width * newborn[..., None] * np.cumprod(survival[..., :-1], axis=-1)
    years = width * newborn + lived.sum(axis=-1) + lived[..., -1] / (1 / survival[..., -1] - 1)
    assert years == approx(life, abs=0.06)


def test_a_back_test_has_the_patterns_that_were_known_by_its_origin():
    known = [Patterns.known_at(origin).year for origin in (1930.9, 1989.9, 1990.9, 2033.9)]
    assert known == [1950, 1980, 1990, 2020]


def test_in_the_long_run_the_birth_rate_and_growth_are_those_of_a_stable_population():
    """Where none die before 50, Lotka's equation depends on fertility alone."""
    made = projected(years=2020.5 + np.array([400, 401]), tfr=4.1, life_expectancy=100)
    growth = np.log(made.forecast[0, 1] / made.forecast[0, 0])
    daughters = Patterns(2020).fertility(np.array(4.1), range(101)) / 2.05
    assert daughters.sum() == approx(2)
    assert daughters @ np.exp(-growth * (np.arange(101) + 0.5)) == approx(1, abs=0.005)


@pytest.mark.parametrize("ages", [FIVES, range(101), (0, 1, 5, 15, 25, 35, 45, 55, 65)])
def test_births_deaths_and_migrants_balance_each_year(ages):
    panel = census(ages)
    made = projected(panel, net_migration={2020: -500, 2050: 1000})
    flows = made.components
    change = np.diff(made.forecast[0], prepend=panel.last_population)
    assert change == approx((flows["births"] - flows["deaths"] + flows["net_migration"])[0])
    assert flows["net_migration"][0] == approx(-500 + 50 * np.arange(1, 31))
    assert flows["tfr"][0, [14, 29]] == approx([3.65, 2.8])
    assert flows["life_expectancy"] == approx(65)


def test_the_total_hardly_depends_on_the_groups_or_on_the_sexes_being_apart():
    fine = projected(census(range(101))).forecast
    both = replace(census(), cohorts=census().cohorts.sum(axis=2, keepdims=True), sexes=("both",))
    assert projected(census(FIVES[:14])).forecast == approx(fine, rel=0.004)
    # Its women are a little under half of this population.
    assert projected(both).forecast == approx(fine, rel=0.02)


def test_a_date_between_two_years_lies_between_their_figures():
    before, between, after = projected(years=[2022.5, 2023.0, 2023.5]).forecast[0]
    assert between == approx((before + after) / 2, rel=1e-3)


def test_a_table_by_age_comes_before_an_option(tmp_path):
    pd.DataFrame({"age": ["15-29", "30-44"], "value": 0.05}).to_csv(tmp_path / "f.csv", index=False)
    rates = {"year": [2020], "tfr": 6, "life_expectancy": 50}
    options = {"fertility": str(tmp_path / "f.csv"), "tfr": 3, "life_expectancy": 70}
    made = run(tmp_path, rates, options, components=True)
    assert made["tfr"].to_numpy() == approx(1.5)
    assert made["life_expectancy"].to_numpy() == approx(70)


def test_one_census_and_a_table_of_rates_give_one_total_by_age_or_not(tmp_path):
    rates = {"year": [2020, 2030], "tfr": [4, 3], "life_expectancy": 65, "net_migration": 100}
    totals, groups = (run(tmp_path, rates, by=by) for by in (None, "age,sex"))
    sums = groups.groupby("year")["population"].sum()
    assert totals["population"].to_numpy() == approx(sums.to_numpy(), abs=1)


def test_variants_of_the_rates_are_scenarios(tmp_path):
    rates = {"year": 2020, "variant": ["low", "medium", "high"], "tfr": [2, 3, 4]}
    made = run(tmp_path, rates | {"life_expectancy": 65}, scenarios=True).query("year == 2030")
    low, medium, high = made.set_index("scenario")["population"][["low", "medium", "high"]]
    assert high - medium == approx(medium - low, rel=0.05)
    assert high > 1.03 * medium


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tfr": None}, "has no tfr"),
        ({"life_expectancy": None}, "has no life_expectancy"),
        ({"tfr": {2040: 2}}, "starts in 2040"),
        ({"panel": census(FIVES[:9])}, "up to 50"),
        ({"panel": census().select(np.array([0, 0])), "net_migration": 5}, "which of the 2"),
    ],
)
def test_what_is_not_assumed_is_not_guessed(options, words):
    made = projected(**options)
    assert made.status[0] == SKIPPED
    assert words in made.message[0]


def test_an_impossible_level_is_refused(tmp_path):
    with pytest.raises(ValueError, match="tfr is 45"):
        CohortComponent(tfr=Course.of({2020: 4.5, 2050: 45}))
    with pytest.raises(InputError, match="life_expectancy is 650"):
        run(tmp_path, {"year": [2020], "tfr": 2}, {"life_expectancy": 650})


def test_a_back_test_warns_that_options_may_hold_hindsight():
    assert projected(census()).notes[0].has("undated_rates")
    assert not projected().notes[0].has("undated_rates")


def test_emigration_that_empties_a_place_gives_no_figure():
    made = projected(net_migration=-50_000)
    assert np.isfinite(made.forecast[0, 0])
    assert np.isnan(made.forecast[0, -1])
    assert made.notes[0].has("too_many_emigrants")


def test_options_alone_give_totals_and_components_from_one_census(tmp_path):
    frame_of([2020], stable([2020.5], FIVES, 0.025, size=1e4)).to_csv(
        source := tmp_path / "census.csv", index=False
    )
    option = {"tfr": FALLING, "life_expectancy": 65}
    made = popbench.project(
        str(source), to=2050, model="cohort_component", option=option, components=True, jobs=1
    )
    assert made["population"].to_numpy() == approx(projected().forecast[0], abs=20)
    assert made["tfr"].iloc[-1] == approx(2.8)


def test_the_stochastic_model_gives_one_census_a_range(tmp_path):
    frame_of([2020], stable([2020.5], size=1e4)).to_csv(source := tmp_path / "p.csv", index=False)
    rates = pd.DataFrame({"year": [2020], "tfr": 3, "life_expectancy": 65})
    model = "stochastic_cohort_component"
    last = popbench.project(str(source), to=2030, rates=rates, model=model, peers="none").iloc[-1]
    assert last["lo_80"] < 0.99 * last["population"] < 0.98 * last["hi_80"]
