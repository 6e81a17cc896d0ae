import io

import pandas as pd
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from popbench._cli.reproduce import reproduce
from popbench_plugins.oyamakin_2019 import Hyperbolic
from popbench_plugins.reproduce import figures

FIGURES_BY_PAPER = {
    "Opoku-Sarkodie et al. (2015)": 7 + 2 + 1 + 6 + 1,
    "Kerry et al. (2017)": 11,
    "Oyamakin and Osanyintupin (2019)": 8 + 10 + 24,
    "Ayinde (2019)": 3 + 4 + 3,
    "Attafuah et al. (2024)": 12 + 5 + 3 + 2,
}
# What each paper prints where it is wrong.
ERRATA = {
    "asymptote": 6.759e6,
    "first difference, 1970-1984": 928_668,
    "first difference, 1984-2000": 3_256_614.5,
    "second difference, 1960-1984": 73_420.63,
    "second difference, 1970-2000": 581_986.6,
    "third difference, 1960-2000": 50_856.6,
    "Malthus, 1973": 55_782_500,
    "regression, 1973": 54_899_720,
    "regression, 1983": 336_052_800,
    "regression, 2014": 169_930_800,
    "comparison table, Malthus model, 1994": 74_031_400,
    "comparison table, Malthus model, 2014": 170_560_700,
    "exponential AIC": 3.2584,
    "hyperbolic MSE": 0.2988,
    "growth in percent, case 2 (1991-2006), geometric": 3.20,
    "growth in percent, case 2 (1991-2006), exponential": 3.14,
    "growth in percent, case 3 (1963-2006), geometric": 1.09,
    "growth in percent, case 3 (1963-2006), exponential": 1.09,
    "growth in percent, case 3 (1963-2006), theta 0.5": -12.2,
    "growth in percent, case 3 (1963-2006), theta -0.5": 17.5,
    "exact solution, 1970": 56_131_844,
    "exact solution, 2017": 191_835_936,
    "exact solution, 2050": 398_507_704,
    "numerical solution, 2015": 182_201_964,
    "numerical solution, 2015, with the sign of equations 19 and 20": 182_201_964,
    "numerical solution, 2000, with x in years and h = 5": 122_876_724,
    "standard deviation from 24,658,823 at t = 1": 993.65,
    "standard deviation from 24,658,823 at t = 10": 1099.32,
    "2021, from the 2010 census": 30_867_837,
}
NEVER_PRINTED = {
    "Newton's cubic, 2010",
    "regression slope",
    "Malthus, 2036",
    "regression, 2036",
    *(f"relative error of the scheme after 50 years, {n} steps" for n in (5, 10, 20, 40)),
    "(birth + immigration) / (death + emigration)",
}


@pytest.fixture(scope="module")
def found():
    return figures().set_index("quantity")


def command(*arguments):
    app = typer.Typer()
    app.command()(reproduce)
    return CliRunner().invoke(app, arguments, env={"COLUMNS": "160"})


def test_every_figure_gets_its_expected_verdict(found):
    assert found["paper"].value_counts().to_dict() == FIGURES_BY_PAPER
    printed = found["printed"].notna()
    assert set(found.index[~printed]) == NEVER_PRINTED
    assert found.loc[printed & (found["verdict"] == "differs"), "printed"].to_dict() == ERRATA
    assert set(found.index[found["verdict"] != "matches"]) == NEVER_PRINTED | ERRATA.keys()
    assert set(found.index[~found["should_match"]]) == NEVER_PRINTED | ERRATA.keys()


@pytest.mark.parametrize(
    ("quantity", "right", "within"),
    [
        ("G", 6_759_495, 5),
        ("standard error of G", 37_379, 1),
        ("d", 0.0275352, 1e-7),
        ("standard error of d", 0.00060017, 1e-8),
        ("T", -0.0265703, 1e-6),
        ("standard error of T", 0.0087034, 1e-7),
        ("residual standard error", 151_806, 1),
        ("lambda from 1973 and 1983", 0.0282787, 1e-7),
        ("exponential p0", 38.84927, 1e-5),
        ("exponential, standard error of p0", 0.329321, 5e-6),
        ("hyperbolic p0", 41.146755, 1e-5),
        ("hyperbolic theta", -0.021556, 1e-6),
        ("hyperbolic, standard error of theta", 0.004499, 1e-6),
        ("hyperbolic AIC", -11.8755, 1e-4),
        ("mean from 24,658,823 at t = 10", 30_867_837, 1),
        ("kappa", 0.2111227, 1e-7),
    ],
)
def test_a_matching_figure_agrees_with_an_independent_calculation(found, quantity, right, within):
    assert found.loc[quantity, "computed"] == approx(right, abs=within)


def test_every_difference_has_a_cause(found):
    assert (found.loc[found["verdict"] == "differs", "note"] != "").all()


@pytest.mark.parametrize(
    ("quantity", "right", "within"),
    [
        ("asymptote", 254.4e6, 5e4),
        ("third difference, 1960-2000", 44.294234, 1e-6),
        ("Newton's cubic, 2010", 24_584_902, 1),
        ("Malthus, 1973", 54_226_000, 1),
        ("regression, 1973", 54_327_322, 1),
        ("regression, 1983", 71_903_400, 50),
        ("regression, 2014", 171_441_300, 50),
        ("regression slope", 0.0280296, 1e-7),
        ("Malthus, 2036", 322_054_400, 50),
        ("regression, 2036", 317_631_500, 50),
        ("exponential AIC", 1.2583, 1e-4),
        ("hyperbolic MSE", 0.3287, 1e-4),
        ("growth in percent, case 2 (1991-2006), geometric", 3.09, 0.005),
        ("growth in percent, case 2 (1991-2006), exponential", 3.04, 0.005),
        ("growth in percent, case 3 (1963-2006), geometric", 2.18, 0.005),
        ("growth in percent, case 3 (1963-2006), exponential", 2.15, 0.005),
        ("growth in percent, case 3 (1963-2006), theta 0.5", -3.03, 0.005),
        ("growth in percent, case 3 (1963-2006), theta -0.5", 7.33, 0.005),
        ("exact solution, 1970", 52_369_834, 1),
        ("exact solution, 2017", 73_044_627, 1),
        ("relative error of the scheme after 50 years, 10 steps", -5.53e-6, 1e-8),
        ("numerical solution, 2015, with the sign of equations 19 and 20", 191_835_936, 1),
        ("standard deviation from 24,658,823 at t = 1", 982.64, 0.01),
        ("standard deviation from 24,658,823 at t = 10", 3619.79, 0.01),
        ("2021, from the 2010 census", 31_568_910, 1),
    ],
)
def test_where_the_paper_is_wrong_or_silent_the_right_figure_is_shown(
    found, quantity, right, within
):
    assert found.loc[quantity, "computed"] == approx(right, abs=within)


def test_csv_has_the_fixed_columns_and_a_number_in_every_computed_cell():
    result = command("--format", "csv")
    rows = pd.read_csv(io.StringIO(result.stdout))
    assert result.exit_code == 0
    assert list(rows) == ["paper", "quantity", "printed", "computed", "verdict", "note"]
    assert set(rows["verdict"]) == {"matches", "differs"}
    assert rows["computed"].astype(float).notna().all()


def test_the_table_shows_the_printed_figure_beside_the_computed_one():
    line = next(line for line in command().stdout.splitlines() if "Malthus, 1973" in line)
    assert line.split()[2:5] == ["55,782,500", "54,226,000", "differs"]


def test_a_broken_plugin_makes_the_command_fail(monkeypatch):
    right = Hyperbolic.formula
    monkeypatch.setattr(
        Hyperbolic, "formula", lambda self, t, p0, r, theta: right(self, t, p0, r, -theta)
    )
    result = command()
    assert result.exit_code == 1
    assert "should match and do not" in result.output
