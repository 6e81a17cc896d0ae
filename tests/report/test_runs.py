"""Pages of real runs on awkward tables."""

import re

import pandas as pd
import pytest
from report.handmade import section
from tools import towns

import popbench
from popbench._report.page import render

YEARS = [1980, 1990, 2000, 2010, 2020]
PANEL = {
    "NA": [100, 200, 400, 800, 1600],
    "01001": [500, 500, 500, 500, 500],
    "emptied": [300, 100, 0, 0, 0],
    "late": [None, None, 40, 50, 70],
    "ended": [10, 20, 25, 28, None],
}
TASKS = [
    {"name": "ahead", "kind": "forecast", "origins": [2000, 2010], "horizon": 10},
    {"name": "between", "kind": "intercensal", "censuses": [1980, 2000, 2020]},
    {"name": "fit", "kind": "fit"},
    {"name": "outlook", "kind": "projection", "to": 2040},
]


def run(panel):
    rows = [
        (series, year, value)
        for series, values in panel.items()
        for year, value in zip(YEARS, values, strict=True)
        if value is not None
    ]
    table = pd.DataFrame(rows, columns=["series", "year", "population"])
    models = ["naive", "linear", "geometric", "logistic", "birth_death_migration"]
    return popbench.run({"data": table, "models": models, "tasks": TASKS, "peers": "none"}, jobs=1)


def test_a_folder_read_back_gives_the_same_page(tmp_path):
    result = run(PANEL)
    written = result.write(tmp_path / "out").read_text(encoding="utf-8")
    page = render(result)
    same = written.startswith(page) and page == render(popbench.read_result(tmp_path / "out"))
    assert same


@pytest.mark.parametrize("codes", [list(PANEL), ["01001"], ["emptied"]], ids=" ".join)
def test_every_chart_draws_for_flat_empty_and_partial_series(visit, codes):
    page = visit(run({code: PANEL[code] for code in codes}))
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".chart:visible:not([data-drawn])").count() == 0
    assert page.locator('[data-chart="place"]:visible').count() == len(TASKS) + 1
    text = page.locator("main").inner_text()
    assert "needs values of" in text
    assert not re.findall(r"\b(?:nan|NaN|None|null|Infinity)\b", text)
    for code in codes[2:]:
        page.get_by_label("Place", exact=True).first.fill(code)
        page.keyboard.press("Enter")
        assert page.get_by_text(f"Data and projections: {code}").is_visible()


def test_the_page_says_when_only_a_sample_was_tested():
    task = {"name": "test", "kind": "forecast", "origins": [2000], "horizon": 5, "sample": 3}
    result = popbench.run({"data": towns(), "models": ["naive"], "tasks": [task]})
    assert "A sample of 3 of the 12 series is scored." in section(render(result), "forecast")
