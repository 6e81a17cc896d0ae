import io

import pandas as pd
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from popbench._cli.reproduce import reproduce
from popbench_plugins.oyamakin_2019 import Hyperbolic
from popbench_plugins.reproduce import figures


@pytest.fixture(scope="module")
def found():
    return figures().set_index("quantity")


def command(*arguments):
    app = typer.Typer()
    app.command()(reproduce)
    return CliRunner().invoke(app, arguments, env={"COLUMNS": "160"})


def test_every_figure_gets_its_expected_verdict(found):
    assert found["paper"].nunique() == 5
    assert ((found["verdict"] == "matches") == found["should_match"]).all()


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
