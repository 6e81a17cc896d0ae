"""`tune: true`, and the caution on a plain list of settings."""

import numpy as np
import pytest
from tools import tidy

import popbench

YEARS = np.arange(1950, 2021)
TASK = {"kind": "forecast", "origins": [1985, 2015], "horizon": 5}


def slowing_in(year):
    """Growth of 3% a year, and then of 1%."""
    return tidy(YEARS, A=np.round(1e6 * np.exp(np.where(year >= YEARS, 0.03, 0.01).cumsum())))


class Steady(popbench.Model):
    name = "steady"

    def __init__(self, rate: float = 0.0, way: str = "up"):
        self.rate, self.way = rate, way

    def predict(self, history, years):
        if self.way == "broken":
            raise popbench.FitFailed("it is broken")
        rate = self.rate if self.way == "up" else -self.rate
        return history.population[-1] * np.exp(rate * (years - history.year[-1]))


TUNED = {"model": Steady, "rate": [0.01, 0.03], "tune": True}


def run(data, *models, task=TASK):
    return popbench.run({"data": data, "models": list(models), "tasks": [task]}, jobs=1)


def test_each_origin_has_its_own_choice_and_the_forecast_follows_it():
    result = run(slowing_in(1985), TUNED)
    assert result.leaderboard["model"].tolist() == ["steady"]
    chosen = result.parameters.set_index(["parameter", "origin"])["value"]
    assert chosen.to_dict() == {("rate", 1985): 0.03, ("rate", 2015): 0.01}
    last = result.forecasts.query("horizon == 5")
    assert np.log(last["forecast"] / last["baseline"]).tolist() == pytest.approx([0.15, 0.05])
    assert "picked_on_test" not in set(result.notes["code"])


def test_later_years_change_neither_the_choice_nor_the_range():
    task = {"kind": "projection", "train": [1950, 1985], "to": 2000}
    first, second = (
        popbench.run(
            {"data": slowing_in(year), "peers": "none", "models": [TUNED], "tasks": [task]}
        )
        for year in (1985, 2020)
    )
    assert first.parameters["value"].tolist() == second.parameters["value"].tolist() == [0.03]
    figures = ["forecast", "lo_80", "hi_80"]
    assert first.forecasts[figures].notna().all(axis=None)
    assert first.forecasts[figures].equals(second.forecasts[figures])


def test_a_setting_that_is_a_word_is_recorded_and_failing_does_not_win():
    model = {"model": Steady, "rate": 0.2, "way": ["broken", "down"], "tune": True}
    assert set(run(slowing_in(2020), model).parameters["parameter"]) == {"way=down"}


def test_a_history_and_a_member_can_be_tuned():
    bent = tidy(YEARS, A=100_000 + np.where(YEARS <= 1960, 100, 3000).cumsum())
    line = {"model": "linear", "history": [60, 3], "tune": True, "label": "line"}
    result = run(bent, line, {"model": "ensemble", "members": ["line"]})
    assert result.leaderboard["mape"].tolist() == pytest.approx([0, 0], abs=1e-9)
    chosen = result.parameters[result.parameters["parameter"].str.endswith("history")]
    assert set(zip(chosen["parameter"], chosen["value"], strict=True)) == {
        ("history", 3),
        ("linear.history", 3),
    }


def test_without_a_back_test_the_first_setting_is_used_and_said_to_be():
    data = tidy([2000, 2010, 2020], A=[1000, 1350, 1820])
    result = run(data, TUNED, task={"kind": "forecast", "origins": [2010], "horizon": 10})
    assert result.parameters["value"].tolist() == [0.01]
    assert "not_tuned" in set(result.notes["code"])


def test_a_plain_list_makes_an_entry_each_and_a_warning():
    result = run(slowing_in(1985), {"model": Steady, "rate": [0.01, 0.03]})
    assert len(result.leaderboard) == 2
    assert result.notes.query("code == 'picked_on_test'")["severity"].item() == "warning"


def test_tuning_needs_a_list():
    with pytest.raises(popbench.InputError, match="nothing to tune"):
        run(slowing_in(1985), {"model": "linear", "tune": True})
