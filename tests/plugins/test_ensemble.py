import pytest
from tools import forecast, given, tidy

import popbench

DATA = tidy([1990, 2000, 2010], A=[100, 200, 350])


@pytest.mark.parametrize(("combine", "expected"), [("mean", 24), ("median", 4), ("trimmed", 5)])
def test_the_three_averages(combine, expected):
    members = [given(f"M{value}", 2000, [2010], A=[value]) for value in (104, 1, 2, 4, 9)]
    labels = [member["label"] for member in members]
    models = [{"model": "ensemble", "members": labels, "combine": combine}, *members]
    assert forecast(DATA, models, [2000], 10).forecasts["forecast"].iloc[0] == expected


def test_members_in_the_run_are_not_fitted_again():
    calls = []

    class Counted(popbench.Model):
        name = "counted"

        def predict(self, history, years):
            calls.append(history.series)
            return 100

    models = [Counted, {"model": "ensemble", "members": [Counted, "linear"]}]
    assert list(forecast(DATA, models, [2000], 10).forecasts["forecast"]) == [100, 200]
    assert calls == ["A"]


def test_a_members_failure_is_not_papered_over():
    result = forecast(DATA, [{"model": "ensemble", "members": ["linear", "logistic"]}], [2000], 10)
    assert result.forecasts["forecast"].isna().all()
    assert "logistic was skipped: needs at least 3" in result.fits["message"].item()
