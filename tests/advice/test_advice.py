"""Peers, and the model that is recommended for a projection."""

import numpy as np
import pandas as pd
import pytest
from tools import tidy

import popbench
from popbench._report.wording import as_supported

YEARS = np.arange(1960, 2021)
TEN_AHEAD = {"name": "outlook", "kind": "projection", "to": 2030}
OWN = {"name": "own", "kind": "forecast", "origins": [2010, 2015], "horizon": 2}


def growing(size, rate):
    return np.round(size * np.exp(rate * (YEARS - 1960)))


def straight(size, step):
    return size + step * (YEARS - 1960)


GEOMETRIC_PEERS = tidy(YEARS, **{f"P{n}": growing(9e4 + 917 * n, 0.02) for n in range(8)})
STRAIGHT_PLACE = tidy(YEARS, Home=straight(100_000, 3_000))


def run(models, data=STRAIGHT_PLACE, peers=GEOMETRIC_PEERS, tasks=(OWN, TEN_AHEAD), **keys):
    experiment = {"data": data, "peers": peers, "models": models, "tasks": list(tasks), **keys}
    return popbench.run(experiment)


def recommended(result):
    return result.leaderboard.query("recommended")[["task", "model"]].values.tolist()


class Oracle(popbench.Model):
    name = "zz_stranger"

    def predict(self, history, years):
        return history.population[-1] * np.exp(0.02 * (years - history.year[-1]))


class Rocket(Oracle):
    name = "rocket"

    def predict(self, history, years):
        return history.population[-1] * np.exp(0.3 * (years - history.year[-1]))


class Local(popbench.Model):
    name = "local"

    def predict(self, history, years):
        if history.series != "Home":
            raise popbench.SkipSeries("it knows one place only")
        return history.population[-1] + 3_000 * (years - history.year[-1])


def test_the_peers_outweigh_a_short_record_and_a_strangers_model_can_win():
    result = run(["naive", "linear", Oracle])
    assert recommended(result) == [["outlook", "zz_stranger"]]
    assert result.leaderboard.query("task == 'own'")["model"].iloc[0] == "linear"
    assert "linear did best on Home's own record" in " ".join(repr(result).split())
    assert set(result.forecasts["series"]) == {"Home"}


def test_peers_are_scored_at_the_horizon_of_the_projection():
    peers = run(["naive", Oracle], metrics=["mape", "malpe"]).peers
    added = ["task", "peers_error"]
    assert list(peers) == ["model", "horizon", "rank", "mape", "malpe", "scored", "failed", *added]
    naive = peers.set_index("model").loc["naive"]
    assert naive["mape"] == pytest.approx(100 * (1 - np.exp(-0.2)), abs=0.01)
    assert naive[["horizon", "rank", "scored", "failed"]].tolist() == [10, 2, 3 * 8, 0]


def test_without_peers_the_own_record_decides():
    result = run(["naive", "linear", Oracle], peers="none")
    assert recommended(result) == [["outlook", "linear"]]
    assert result.peers.empty


def test_a_projection_alone_is_back_tested_for_its_advice():
    result = run(["naive", "linear"], peers="none", tasks=[TEN_AHEAD])
    assert recommended(result) == [["outlook", "linear"]]


def test_nothing_after_the_origin_has_a_say():
    def changed(table):
        return table.assign(population=table["population"] * np.where(table["year"] > 2000, 3, 1))

    cut = {**TEN_AHEAD, "train": [1960, 2000], "to": 2010}
    own = {**OWN, "origins": [1990, 1998, 2005], "horizon": 5}
    first, second = (
        run(
            ["naive", "linear", Oracle], change(STRAIGHT_PLACE), change(GEOMETRIC_PEERS), [own, cut]
        )
        for change in (pd.DataFrame.copy, changed)
    )
    assert first.metadata["tasks"][1]["advice"] == second.metadata["tasks"][1]["advice"]
    pd.testing.assert_frame_equal(first.peers, second.peers)


@pytest.mark.parametrize(("size", "winner"), [(1e3, "linear"), (1e8, "geometric")])
def test_peers_of_a_like_size_weigh_more(size, winner):
    small = {f"S{n}": straight(1000 + 37 * n, 40) for n in range(6)}
    large = {f"L{n}": growing(1e8 + 3e6 * n, 0.025) for n in range(6)}
    home = tidy(YEARS, Home=np.round((growing(size, 0.02) + straight(size, size / 25)) / 2))
    result = run(["linear", "geometric"], home, tidy(YEARS, **small, **large), [TEN_AHEAD])
    assert recommended(result) == [["outlook", winner]]


def test_a_place_with_censuses_is_compared_with_peers_seen_as_seldom():
    class Annual(popbench.Model):
        name = "annual"

        def predict(self, history, years):
            assert np.diff(history.year).min() == 10
            return np.full(len(years), history.population[-1])

    censuses = STRAIGHT_PLACE[STRAIGHT_PLACE["year"] % 10 == 0]
    assert run([Annual], censuses, tasks=[TEN_AHEAD]).peers["failed"].item() == 0


@pytest.mark.parametrize(("horizon", "winner"), [(5, "local"), (2, "zz_stranger")])
def test_a_model_that_cannot_run_on_peers_is_judged_on_its_own_record(horizon, winner):
    result = run([Oracle, Local], tasks=[{**OWN, "horizon": horizon}, TEN_AHEAD])
    assert recommended(result) == [["outlook", winner]]
    assert "local cannot run on the other places" in " ".join(repr(result).split())


def test_a_model_that_explodes_on_the_peers_is_marked():
    advice = run(["naive", "linear", Rocket]).metadata["tasks"][1]["advice"]
    marks = {row["model"]: row["unstable"] for row in advice["models"]}
    assert marks == {"naive": None, "linear": None, "rocket": "explodes"}


@pytest.mark.parametrize(("series", "has_peers"), [(1, True), (30, False)])
def test_the_world_is_the_default_for_few_series_only(series, has_peers):
    data = tidy([2000, 2010, 2020], **{f"A{n}": [900 + n, 1010 + n, 1100] for n in range(series)})
    result = run(["naive", "linear"], data, None, [TEN_AHEAD])
    assert (len(result.peers) > 0) == has_peers
    assert len(recommended(result)) == 1


def test_a_country_is_no_peer_of_itself_and_has_the_uns_figure_beside_it():
    nigeria, task = {"source": "world", "series": ["NGA"]}, {**TEN_AHEAD, "to": 2050}
    result = run(["linear"], nigeria, None, [task], yardstick="un_projection")
    stranger = run(["linear"], tidy(YEARS, Home=growing(4e7, 0.026)), None, [task])
    assert stranger.peers["scored"].item() - result.peers["scored"].item() == 2
    said = " ".join(repr(result).split())
    assert "UN World Population Prospects 2024, medium variant, gives 359 million" in said
    assert "The data end in 2020. To run on today's" in said


def test_a_namesake_of_another_size_gets_no_yardstick():
    state = tidy([2000, 2010, 2020], Georgia=[8_200_000, 9_700_000, 10_700_000])
    assert run(["linear"], state, "none", [TEN_AHEAD], yardstick="un_projection").yardstick.empty


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ((942_499, 881_000, 1_012_000), ("940,000", "880,000 to 1.01 million")),
        ((365.4e6, 281e6, 476e6), ("370 million", "280 to 480 million")),
        ((12_345, 12_300, 12_391), ("12,340", "12,300 to 12,390")),
        ((48, 31, 66), ("48", "31 to 66")),
        ((942_499, np.nan, np.nan), ("942,000", "")),
    ],
)
def test_prose_keeps_only_the_digits_that_the_range_supports(figures, words):
    assert as_supported(*figures) == words


def test_projections_from_different_years_each_have_their_own_rows_of_peers(tmp_path):
    peers = GEOMETRIC_PEERS.assign(population=lambda t: t["population"].where(t["year"] <= 1990))
    peers = peers.ffill()  # They grow by 2% a year until 1990, and then stand still.
    early = {"name": "early", "kind": "projection", "train": [1960, 1990], "to": 2000}
    result = run(["naive"], peers=peers, tasks=[early, TEN_AHEAD, TEN_AHEAD | {"name": "again"}])
    assert result.peers.set_index("task")["mape"].to_dict() == pytest.approx(
        {"early": 100 * (1 - np.exp(-0.2)), "outlook": 0, "again": 0}, abs=0.01
    )


def test_the_only_model_that_could_be_tested_is_not_called_the_best():
    censuses = tidy([2000, 2010, 2020], Home=[1000, 1200, 1400])
    holdout = {"kind": "forecast", "origins": [2000], "horizon": 10}
    result = run(["naive", "geometric"], censuses, tasks=[holdout, TEN_AHEAD])
    assert recommended(result) == [["outlook", "geometric"]]
    assert "best on" not in " ".join(str(result).split())


def test_a_lead_that_could_be_chance_is_said_to_be():
    # Half of the places go on gaining 10 a year, and the others stop.
    places = {f"P{n}": [980, 990, 1000, 1010 if n % 2 else 1000] for n in range(9)}
    tasks = [{"kind": "forecast", "origins": [2002], "horizon": 1}, TEN_AHEAD]
    result = run(["naive", "linear"], tidy(range(2000, 2004), **places), "none", tasks)
    assert "Its lead over linear could be chance." in " ".join(str(result).split())
