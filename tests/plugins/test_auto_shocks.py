"""One place cannot spoil another, and a shocked place gets a sane figure of its own."""

import numpy as np
import pandas as pd
import pytest
from by_age import outcome_of, panel_of, stable
from hypothesis import given, settings
from hypothesis import strategies as st
from tools import tidy

import popbench
from popbench_plugins.auto import Auto

LIMITS = ["lo_95", "lo_80", "hi_80", "hi_95"]
DATES = {
    "annual": np.arange(1996.5, 2021),
    "five-yearly": np.arange(1990.5, 2021, 5),
    "censuses": np.arange(1980.5, 2021, 10),
}
FACTORS = st.sampled_from([0, 0.01, 0.3, 0.6, 0.85, 1.2, 2, 10])


def places(count, dates, seed):
    """Return towns by age and sex, each with a trend and passing changes of its own."""
    random = np.random.default_rng(seed)
    growth, size = random.normal(0.005, 0.005, count), random.uniform(100, 1000, count)
    cohorts = np.concatenate(
        [stable(dates, growth=g, size=s) for g, s in zip(growth, size, strict=True)]
    )
    changes = random.normal(0, 0.006 * np.sqrt(dates[1] - dates[0]), cohorts.shape[:2])
    return random.poisson(cohorts * np.exp(changes.cumsum(axis=1))[..., None, None]).astype(float)


@pytest.mark.parametrize(
    ("spacing", "count", "by_age"),
    [
        ("annual", 5, False),
        ("annual", 160, False),
        ("five-yearly", 5, True),
        ("five-yearly", 60, True),
        ("censuses", 5, True),
        ("censuses", 60, True),
    ],
)
@settings(max_examples=6)
@given(
    seed=st.integers(0, 99),
    dates_hit=st.sampled_from([np.s_[-1:], np.s_[-2:], np.s_[-2:-1], np.s_[:-1], np.s_[:2]]),
    ages_hit=st.sampled_from([np.s_[:], np.s_[4:6]]),
    factor=FACTORS,
)
def test_corrupting_one_place_barely_moves_the_others(
    spacing, count, by_age, seed, dates_hit, ages_hit, factor
):
    def projected(cohorts):
        panel = panel_of(DATES[spacing], cohorts)
        if not by_age:
            panel = popbench.Panel(panel.series, panel.parent, panel.year, panel.population, 2021)
        return outcome_of(Auto(), panel, [2035.5])

    cohorts = places(count, DATES[spacing], seed)
    clean = projected(cohorts)
    cohorts[0, dates_hit, :, ages_hit] *= factor
    spoilt = projected(cohorts)
    assert np.isfinite(spoilt.forecast).all()
    assert spoilt.forecast[1:] == pytest.approx(clean.forecast[1:], rel=0.03)
    for name in LIMITS:
        assert spoilt.limits[name][1:] == pytest.approx(clean.limits[name][1:], rel=0.1)
    if by_age:
        moved = np.abs(spoilt.cohorts - clean.cohorts).sum(axis=(2, 3)) / clean.forecast
        assert moved[1:].max() < 0.04


def in_2040(table, model="auto", **source):
    experiment = {"data": {"source": table, **source}, "models": [model], "peers": "none"}
    result = popbench.run(experiment | {"tasks": [{"kind": "projection", "to": 2040}]}, jobs=1)
    rows = result.age_groups if source else result.forecasts
    return rows.query("year == 2040").set_index("series")[["forecast", *LIMITS]]


def towns_and(coastville):
    random = np.random.default_rng(0)
    steady = np.exp(random.normal([[0.002], [-0.003], [0.005]], 0.001, (3, 17)).cumsum(axis=1))
    brill, colne, before = (steady * [[30_000], [20_000], [50_000]]).round()
    own = [*before[: -len(coastville)], *coastville]
    return tidy(range(2008, 2025), Brill=brill, Colne=colne, Coastville=own)


@pytest.mark.parametrize("model", ["auto", "naive"])
@pytest.mark.parametrize(
    "coastville", [[21_000, 30_000, 43_000], [21_000], [21_000, 21_100, 21_200], [110_000] * 2]
)
def test_a_shocked_town_has_a_sane_range_and_leaves_its_neighbours_theirs(model, coastville):
    table = towns_and(coastville)
    among = in_2040(table, model=model)
    without = in_2040(table.query("series != 'Coastville'"), model=model)
    assert list(among.loc["Brill", LIMITS]) == pytest.approx(without.loc["Brill", LIMITS], rel=0.1)
    found = among.loc["Coastville"] / coastville[-1]
    assert 0.2 < found["lo_95"] < found["hi_95"] < 5
    assert 0.9 < found["forecast"] < 1.3


def test_a_return_after_an_evacuation_goes_on():
    table = tidy(
        range(2000, 2021, 5),
        Hillvale=[7100, 6800, 6300, 60, 1500],
        Ashby=[41_200, 41_900, 42_500, 43_000, 43_300],
    )
    rows = in_2040(table)
    assert 1500 < rows.loc["Hillvale", "forecast"] < 6300 < rows.loc["Hillvale", "hi_95"]
    alone = in_2040(table.query("series == 'Ashby'"))
    assert list(rows.loc["Ashby", LIMITS]) == pytest.approx(alone[LIMITS].iloc[0], rel=0.1)


@pytest.mark.parametrize(("step", "factor"), [(1, 0.88), (10, 0.5)])
def test_a_steady_steep_decline_is_a_trend(step, factor):
    counts = 1e5 * factor ** np.arange(6)
    rows = in_2040(tidy(range(2020 - 5 * step, 2021, step), A=counts.round()))
    assert rows["forecast"].item() < 0.7 * counts[-1]


def test_a_new_town_is_held_as_its_note_says_and_keeps_a_sane_pyramid():
    dates = DATES["censuses"][-3:]
    cohorts = places(3, dates, 0)
    untouched = outcome_of(Auto(), panel_of(dates, cohorts), [2040.5])
    cohorts[2, :-1] = 0
    made = outcome_of(Auto(), panel_of(dates, cohorts), [2040.5])
    assert made.forecast[2, 0] == cohorts[2, -1].sum()
    assert "Held at the last count" in made.message[2]
    shares, usual = (each.cohorts[2, 0] / each.forecast[2, 0] for each in (made, untouched))
    assert np.abs(shares - usual).sum() < 0.1


def test_a_county_at_zero_leaves_the_rest_of_alabama(shared):
    table = pd.read_csv(shared / "data/us_counties_by_age.csv.gz", dtype={"series": str})
    table = table[table["series"].str.startswith("01")]
    emptied = (table["series"] == "01073") & (table["year"] >= 2015)
    clean, spoilt = (
        in_2040(t, by=["age", "sex"]).drop("01073")
        for t in (table, table.assign(population=table["population"].mask(emptied, 0)))
    )
    assert spoilt["forecast"].to_numpy() == pytest.approx(clean["forecast"], rel=0.05)
    assert spoilt.to_numpy() == pytest.approx(clean.to_numpy(), rel=0.1)
