"""Sections: that a new one reaches every medium, and those that set models side by side."""

import sys
from dataclasses import replace

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from report.browsing import chart, column, lines
from report.handmade import MISSES, changed, section, table, text_of, towns
from tools import tidy

import popbench
from popbench._report import sections
from popbench._report.export.paper import Paper
from popbench._report.page import render
from popbench._report.terminal import as_text
from popbench._report.wording import P_VALUE

NEW_SECTION = """
import numpy as np
from popbench._report.parts import Column, Line, Lines, Panel, Section, Table, Text

def sections(report):
    columns = [Column("Town", ["=Upton"]), Column("Homes", numbers={"homes": [4321]})]
    line = Line("Built", np.array([2000.0, 2001.0]), np.array([1.0, 2.0]))
    chart = Lines("built", "Homes built", "Year", "Homes", [line])
    parts = [Text("Homes are scarce."), Table("homes", "Homes by town", columns), chart]
    yield Section("housing", "Housing", "Housing", 55, [Panel("homes", parts)])
"""


def tables_of(paper):
    return {each.name: each for chapter in paper.sections for each in chapter.tables}


def test_a_new_section_is_one_file_and_appears_everywhere(tmp_path, monkeypatch, request):
    (tmp_path / "housing.py").write_text(NEW_SECTION, encoding="utf-8")
    monkeypatch.setattr(sections, "__path__", [*sections.__path__, str(tmp_path)])
    request.addfinalizer(lambda: sys.modules.pop(f"{sections.__name__}.housing"))
    made = towns({"A": ("Aburi", 100)}, {"close": 1})
    book = openpyxl.load_workbook(*made.export("xlsx", tmp_path))
    word = docx.Document(made.export("docx", tmp_path)[0])
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    cells = [cell.text for each in word.tables for row in each.rows for cell in row.cells]
    for text in (
        as_text(made, everything=True),
        text_of(section(render(made), "housing")),
        " ".join([*(paragraph.text for paragraph in word.paragraphs), *cells]),
        " ".join(path.read_text("utf-8") for path in made.export("latex", tmp_path / "tex")),
    ):
        assert all(words in text for words in ("Homes are scarce.", "=Upton", "4,321"))
    assert list(book["Housing"].values) == [("Town", "Homes"), ("=Upton", 4321)]
    assert ("Homes are scarce.",) in list(book["Method and notes"].values)
    assert len(book["Housing - built"]._charts) == 1
    assert "Homes built" in section(render(made), "housing")
    assert "built" in [figure.name for figure in Paper.of(made).figures]


@pytest.fixture(scope="module")
def rivals():
    """`fair` is the author's. It is 2 points behind `close`, and 16 ahead of `naive`."""
    made = towns(metadata={"models": {"fair": {"origin": "mine.py"}}})
    error = {"close": 2, "fair": 4, "naive": 20}
    wins = made.wins.assign(gap=made.wins["model"].map(error) - made.wins["rival"].map(error))
    chance = np.where(wins["gap"].abs() < 3, 0.2, 0.0002)
    wins = wins.assign(gap_lo=wins["gap"] - 3, gap_hi=wins["gap"] + 3, p_adjusted=chance)
    rows = made.breakdown
    rows.loc[(rows["model"] == "fair") & (rows["group"] == "3"), "mape"] = 1
    return replace(made, wins=wins)


def test_the_authors_model_is_set_against_each_rival_in_the_terminal_and_the_paper(rivals):
    shown = " ".join(repr(rivals).split())
    assert "In “test”, fair beats naive; it cannot be told apart from close." in shown
    assert "close 2.00 -1.00 to 5.00 0.200 too close to call 0% wins only at horizon 3" in shown
    assert "naive -16.00 -19.00 to -13.00 <0.001 better 100% wins throughout" in shown
    printed = tables_of(Paper.of(rivals))["test-head-to-head-fair"]
    assert [(row[0], row[4]) for row in printed.rows] == [
        ("close", "too close to call"),
        ("naive", "better"),
    ]


def test_any_model_can_be_picked_on_the_page(visit, rivals):
    view = visit(rivals).locator("#head-to-head")
    assert column(view, 1) == ["close", "naive"]
    view.get_by_label("Model").select_option("naive")
    assert column(view, 1) == ["close", "fair"]
    assert column(view, 2) == ["18.00", "16.00"]
    assert "naive loses to close and fair." in view.inner_text()


def test_without_a_model_of_the_authors_the_page_opens_on_the_leader(rivals):
    made = changed(rivals, models={label: {"origin": "popbench 1"} for label in MISSES})
    reordered = replace(made, wins=made.wins.iloc[::-1])
    assert "<option selected>close</option>" in section(render(reordered), "head-to-head")
    assert "against each rival" not in repr(reordered)


def test_rounding_never_carries_a_p_value_across_its_verdict():
    assert list(map(P_VALUE.screen, [0.0496, 0.05, 0.0004, 0.012])) == [
        "<0.050",
        "0.050",
        "<0.001",
        "0.012",
    ]


def test_an_export_shows_the_chosen_models_with_the_ranks_that_they_won(rivals, tmp_path):
    paper = Paper.of(rivals, ["fair", "naive"])
    tables = tables_of(paper)
    assert [row[:2] for row in tables["test-leaderboard"].rows] == [("2", "fair"), ("3", "naive")]
    assert not any("close" in row for each in tables.values() for row in each.rows)
    assert [line.label for line in paper.figures[-1].lines] == ["fair", "naive"]
    (path,) = rivals.export("xlsx", tmp_path, models="naive")
    assert pd.read_excel(path, "Back-test")[["Rank", "Model"]].values.tolist() == [[3, "naive"]]
    with pytest.raises(popbench.InputError, match=r"no model 'fiar'.*fair"):
        rivals.export("latex", tmp_path, models=["fiar"])


def test_a_paper_keeps_every_one_of_the_authors_models():
    misses = {f"m{n}": n for n in range(1, 9)}
    own = {label: {"origin": "mine.py"} for label in list(misses)[3:]}
    fitted = tables_of(Paper.of(towns(misses=misses, metadata={"models": own})))["test-fitted"]
    assert [each.title for each in fitted.columns[3:]] == ["m1", *own]


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """The counts are those of Oyamakin and Osanyintupin, whose Table 1 has the growth rates."""
    counts = tidy([1963, 1991, 2006], N=[55_670_055, 88_992_220, 140_431_790])
    yearly = tidy(range(1990, 2001), N=[100 + n * n for n in range(11)])
    tasks = [
        {"name": "one", "kind": "intercensal", "censuses": [1963, 1991]},
        {"name": "three", "kind": "intercensal", "censuses": [1963, 2006]},
        {"name": "smooth", "kind": "intercensal", "censuses": [1990, 2000], "data": yearly},
        {"name": "all", "kind": "fit", "models": ["exponential"]},
    ]
    models = ["geometric", {"model": "hyperbolic", "fix": {"theta": 0.1}, "label": "h"}]
    folder = tmp_path_factory.mktemp("cases")
    experiment = {"data": counts, "models": models, "tasks": tasks}
    popbench.run(experiment, jobs=1, cache=False).write(folder)
    return popbench.read_result(folder)


def test_the_cases_are_one_table_on_the_page_in_the_paper_and_in_the_folder(cases):
    rows = pd.read_csv(cases.folder / "cases.csv").set_index(["task", "model"])
    assert list(rows["growth_rate"].round(2)[:4]) == [1.69, 0.24, 2.18, 1.12]
    in_1991 = 55_670_055 * (140_431_790 / 55_670_055) ** (28 / 43)
    assert list(rows.loc["three", "geometric"][["year", "estimate", "mse"]]) == pytest.approx(
        [1991, in_1991, (in_1991 - 88_992_220) ** 2]
    )
    fit = cases.fits.query("task == 'all'").iloc[0]
    assert list(rows.loc["all", "exponential"][["mse", "aic", "bic"]]) == pytest.approx(
        [fit["rss"] / 3, fit["aic"], fit["bic"]]
    )
    text = text_of(section(render(cases), "cases"))
    assert "three 1963, 2006 geometric 2.18% 1991 101.7 million 89.0 million" in text
    first = tables_of(Paper.of(cases))["cases"].rows[0]
    assert first[:4] == ("one", "1963, 1991", "geometric", "1.69")


def test_captions_name_both_censuses_and_estimates_are_not_called_censuses(cases):
    tables = tables_of(Paper.of(cases))
    assert "1963 and 1991" in tables["one-parameters"].caption
    assert "1963 and 1991" in tables["one-fitted"].caption
    assert "censuses of 1963 and 2006" in tables["three-leaderboard"].caption
    assert "census" not in tables["smooth-leaderboard"].caption
    counted, _, smooth = section(render(cases), "intercensal").split("<article")[1:4]
    assert "Diamonds are the censuses" in counted
    assert "need not be the counts" in smooth


@pytest.fixture(scope="module")
def with_components():
    made = towns({"A": ("Aburi", 2_000_000)}, {"close": 1}, kind="projection")
    rows = [
        {"model": "close", "series": "A", "year": year, "births": 70_000, "deaths": 20_000}
        | {"net_migration": net, "tfr": tfr, "life_expectancy": 60.2 + 2 * (year - 2001)}
        for year, net, tfr in ((2001, -9000, 4.5), (2002, -6000, 4.0), (2003, -3000, 3.5))
    ]
    return changed(replace(made, components=table("components", rows)))


def test_the_answer_says_what_it_assumes_and_the_workbook_has_the_flows(with_components, tmp_path):
    sentence = (
        "From 2001 to 2003 it assumes fertility of 4.5 children per woman, falling to 3.5; life "
        "expectancy of 60 years, rising to 64; and net out-migration of 6,000 a year on average."
    )
    assert sentence in text_of(section(render(with_components), "answer"))
    assert sentence in " ".join(repr(with_components).split())
    book = openpyxl.load_workbook(*with_components.export("xlsx", tmp_path))
    assert sentence in [row[0] for row in book["Summary"].values]
    assert [row[2:] for row in book["Flows"].values] == [
        ("Flow", 2001, 2002, 2003),
        ("Births", 70_000, 70_000, 70_000),
        ("Deaths", 20_000, 20_000, 20_000),
        ("Net migration", -9000, -6000, -3000),
    ]
    assert list(book["Rates"].values)[1][2:] == ("Total fertility", 4.5, 4, 3.5)


def test_the_page_draws_the_components(visit, with_components):
    view = visit(with_components).locator("#components")
    assert lines(chart(view, "lines"))["Net migration"] == [-9000, -6000, -3000]
    assert view.locator(".chart").count() == 3
    assert column(view, 5) == ["4.50", "4.00", "3.50"]


def test_a_result_plots_any_place_and_a_notebook_shows_the_chart(with_components):
    drawn = {trace.name: trace for trace in towns().plot("São Tomé", "test").data}
    assert drawn["fair"].x == (2001, 2002, 2003)
    assert drawn["fair"].y == pytest.approx([51_005, 52_020, 53_045])
    assert drawn["Unseen"].y == pytest.approx([50_500, 51_000, 51_500])
    names = [trace.name for trace in with_components.plot().data]
    assert names == ["95% range", "80% range", "close", "Observed"]
    assert "Plotly.newPlot" in with_components._repr_html_()
    for keys, message in (({"series": "Abury"}, "Aburi"), ({"task": "tset"}, "test")):
        with pytest.raises(popbench.InputError, match=message):
            towns().plot(**keys)
