import numpy as np
import pandas as pd
import pytest
from tools import tidy, towns

import popbench
from popbench._intervals.revision import Revision
from popbench._windows.observed import Observed

YEARS = range(1961, 2011)


def run(data, task, model="linear", **source):
    experiment = {"data": {"source": data, **source}, "models": [model], "tasks": [task]}
    return popbench.run({**experiment, "peers": "none", "metrics": ["mape", "coverage_80"]})


def margins(data, model="linear", task=None, **source):
    """Return the log distance from each forecast to its upper 80% limit."""
    rows = run(data, task or {"kind": "projection", "to": 2020}, model, **source).forecasts
    rows = rows[rows["model"] == model].set_index(["year", "series"])
    return np.log(rows["hi_80"] / rows["forecast"])


def revision_of(table, *arguments):
    return Revision.choose(Observed.of(table.assign(name="", date="")), *arguments)


@pytest.mark.parametrize(
    ("years", "estimated"),
    [
        ([2017, 2018, 2019, 2020], True),
        ([2005, 2010, 2015, 2020], True),
        ([2015, 2016, 2017, 2018, 2020], True),
        ([1995, 2000, 2010, 2015, 2020], True),
        ([1990, 1995, 2000, 2005, 2010, 2020], False),
        ([1990, 2000, 2010, 2020], False),
        ([2010, 2015, 2019, 2020], False),
    ],
)
def test_even_steps_of_five_years_or_less_are_taken_for_estimates(years, estimated):
    revision = revision_of(tidy(years, A=[5000, 5100, 5150, 5300, 5320, 5400][: len(years)]))
    assert (revision.percent > 0) == estimated
    assert ("taken for estimates" if estimated else "taken for counts") in revision.note.text
    assert ("later revision" if estimated else "as final") in revision.sentence()


def test_each_series_of_a_mixed_table_is_judged_by_its_own_dates():
    table = tidy(range(2000, 2011), A=range(5000, 5011), B=[7000, *[None] * 9, 7400])
    revision = revision_of(table)
    assert (revision.margin_of(80, np.arange(2), np.ones(2)) > 0).tolist() == [True, False]
    assert "1 of the 2 series" in revision.note.text


@pytest.mark.parametrize(("step", "blank"), [(1, 3), (1, 7), (5, 3), (5, 7)])
def test_one_blank_does_not_turn_estimates_into_counts(step, blank):
    counts = [50_000, 50_915, 52_243, 53_392, 54_347, 55_358, 56_486, 57_448, 58_629]
    holed = [None if number == blank else count for number, count in enumerate(counts)]
    table = tidy(range(2010 - 8 * step, 2011, step), whole=counts, holed=holed)
    found = margins(table, "auto")[2020]
    assert found["holed"] == pytest.approx(found["whole"], rel=0.15)
    assert revision_of(table).estimated.all()


def test_a_stated_basis_overrules_the_dates_and_needs_no_note():
    annual, censuses = (tidy(years, A=[900, 950]) for years in ([2019, 2020], [2010, 2020]))
    count, estimate = revision_of(annual, "count"), revision_of(censuses, "estimate")
    assert count.percent == 0 < estimate.percent
    assert count.note is estimate.note is None


@pytest.mark.parametrize("model", ["auto", "linear"])
def test_estimates_get_wider_ranges_about_the_same_forecast(model):
    task = {"kind": "projection", "to": 2020}
    count, estimate = (
        run(towns(), task, model, basis=basis).forecasts for basis in ("count", "estimate")
    )
    assert (estimate["forecast"] == count["forecast"]).all()
    assert (estimate["lo_80"] < count["lo_80"]).all()
    assert (estimate["hi_95"] > count["hi_95"]).all()


def test_the_allowance_is_in_proportion_to_the_stated_revision_and_grows_with_the_horizon():
    own, two, four = (margins(towns(), revision=percent) for percent in (0, 2, 4))
    allowance = np.sqrt(two**2 - own**2)
    assert list(np.sqrt(four**2 - own**2)) == pytest.approx(list(2 * allowance))
    assert (allowance[2020] > allowance[2011]).all()
    # The 80th percentile is 1.9 medians in a normal law and 2.3 in Laplace's.
    assert 1.9 * 0.02 < allowance[2011].median() < 2.6 * 0.02


def test_small_places_are_revised_more():
    table = tidy([2019, 2020], village=[800, 800], town=[30_000, 30_000], vast=[4e6, 4e6])
    town, vast, village = revision_of(table).margin_of(80, np.arange(3), np.ones(3))
    assert village > 2 * town > 4 * vast


def test_empty_places_do_not_change_the_revision_of_others():
    empty = tidy(range(1970, 2011), **{f"Z{n}": [0] * 41 for n in range(30)})
    alone, among = (revision_of(table) for table in (towns(), pd.concat([towns(), empty])))
    assert among.percent == alone.percent
    assert among.margin(80, 5000, 1, 0) == alone.margin(80, 5000, 1, 0)


def test_a_back_test_on_its_own_table_allows_for_no_revision():
    task = {"kind": "forecast", "origins": [2000], "horizon": 5}
    assert margins(towns(), task=task, revision=5).equals(
        margins(towns(), task=task, basis="count")
    )


@pytest.mark.parametrize("model", ["auto", "naive"])
def test_ranges_hold_when_the_last_figures_are_later_revised(model):
    random = np.random.default_rng(4)
    true = 1e5 * np.exp(random.normal(0, 0.003, (400, len(YEARS))).cumsum(axis=1))
    # The estimates drift away in the ten years since a census, by a median of 2%.
    drift = random.laplace(0, 0.02 / np.log(2), (400, 1)) * np.clip(np.arange(49) - 38, 0, 10) / 10
    truth, known = (
        tidy(YEARS[: counts.shape[1]], **{f"P{n:03}": row for n, row in enumerate(counts.round())})
        for counts in (true, true[:, :49] * np.exp(drift))
    )
    task = {"kind": "forecast", "origins": [2009], "horizon": 1, "truth": truth}

    def held(**source):
        board = run(known, task, model, **source).leaderboard.set_index("model")
        return board.loc[model, "coverage_80"]

    assert held(basis="count") < 30
    assert 72 < held(revision=2) < 88


def test_the_counties_of_2009_hold_in_every_size_class(shared):
    old, new = (
        str(shared / "data" / name) for name in ("us_counties_2009.csv.gz", "us_counties.csv")
    )
    task = {"kind": "forecast", "origins": [2009], "horizon": 1, "truth": new}
    rows = run(old, task, "auto").forecasts.query("model == 'auto'")
    held = rows["actual"].between(rows["lo_80"], rows["hi_80"])
    by_size = held.groupby(pd.cut(rows["forecast"], [0, 5e3, 2e4, 1e5, 1e8]), observed=True).mean()
    assert by_size.between(0.7, 0.9).all()


class Sure(popbench.Model):
    """No change, with a range of no width."""

    name = "sure"

    def predict(self, history, years):
        same = np.full(len(years), history.population[-1])
        return popbench.Prediction(same, intervals={80: (same, same), 95: (same, same)})


class Widened(Sure):
    """The same, for popbench to widen."""

    name = "widened"
    widen_for_revision = True


LINE = tidy(range(2005, 2021), A=range(100_000, 116_000, 1000))
LINE = LINE.assign(births=2000, deaths=1000, net_migration=0)
NEXT_YEAR = {"kind": "projection", "to": 2021}


@pytest.mark.parametrize("model", ["birth_death_migration", "arima", "ets", Widened])
def test_a_models_own_range_allows_for_chance_and_for_revision(model):
    if model in ("arima", "ets"):
        pytest.importorskip("statsforecast")
    # Off the line by a little, so that the figures do not look filled in.
    table = LINE.assign(population=LINE["population"] + [3, 0] * 8)
    count, estimate = (run(table, NEXT_YEAR, model, revision=percent) for percent in (0, 10))
    # Chance is 3 births and deaths for each 100 persons. Revision is 2.29 medians, 6% more a year.
    chance, revision = 1.2816 * np.sqrt(0.03 / 115_000), 0.1 * 2.29 * 1.06
    for result, margin in ((count, chance), (estimate, np.hypot(chance, revision))):
        (row,) = result.forecasts.itertuples()
        assert np.log(row.hi_80 / row.forecast) == pytest.approx(margin, rel=0.01)
        assert np.log(row.forecast / row.lo_80) == pytest.approx(margin, rel=0.01)
    said = estimate.metadata["tasks"][0]["ranges"]
    assert "own estimate of its errors, and for a later revision" in said


PUBLISHED = tidy([2021], A=[115_000]).assign(lo_80=115_000, hi_80=115_000)


@pytest.mark.parametrize("model", [Sure, {"forecasts": PUBLISHED, "origin": 2020}])
def test_a_range_that_is_left_as_given_is_not_said_to_allow_for_revision(model):
    result = run(LINE, NEXT_YEAR, model, revision=10)
    assert result.forecasts["hi_80"].tolist() == [115_000]
    assert "Nothing is added for a later revision" in " ".join(str(result).split())


def test_the_sentence_is_that_of_the_recommended_model():
    source = {"source": LINE, "revision": 10}
    experiment = {"data": source, "models": [Sure, "linear"], "tasks": [NEXT_YEAR], "peers": "none"}
    (task,) = popbench.run(experiment).metadata["tasks"]
    assert task["advice"]["recommended"] == "linear"
    assert "past forecasts, and for a later revision" in task["ranges"]
