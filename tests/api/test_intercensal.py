import pandas as pd
import pytest
from tools import tidy

import popbench

approx = pytest.approx
THREE = tidy([1990, 2000, 2010], A=[100_000, 400_000, 450_000])


def estimates(data, **options):
    return popbench.intercensal(data, **options).set_index("year")["population"]


def dated(**counts):
    days = [day.strip("_").replace("_", "-") for day in counts]
    return pd.DataFrame({"date": days, "population": list(counts.values())})


@pytest.mark.parametrize(
    "model", [None, "pchip", "linear", "exponential", "exponential_regression", "gompertz"]
)
def test_every_year_is_given_and_every_count_is_met(model):
    found = estimates(THREE, model=model)
    assert list(found.index) == list(range(1990, 2011))
    assert list(found[[1990, 2000, 2010]]) == [100_000, 400_000, 450_000]
    assert found[1999] < 400_000 < found[2001] < 430_000


@pytest.mark.parametrize(
    ("model", "mid"), [("exponential", 200_000), ("linear_regression", 250_000)]
)
def test_a_curve_is_applied_between_each_pair_of_neighbours(model, mid):
    assert estimates(THREE, model=model)[1995] == mid


def test_exact_census_dates():
    censuses = dated(_1991_11_26=1000, _2006_03_21=2000)
    assert list(estimates(censuses).index) == list(range(1992, 2006))
    assert estimates(censuses, model="exponential")[2000] == 1516
    assert estimates(censuses, model="linear")[2000] in (1600, 1601)


def test_by_default_a_zero_is_met_with_a_straight_line_and_it_says_so(capsys):
    found = estimates(tidy([1990, 2000, 2010], A=[0, 100, 400]), notes=True)
    assert list(found[[1995, 2005]]) == [50, 200]
    assert "straight line" in capsys.readouterr().err


def test_a_chosen_model_that_declines_leaves_the_rows_empty(capsys):
    found = estimates(tidy([1990, 2000, 2010], A=[0, 100, 400]), model="geometric")
    assert found[[1995, 2005]].isna().tolist() == [True, False]
    assert "zero in 1990" in capsys.readouterr().err


def test_das_guptas_formula():
    censuses = dated(_2000_04_01=1_000_000, _2010_04_01=1_300_000)
    earlier = tidy(range(2000, 2011), population=[1_005_000 + 20_000 * n for n in range(11)])
    expected = [(1_005_000 + 20_000 * n) * (1.3 / 1.2) ** ((n + 0.25) / 10) for n in range(10)]
    assert list(estimates(censuses, postcensal=earlier)) == approx(expected, rel=1e-4)


@pytest.mark.parametrize("later", [[121_000, 131_000, 141_000], [131_000, 141_000, 151_000]])
def test_estimates_that_run_through_a_census_whether_or_not_they_restart_from_it(later):
    censuses = dated(_2000_07_01=81_000, _2003_07_01=121_000, _2006_07_01=161_000)
    earlier = tidy(range(2001, 2007), population=[91_000, 101_000, 111_000, *later])
    found, opening = estimates(censuses, postcensal=earlier), later[0] - 10_000
    assert found[2002] == approx(101_000 * (121 / 111) ** (2 / 3), rel=1e-3)
    bent = (121_000 / opening) ** (2 / 3) * (161_000 / later[2]) ** (1 / 3)
    assert found[2004] == approx(later[0] * bent, rel=1e-3)


def test_next_to_a_zero_the_error_of_closure_is_spread_in_equal_steps():
    earlier = tidy(range(2001, 2005), A=[100, 100, 100, 100])
    found = estimates(tidy([2000, 2004], A=[100, 0]), postcensal=earlier, strays="keep")
    assert list(found) == [100, 75, 50, 25, 0]


def test_the_census_bureaus_own_revision(shared):
    files = shared / "data"
    ours = popbench.intercensal(
        files / "us_states_censuses.csv", postcensal=files / "us_states_postcensal.csv"
    )
    official = pd.read_csv(files / "us_states_intercensal.csv", dtype={"series": str})
    assert list(ours["series"]) == list(official["series"])
    assert (ours["population"] / official["population"] - 1).abs().median() <= 0.0006


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (tidy([2006], A=[5]), {}, "at least two censuses"),
        (THREE.iloc[:2], {"model": "logistic"}, "needs at least 3 observations"),
        (THREE, {"model": "auto"}, "not intercensal tasks"),
        (THREE, {"postcensal": tidy([1991, 1992], A=[110_000, 120_000])}, "stop in 1992"),
        (THREE, {"postcensal": tidy([1995, 2000], A=[250, 390])}, "Give them in persons"),
        (THREE, {"postcensal": tidy([1995], X=[5], Y=[6])}, "same codes or names"),
    ],
)
def test_what_cannot_be_done_is_explained(data, options, message):
    with pytest.raises(popbench.InputError, match=message):
        popbench.intercensal(data, **options)


@pytest.mark.parametrize("later", [[1100], [1200], [1200, 1210, 1220]])
def test_values_that_restart_from_the_last_census_do_not_hide_the_error(later):
    earlier = tidy(range(2001, 2010 + len(later)), A=[*range(1010, 1100, 10), *later])
    found = estimates(tidy([2000, 2010], A=[1000, 1200]), postcensal=earlier)
    assert found[2009] == round(1090 * (1200 / 1100) ** 0.9)


def test_estimates_that_already_meet_the_census_are_unchanged():
    counts = [round(100_000 * 1.03**n) for n in range(11)]
    censuses, earlier = tidy([2000, 2010], A=counts[::10]), tidy(range(2000, 2011), A=counts)
    assert list(estimates(censuses, postcensal=earlier)) == counts


DECADES = tidy([2000, 2010, 2020], A=[1000, 1200, 1500])


def stopping_in(year, later):
    """Estimates that gain 30 a year from the first census, and then those from 2011 on."""
    years = [*range(2001, year + 1), *range(2011, 2021)]
    return tidy(years, A=[*range(1030, 1001 + 30 * (year - 2000), 30), *later])


@pytest.mark.parametrize("later", [range(1220, 1420, 20), range(1330, 1630, 30)])
def test_later_estimates_do_not_excuse_a_long_gap_before_a_census(later):
    with pytest.raises(popbench.InputError, match=r"stop in 2004, .* census of 2010"):
        estimates(DECADES, postcensal=stopping_in(2004, later))


def test_estimates_that_are_extended_to_an_earlier_census_are_said_to_be(capsys):
    found = estimates(DECADES, postcensal=stopping_in(2008, range(1220, 1420, 20)), notes=True)
    assert found[2005] == round(1150 * (1200 / 1300) ** 0.5)
    assert "extended to the census day" in capsys.readouterr().err


def test_five_yearly_estimates_may_step_over_a_census(capsys):
    found = estimates(DECADES[:2], postcensal=tidy([2002, 2007, 2012], A=[1060, 1210, 1360]))
    assert found[2005] == round(1150 * (1200 / 1300) ** 0.5)
    assert "extended" not in capsys.readouterr().err
