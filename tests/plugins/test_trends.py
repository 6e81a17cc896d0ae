import numpy as np
import pandas as pd
import pytest
from one_series import DECADES, between, outcome, project, table
from pytest import approx

import popbench

WOBBLY = [1000, 1030, 1045, 1090, 1100, 1150, 1155, 1190, 1240, 1245]


def estimates(model, data, **task):
    experiment = {"data": data, "models": [model], "tasks": [{"name": "task", **task}]}
    return popbench.run(experiment).forecasts.set_index(["series", "year"])["forecast"]


@pytest.mark.parametrize(
    ("population", "in_2030"),
    [([100, 1, 300], 400), ([400, 999, 100], 50), ([0, 5, 20], 30), ([40, 9, 0], 0), ([0] * 3, 0)],
    ids=["growing", "shrinking", "from zero", "to zero", "empty"],
)
def test_lin_exp_is_linear_if_growing_and_exponential_if_shrinking(population, in_2030):
    fit = project("lin_exp", [2000, 2003, 2020], population)
    assert fit.status == "ok"
    assert fit.forecast[2030] == approx(in_2030)


def test_lin_exp_reports_only_the_parameters_of_the_branch_taken():
    growing, shrinking = (project("lin_exp", [2000, 2010], y) for y in ([100, 200], [200, 100]))
    assert growing.value.dropna().to_dict() == approx({"p0": 100, "slope": 10})
    assert shrinking.value.dropna().to_dict() == approx({"p0": 200, "r": -np.log(2) / 10})


def test_lin_exp_joins_each_pair_of_censuses_by_its_own_rule():
    source = {"source": table(DECADES, [100, 400, 100, 0]), "strays": "keep"}
    fit = outcome("lin_exp", source, {"kind": "intercensal", "censuses": DECADES})
    assert fit.forecast[[1995, 2005, 2015]].tolist() == approx([250, 200, 50])


def smoothed_by_hand(y, alpha, beta, phi):
    """The textbook recursion for yearly data: the last level and slope, and the squared errors."""
    level, slope, squared = y[1], y[1] - y[0], 0.0
    for value in y[2:]:
        expected = level + phi * slope
        squared += (value - expected) ** 2
        new_level = alpha * value + (1 - alpha) * expected
        level, slope = new_level, beta * (new_level - level) + (1 - beta) * phi * slope
    return level, slope, squared


def test_damped_trend_on_yearly_data_is_the_textbook_recursion():
    settings = {"alpha": 0.7, "beta": 0.3, "phi": 0.9}
    level, slope, _ = smoothed_by_hand(WOBBLY, **settings)
    fit = project({"model": "damped_trend", **settings}, range(2001, 2011), WOBBLY)
    assert fit.forecast.to_numpy() == approx(level + slope * np.cumsum(0.9 ** np.arange(1, 11)))


def test_damped_trend_chooses_the_settings_that_predicted_best():
    fit = project({"model": "damped_trend", "alpha": 1, "beta": 0.25}, range(2001, 2011), WOBBLY)
    errors = {
        phi: smoothed_by_hand(WOBBLY, 1, 0.25, phi)[2] for phi in (0.8, 0.85, 0.9, 0.95, 0.98)
    }
    assert fit.value["phi"] == min(errors, key=errors.get)


def test_damped_trend_finds_the_yearly_damping_from_uneven_dates():
    def path(year):
        return 5000 - 4000 * 0.9 ** (np.asarray(year) - 1963)

    years = [1963, 1970, 1971, 1984, 1991]
    fit = project("damped_trend", years, path(years))
    assert fit.value["phi"] == 0.9
    assert fit.forecast.to_numpy() == approx(path(fit.forecast.index))


def test_damped_trend_without_damping_extends_a_line_in_calendar_time():
    fit = project({"model": "damped_trend", "phi": 1}, [1963, 1991], [100, 156], ahead=15)
    assert fit.forecast[2006] == approx(186)


def test_damped_trend_treats_a_series_alike_alone_and_in_a_ragged_panel():
    short = table([1995, 2001, 2008], [700, 500, 450], "B")
    both = pd.concat([table(range(2001, 2011), WOBBLY), short])
    alone, together = (
        estimates("damped_trend", data, kind="projection", to=2020)["B"] for data in (short, both)
    )
    assert together.to_numpy() == approx(alone.to_numpy())


def test_damped_trend_refuses_a_growing_trend():
    with pytest.raises(popbench.InputError, match="phi must be above 0 and at most 1"):
        project({"model": "damped_trend", "phi": 1.2}, DECADES, WOBBLY[:4])


def test_pchip_is_geometric_when_growth_is_steady():
    fit = between("pchip", [1990, 2000, 2020], [100, 200, 800])
    assert fit.forecast.to_numpy() == approx(100 * 2 ** ((fit.forecast.index - 1990) / 10))


def test_pchip_is_the_hermite_cubic_and_never_overshoots():
    fit = between("pchip", DECADES, [100, 100, 900, 900])
    # The slope is zero at both ends of the rise, which leaves 3 s² - 2 s³ of it after a share s.
    assert fit.forecast[2002] == approx(100 * 9 ** (3 * 0.2**2 - 2 * 0.2**3))
    assert fit.forecast[[1995, 2015]].tolist() == approx([100, 900])


def test_pchip_follows_each_series_own_censuses():
    data = pd.concat([table(DECADES, [1, 2, 4, 8]), table([1990, 2020], [8000, 1000], "B")])
    found = estimates("pchip", data, kind="intercensal", censuses=DECADES)
    assert (found["A", 2005], found["B", 2005]) == approx((2**1.5, 1000 * 2**1.5))


def test_pchip_declines_a_zero():
    assert "zero in 2000" in between("pchip", [1990, 2000, 2010], [10, 0, 10]).message
