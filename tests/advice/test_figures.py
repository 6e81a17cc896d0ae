"""The figures behind a recommendation: what each is, and what chance allows."""

import numpy as np
import pytest
from tools import tidy

import popbench

approx = pytest.approx
YEARS = np.arange(1960, 2021)
OUTLOOK = {"name": "outlook", "kind": "projection", "to": 2030}
NEAR = {"name": "near", "kind": "forecast", "origins": [2015], "horizon": 1}
FAR = {"name": "far", "kind": "forecast", "origins": [2000], "horizon": 20}


def growing(*rates):
    places = {f"P{n}": 1e7 * np.exp(rate * (YEARS - 1960)) for n, rate in enumerate(rates)}
    return tidy(YEARS, **places)


HOME = tidy(YEARS, Home=1e7 * np.exp(0.02 * (YEARS - 1960)))


class Steady(popbench.Model):
    name = "steady"

    def __init__(self, rate: float, bend: float = 0.0, width: float = 0.0):
        self.rate, self.bend, self.width = rate, bend, width

    def predict(self, history, years):
        ahead = years - history.year[-1]
        made = history.population[-1] * np.exp(self.rate * ahead + self.bend * ahead**2)
        limits = made / (1 + self.width), made * (1 + self.width)
        return popbench.Prediction(made, {80: limits, 95: limits} if self.width else {})


def run(peers, tasks=(OUTLOOK,), **models):
    listed = [{"model": Steady, "label": label, **options} for label, options in models.items()]
    experiment = {"data": HOME, "peers": peers, "models": listed, "tasks": list(tasks)}
    return popbench.run(experiment, jobs=1)


def test_each_figure_is_what_its_name_says():
    slow, fast = {"rate": 0.01}, {"rate": 0.024}
    result = run(growing(*[0.02] * 6), [NEAR, FAR, OUTLOOK], slow=slow, twin=slow, fast=fast)
    advice = result.advice.set_index("model")
    own = 100 * (1 - np.exp(-0.01 * np.r_[1, 1:21])).mean()
    peers = 100 * (1 - np.exp(-0.1))
    weight = result.record.tasks[2].advice.own_weight
    assert 0 < weight < 0.2
    figures = advice.loc["slow", ["own_error", "peers_error", "error"]].tolist()
    assert figures == approx([own, peers, peers ** (1 - weight) * own**weight], rel=1e-4)
    assert advice["rank"].to_dict() == {"fast": 1, "slow": 2, "twin": 2}
    assert result.peers.set_index("model")["peers_error"].equals(advice["peers_error"])
    pair = result.wins.set_index(["task", "model", "rival"]).loc["outlook", "slow", "fast"]
    assert pair["gap"] == approx(peers - 100 * (np.exp(0.04) - 1), rel=1e-4)


def test_the_peers_tell_a_clear_lead_from_chance():
    peers = growing(*np.linspace(0.01, 0.03, 20))
    result = run(peers, right={"rate": 0.02}, close={"rate": 0.021}, poor={"rate": 0.05})
    tied = result.advice.set_index("model")["tied_with_leader"]
    assert tied.to_dict() == {"right": True, "close": True, "poor": False}
    pairs = result.wins.query("rival == 'right'").set_index("model")
    assert (pairs["p_adjusted"] < 0.05).to_dict() == {"close": False, "poor": True}
    assert (pairs["gap_lo"] > 0).to_dict() == {"close": False, "poor": True}


def test_ranges_that_hold_half_of_the_peers_are_flagged():
    # The peers are as far above the place as below it, so both halves weigh alike.
    peers = growing(*[0.02] * 4, 0.0195, 0.0205, 0.0195, 0.0205)
    result = run(peers, narrow={"rate": 0.02, "width": 0.002}, wide={"rate": 0.021, "width": 0.1})
    coverage = result.advice.set_index("model")["peers_coverage_80"]
    assert coverage.to_dict() == approx({"narrow": 50, "wide": 100}, abs=0.5)
    note = result.notes.query("code == 'narrow_ranges'")
    assert note["severity"].item() == "warning"
    assert "narrow (50%)." in note["text"].item()


def test_a_range_from_the_places_own_past_is_tried_on_the_peers():
    # In ten years the model misses the place by 20%, and each peer by 10% or by 80%.
    for rates, share in (([0.03, 0.05], 100), ([-0.04, 0.12], 0)):
        alike = run(growing(*rates * 3), fast={"rate": 0.04})
        assert alike.advice["peers_coverage_80"].item() == approx(share)


def test_narrow_ranges_are_flagged_in_a_back_test_too():
    models = [{"model": Steady, "rate": 0.02, "width": 0.002}]
    data = growing(*[0.02] * 12, *[0.03] * 13)
    notes = popbench.run({"data": data, "models": models, "tasks": [NEAR]}, jobs=1).notes
    assert "steady (48%)" in notes.query("code == 'narrow_ranges'")["text"].item()


@pytest.mark.parametrize(("spread", "near"), [(0.02, "late"), (0.0, "early")])
def test_the_model_changes_between_horizons_only_on_a_clear_gap(spread, near):
    # The first is right at 5 years, and the second at 20.
    models = {"early": {"rate": 0.0175, "bend": 0.0005}, "late": {"rate": 0.024, "bend": -0.0002}}
    tasks = [OUTLOOK | {"name": str(to), "to": to} for to in (2025, 2040)]
    result = run(growing(*(0.02 + spread * np.linspace(-1, 1, 11))), tasks, **models)
    assert result.advice.query("rank == 1")["model"].tolist() == ["early", "late"]
    assert result.leaderboard.query("recommended")["model"].tolist() == [near, "late"]
    assert ("one_model_kept" in set(result.notes["code"])) == (near == "late")


def test_a_model_that_follows_assumptions_is_not_run_on_the_peers():
    class Assumed(Steady):
        name, follows_assumptions = "assumed", True

    result = run(growing(*[0.02] * 6), free={"rate": 0.01}, given={"model": Assumed, "rate": 0.02})
    assert result.peers.set_index("model")["scored"].to_dict() == {"free": 18, "given": 0}
