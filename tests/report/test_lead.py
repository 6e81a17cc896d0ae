"""The answer, the page, the workbook and the paper lead with one place, and agree about it."""

import openpyxl
import pandas as pd
import pytest
from report.handmade import section, text_of
from tools import tidy

import popbench
from popbench._report.export.paper import Paper
from popbench._report.page import render

DECADES = [2000, 2010, 2020]


@pytest.fixture
def made(tmp_path):
    """Run a command with straight lines, and read its folder back."""

    def run(command, *arguments, **options):
        options |= {"peers": "none"} if command is popbench.project else {}
        command(*arguments, model="linear", out=tmp_path / "out", **options)
        return popbench.read_result(tmp_path / "out")

    return run


def answer(result):
    return text_of(section(render(result), "answer"))


def summary_sheet(result, folder):
    return openpyxl.load_workbook(*result.export("xlsx", folder))["Summary"]


def in_paper(result, name):
    return next(t for part in Paper.of(result).sections for t in part.tables if t.name == name)


@pytest.mark.parametrize(
    ("others", "standing"),
    [
        ({"B": [500, 600, 700]}, "the largest of the 2 places that have a figure"),
        ({}, "the only one of 2 places that has a figure"),
    ],
)
def test_a_place_is_not_called_the_largest_of_those_without_a_figure(made, others, standing):
    table = tidy(DECADES, A=[1000, 1100, 1200], New=[None, None, 9500], **others)
    result = made(popbench.project, table, 2021)
    assert answer(result).startswith(f"A, {standing}, will have about 1,210 people")


def test_estimates_with_different_spans_lead_with_the_largest_place(made, tmp_path):
    table = tidy(DECADES, Big=[100_000, 120_000, None], Small=[None, 500, 400])
    result = made(popbench.intercensal, table)
    assert answer(result).startswith(
        "Big, the largest of 2 places, grew from 100,000 in mid-2000 to 120,000 in mid-2010."
    )
    assert "120,500" not in text_of(section(render(result), "estimates"))
    assert (2005, None, 110_000) in [row[:3] for row in summary_sheet(result, tmp_path).values]


def test_estimates_lead_with_the_total_for_the_years_that_all_areas_share(made, tmp_path):
    table = tidy(DECADES, Big=[100_000, 120_000, None], Small=[600, 500, 400])
    result = made(popbench.intercensal, table)
    assert answer(result).startswith(
        "Together, the 2 areas grew from 100,600 in mid-2000 to 120,500 in mid-2010."
    )
    rows = [row[:3] for row in summary_sheet(result, tmp_path).values]
    assert rows[-6] == (2005, None, 110_550)
    assert rows[-1] == (2010, 120_500, 120_500)


def test_the_paper_tells_a_total_from_an_area_with_its_code(made):
    table = tidy(DECADES, Lux=[1000, 1200, 1400], Esch=[500, 600, 700], Wiltz=[90, 80, 70])
    result = made(popbench.project, table.assign(parent="Lux"), 2021)
    assert [row[:3] for row in in_paper(result, "projection").rows] == [
        ("Lux (total)", "2021", "2,199"),
        ("Lux, Lux", "2021", "1,420"),
        ("Esch", "2021", "710"),
        ("Wiltz", "2021", "69"),
    ]
    (observed,) = next(f for f in Paper.of(result).figures if f.name == "projection").points
    assert observed.y.tolist() == [1590, 1880, 2170]


def test_the_papers_ages_are_the_totals_in_the_groups_asked_for(made):
    rows = [
        (place, year, age, size * scale)
        for place, scale in (("A", 1), ("B", 2))
        for year in DECADES
        for age, size in {"0-14": 300, "15-39": 400, "40-64": 200, "65+": 100}.items()
    ]
    table = pd.DataFrame(rows, columns=["series", "year", "age", "population"])
    ages = in_paper(made(popbench.project, table, 2021, by="age", ages=[0, 40]), "projection-ages")
    assert [row[:2] for row in ages.rows] == [("0–39", "2,100"), ("40+", "900")]
    assert "the 2 areas together in 2021" in ages.caption


def test_the_workbook_shows_the_fractions_that_are_printed(made, tmp_path):
    result = made(
        popbench.project, tidy(DECADES, A=[4000.25, 4500.5, 5000.75]), 2021, unit="persons"
    )
    cell = list(summary_sheet(result, tmp_path).rows)[-1][2]
    assert (cell.value, cell.number_format) == (pytest.approx(5050.775), "#,##0.0000")


def test_a_control_table_is_named_without_its_folder(made, tmp_path):
    control = tmp_path / "official.csv"
    control.write_text("year,population\n2021,2000\n", encoding="utf-8")
    table = tidy(DECADES, A=[1000, 1100, 1200], B=[500, 600, 700])
    result = made(popbench.project, table, 2021, control=control)
    assert "scaled to official.csv." in answer(result)
    assert "Controlled to official.csv." in in_paper(result, "projection").note
