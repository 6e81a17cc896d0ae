"""Pages of areas that add up: totals, levels, scenarios and estimates between censuses."""

import io

import numpy as np
import pandas as pd
import pytest
from report.browsing import chart, column, downloaded_rows, lines, saved
from report.handmade import section, text_of

import popbench
from popbench._report.page import render

# Each area gains a fixed number a year, so `linear` is exact. One has the name of its region.
AREAS = {
    "North": ("North", 40_000, 1000),
    "Hill": ("North", 10_000, -100),
    "Port": ("South", 20_000, 100),
    "Cove": ("South", 5_000, 200),
}


def table(years=(2000, 2010, 2020)):
    rows = [
        (name, parent, year, size + gain * (year - 2020))
        for name, (parent, size, gain) in AREAS.items()
        for year in years
    ]
    return pd.DataFrame(rows, columns=["series", "parent", "year", "population"])


def projected(data=None, **keys):
    task = {"name": "plan", "kind": "projection", "to": 2030, "totals": True, "whole_persons": True}
    experiment = {"name": "Coast", "models": ["linear"], "peers": "none", "tasks": [task | keys]}
    return popbench.run(experiment | {"data": table() if data is None else data}, jobs=1)


def test_the_page_leads_with_the_total_and_says_which_areas_change_most():
    page = render(projected())
    answer, areas = (text_of(section(page, name)) for name in ("answer", "projection"))
    assert answer.startswith("The 4 areas together will have about 87,000 people in mid-2030 (80%")
    assert "16% more than the 75,000 in 2020" in answer
    assert "3 would grow and 1 would shrink" in areas
    assert "from Cove (+40%) to Hill (−10%)" in areas
    assert "South 25,000 28,000 +12.0%" in areas


def test_a_reader_goes_down_through_the_levels_and_back(visit):
    page = visit(projected())
    parts, panel = page.locator('[data-fill="areas"]'), page.locator("#projection")
    assert column(parts, 1) == ["North (total)", "South"]
    assert column(parts, 3) == ["59,000", "28,000"]
    assert lines(chart(panel, "growth"), "x")[None] == pytest.approx([40, 25, 5, -10])
    parts.get_by_role("button", name="North (total)").click()
    assert [row["2030"] for row in downloaded_rows(page, parts)] == ["50000", "9000"]
    assert lines(chart(panel, "place"))["Observed"] == [32_000, 41_000, 50_000]
    panel.get_by_label("Change in").select_option("persons")
    assert lines(chart(panel, "growth"), "x")[None] == [10_000, -1000]
    parts.get_by_role("button", name="North, North").click()
    assert lines(chart(panel, "place"))["Observed"] == [20_000, 30_000, 40_000]
    assert lines(chart(page, "place"))["Observed"] == [51_000, 63_000, 75_000]
    panel.locator(".trail").get_by_role("button", name="Total", exact=True).click()
    assert column(page.locator('[data-fill="years"]'), 2)[-1] == "87,000"
    every = pd.read_csv(io.BytesIO(saved(page, page.get_by_text("Download every place"))))
    assert len(every) == 7 * 10
    last = every.query("series == 'North' and year == 2030").set_index("aggregate")
    assert last["population"].to_dict() == {True: 59_000, False: 50_000}
    assert (last["lo_80"] < last["population"]).all()


def test_a_past_total_is_not_drawn_without_one_of_its_large_areas(visit):
    data = table()
    page = visit(projected(data[(data["series"] != "Port") | (data["year"] > 2000)]))
    assert lines(chart(page, "place"))["Observed"] == [63_000, 75_000]


def test_scenarios_are_drawn_together_and_called_assumptions(visit, tmp_path):
    control = tmp_path / "variants.csv"
    control.write_text("date,Low,Medium,High\n2030-12-31,80000,90000,100000\n", encoding="utf-8")
    page = visit(projected(control=str(control), scenarios=True, on="12-31"))
    drawn = lines(chart(page, "place"))
    ends = [drawn[f"Scenario: {name}"][-1] for name in ("Low", "Medium", "High")]
    assert ends == [80_000, 90_000, 100_000]
    text = page.locator("#answer").inner_text()
    assert "A scenario is an assumption, not a range" in text
    assert "on 31 December of each year" in text
    assert downloaded_rows(page, page.locator('[data-fill="years"]'))[-1]["High"] == "100000"
    assert page.locator("#projection .panel").count() == 1


def test_estimates_lead_with_the_total_and_their_own_back_test(tmp_path):
    data = table()
    data["population"] *= np.where(data["year"] == 2010, 1.25, 1)
    popbench.intercensal(data, model="linear", title="Coast <1>", out=tmp_path, jobs=1)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    text = text_of(section(page, "answer"))
    assert text.startswith(
        "Together, the 4 areas grew from 51,000 in mid-2000 to 75,000 in mid-2020"
    )
    assert "linear has typically missed it by 20.0%, in 4 tests" in text
    assert "<h1>Coast &lt;1&gt;</h1>" in page
