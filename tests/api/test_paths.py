"""Simulated paths: their ranges, their totals' ranges, and the score of a whole distribution."""

from statistics import NormalDist

import numpy as np
import pytest
from tools import board, forecast, given, tidy

import popbench

DATA = tidy(range(2000, 2011), A=[1000] * 11, B=[2000] * 11)
NORMAL = np.array([NormalDist().inv_cdf((n + 0.5) / 1000) for n in range(1000)])


class Drawn(popbench.PanelModel):
    """Each place errs by 5% of its size, with the others or against them."""

    name = "drawn"

    def __init__(self, together: bool = True):
        self.sign = np.array([1, 1 if together else -1])[:, None]

    def predict_panel(self, panel, years):
        last = panel.last_population[:, None] * np.ones(years.shape)
        paths = last * (1 + 0.05 * NORMAL[:, None, None] * self.sign)
        return popbench.Prediction(last, paths=paths)


class OneAtATime(popbench.Model):
    name = "one_at_a_time"

    def predict(self, history, years):
        last = np.full(len(years), history.population[-1])
        return popbench.Prediction(last, paths=last * (1 + 0.05 * NORMAL[:, None]))


@pytest.mark.parametrize(
    ("model", "deviation"),
    [
        ({"model": Drawn}, 150),
        ({"model": Drawn, "together": False}, 50),
        ({"model": OneAtATime}, 150),
    ],
)
def test_ranges_come_from_paths_and_a_totals_from_their_sums(projected, model, deviation):
    result, _ = projected(DATA, 2012, model)
    area, total = result.forecasts.iloc[0], result.aggregates.iloc[-1]
    assert area[["lo_80", "hi_95"]].tolist() == pytest.approx([1000 - 64.1, 1000 + 98], abs=0.5)
    assert total["hi_80"] - 3000 == pytest.approx(1.2816 * deviation, rel=0.01)


def test_a_control_scales_the_paths_too(projected):
    result, _ = projected(DATA, 2012, Drawn, control=tidy([2012], Total=[3300]))
    assert result.aggregates.iloc[-1]["hi_80"] == pytest.approx(1.1 * (3000 + 1.2816 * 150), abs=2)


def test_crps_is_that_of_the_normal_distribution_from_paths_or_from_limits():
    data = tidy([2000, 2010, 2020], A=[1000, 1000, 1050], B=[2000, 2000, 2100])
    ranged = given("ranged", 2010, [2020], A=[1000], B=[2000])
    table = ranged["forecasts"]
    for name, z in {"lo_80": -1.28155, "hi_80": 1.28155, "lo_95": -1.96, "hi_95": 1.96}.items():
        table[name] = table["population"] * (1 + 0.05 * z)
    # Gneiting and Raftery's closed form, for a miss of one standard deviation.
    unit = NormalDist()
    expected = 100 * 50 * (2 * unit.cdf(1) - 1 + 2 * unit.pdf(1) - np.pi**-0.5) / 1050
    scores = board(forecast(data, [Drawn, ranged], [2010], 10, metrics=["crps"]))["crps"]
    assert scores.tolist() == pytest.approx([expected] * 2, rel=0.005)


def test_paths_with_the_draws_last_are_a_failure_that_says_so(projected):
    class Sideways(OneAtATime):
        def predict(self, history, years):
            return popbench.Prediction(np.ones(len(years)), paths=np.ones((len(years), 50)))

    result, _ = projected(DATA, 2015, Sideways)
    assert "draws on the first axis" in result.fits["message"][0]
