"""What a command delivers, an experiment can score and replay."""

import json

import pandas as pd
import pytest
from tools import command, forecast, given, tidy

import popbench

DISTRICTS = tidy([2001, 2011, 2021], East=[47_950, 55_310, 61_020], Port=[90_120, 89_300, 86_750])
FIVE_DATES = tidy(range(1980, 2001, 5), A=[100_000, 125_000, 144_000, 150_000, 169_000])


def test_a_controlled_projection_replays_from_its_own_record(tmp_path):
    DISTRICTS.to_csv(tmp_path / "districts.csv", index=False)
    tidy([2030], All=[170_000]).to_csv(tmp_path / "control.csv", index=False)
    flags = [
        "--to",
        "2030",
        "--control",
        "control.csv",
        "--peers",
        "none",
        "--out",
        "r",
        "--title",
        "Plan",
    ]
    done = command("project", "districts.csv", *flags, cwd=tmp_path)
    assert (tmp_path / "r/projection.csv").read_text(encoding="utf-8") == done.stdout
    assert command("run", "r/run.json", "--out", "again", cwd=tmp_path).returncode == 0
    first, again = (popbench.read_result(tmp_path / name) for name in ("r", "again"))
    assert again.forecasts.query("year == 2030")["forecast"].sum() == 170_000
    pd.testing.assert_frame_equal(first.forecasts, again.forecasts)
    assert json.loads((tmp_path / "r/run.json").read_bytes())["name"] == "Plan"


def test_the_delivered_estimator_is_the_one_that_is_scored(tmp_path):
    def scored(**keys):
        task = {"kind": "intercensal", "censuses": [1980, 1990, 2000], **keys}
        result = popbench.run({"data": FIVE_DATES, "models": "exponential", "tasks": task})
        return result.forecasts["forecast"].tolist()

    geometric_means = [120_000, 156_000]
    censuses = FIVE_DATES[FIVE_DATES["year"] % 10 == 0]
    delivered = popbench.intercensal(censuses, model="exponential").set_index("year")
    assert delivered.loc[[1985, 1995], "population"].tolist() == geometric_means
    assert scored(closure=True) == pytest.approx(geometric_means)
    assert scored() != pytest.approx(geometric_means, rel=1e-3)

    rows = popbench.intercensal(FIVE_DATES, model="exponential", out=tmp_path)
    own = popbench.read_result(tmp_path).forecasts.query("task == 'back-test'")
    assert own.query("model == 'exponential'")["forecast"].tolist() == pytest.approx(
        geometric_means
    )
    assert "typically missed it by 4.0%" in rows.attrs["summary"]
    assert len(pd.read_csv(tmp_path / "estimates.csv")) == 21


def test_estimates_that_restart_on_the_census_day_are_revised():
    estimates = [50_000, 50_450, 51_100, 51_400, 52_050, 52_500, 53_200, 53_500, 54_100, 54_500]
    earlier = tidy(range(2011, 2024), A=[*estimates, 56_500, 57_000, 57_450])
    rows = popbench.intercensal(tidy([2011, 2021], A=[50_000, 56_500]), postcensal=earlier)
    # They would have reached 54,900, and nine tenths of the error of closure falls by 2020.
    assert rows.set_index("year")["population"][2020] == round(54_500 * (56_500 / 54_900) ** 0.9)


def test_an_option_reaches_the_model(tmp_path):
    tidy([1990, 2000, 2010], A=[100, 300, 320]).to_csv(tmp_path / "a.csv", index=False)
    flags = ["--to", "2020", "--peers", "none", "--model", "linear", "--option"]
    done = command("project", "a.csv", *flags, "history=10", cwd=tmp_path)
    assert done.stdout.splitlines()[-1].startswith("A,A,2020,340,")
    wrong = command("project", "a.csv", *flags, "histroy=10", cwd=tmp_path)
    assert "--option: 'histroy' is not an option of linear. Did you mean 'history'" in wrong.stderr


def test_origins_between_censuses_are_one_trial_each_census():
    data = tidy(range(1970, 2021, 10), A=[100, 120, 150, 170, 200, 210])
    result = forecast(data, ["naive", "linear"], list(range(1990, 2013)), 10)
    own = result.forecasts.query("model == 'linear'")
    assert own[["year", "horizon"]].values.tolist() == [[2000, 10], [2010, 10], [2020, 10]]
    assert result.leaderboard["skill_lo"].isna().all()


def monthly():
    dates = pd.date_range("2008-01-01", "2020-12-01", freq="MS")
    return pd.DataFrame(
        {"series": "A", "date": dates, "population": range(1000, 1000 + len(dates))}
    )


def test_two_origins_in_one_year_keep_their_days():
    wide = forecast(monthly(), ["naive"], ["2019-03-01", "2019-09-01"], 1).to_statsforecast()
    assert wide.groupby(wide["cutoff"].astype(str))["naive"].first().to_dict() == {
        "2019-03-01": 1134,
        "2019-09-01": 1140,
    }


@pytest.mark.parametrize(("origin", "status"), [("2010-01-01", "skipped"), ("2010-10-01", "ok")])
def test_a_forecast_made_later_in_the_origins_year_is_not_used(origin, status):
    wide = forecast(monthly(), ["linear"], ["2010-10-01"], 1).to_statsforecast()
    model = {"forecasts": popbench.from_statsforecast(wide)}
    assert forecast(monthly(), [model], [origin], 1).fits["status"].item() == status


def test_published_editions_between_censuses_are_each_scored():
    data = tidy([1990, 2000, 2010], A=[100, 110, 120])
    result = forecast(data, [given("M", 2005, [2010], A=[119])], [2000, 2005], 10)
    assert result.forecasts.dropna(subset="forecast")["origin"].tolist() == [2005]


def test_each_limit_is_named(tmp_path):
    with pytest.raises(popbench.InputError, match="at most 500 years"):
        popbench.project(DISTRICTS, 20400)
    with pytest.raises(popbench.InputError, match="501 dates are listed, and the limit is 500"):
        forecast(DISTRICTS, ["naive"], list(range(1500, 2001)), 10)
    (tmp_path / "deep.yaml").write_text("data: " + "[" * 41 + "]" * 41, encoding="utf-8")
    with pytest.raises(popbench.InputError, match="more than 40 deep, which is the limit"):
        popbench.run(tmp_path / "deep.yaml")


def test_a_tilde_is_the_home_folder_in_every_path(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    DISTRICTS.to_csv(tmp_path / "d.csv", index=False)
    popbench.project("~/d.csv", 2022, model="naive", peers="none", out="~/res")
    popbench.read_result("~/res").export("xlsx", "~/books")
    assert (tmp_path / "books/workbook.xlsx").is_file()
    assert not list(work.iterdir())
