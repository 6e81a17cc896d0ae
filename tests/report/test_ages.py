"""Pages by sex and age. Every figure follows from no change, which holds each group as it was."""

import pandas as pd
import pytest
from report.browsing import chart, downloaded_rows, lines
from report.handmade import embedded, section, text_of

import popbench
from popbench._report.page import render

FEMALES_IN_2020 = {0: 3000, 15: 4000, 40: 2000, 65: 1000}


def run(by=("age", "sex"), **keys):
    """Males are half the females, and Upton twice Downton. The old double every ten years."""
    rows = [
        (place, year, sex, age, size * scale * share * (2 ** ((year - 2020) / 10)) ** (age == 65))
        for place, scale in (("Upton", 2), ("Downton", 1))
        for year in range(1960, 2021, 10)
        for sex, share in (("female", 1), ("male", 0.5))
        for age, size in FEMALES_IN_2020.items()
    ]
    table = pd.DataFrame(rows, columns=["series", "year", "sex", "age", "population"])
    table["age"] = table["age"].map({0: "0-14", 15: "15-39", 40: "40-64", 65: "65+"})
    tasks = [
        {"name": "plan", "kind": "projection", "to": 2025, "totals": True, **keys},
        {"name": "test", "kind": "forecast", "origins": [2010], "horizon": 10},
    ]
    data = {"source": table, "by": list(by)}
    return popbench.run(
        {"data": data, "models": ["naive"], "peers": "none", "tasks": tasks}, jobs=1
    )


@pytest.fixture(scope="module")
def result():
    return run()


def test_the_words_give_the_dependency_ratios_and_say_that_shares_are_held(result):
    text = text_of(section(render(result), "projection"))
    assert "That is 50 children and 17 older people for every 100 of working age." in text
    assert "naive does not age the population" in text


def test_error_by_age_is_each_groups_miss_as_a_share_of_its_people(result):
    by_age = embedded(render(result))["tasks"]["task-2"]["charts"]["by-age"]
    assert by_age["groups"] == ["0-14", "15-39", "40-64", "65+"]
    assert by_age["values"] == [pytest.approx([0, 0, 0, 50])]


def test_the_pyramid_groups_and_ratios_follow_the_place_and_year(visit, result):
    page = visit(result)
    per_year_of_age = [3000 / 15, 4000 / 25, 2000 / 25, 1000 / 25]
    downton = [*per_year_of_age, *(-size / 2 for size in per_year_of_age)]
    bars = lines(chart(page, "pyramid"), "x")
    assert bars["2020"] == pytest.approx([3 * size for size in downton])
    assert bars["2025"] == pytest.approx(bars["2020"])
    search = page.get_by_label("Place", exact=True).nth(1)
    search.fill("Downton")
    search.press("Enter")
    page.get_by_label("Pyramid for").select_option("2022")
    assert lines(chart(page, "pyramid"), "x")["2022"] == pytest.approx(downton)
    groups = lines(chart(page, "groups"))
    assert groups["65 and over"] == pytest.approx([1500 / 2**n for n in range(6, -1, -1)])
    assert max(groups["65 and over: 80% range"]) > 1500
    assert lines(chart(page, "ratios"))["Children"] == [50] * 7
    last = downloaded_rows(page, page.locator('[data-fill="broad"]'))[-1]
    assert [float(last[name]) for name in ("year", "15_64", "child_ratio")] == [2025, 9000, 50]


def test_groups_that_were_asked_for_are_tabulated():
    text = text_of(section(render(run(by=["age"], ages=[0, 40])), "projection"))
    assert "0-39 31,500" in text
    assert "40+ 13,500" in text


def test_a_projection_by_sex_alone_has_a_table_and_no_pyramid():
    markup = section(render(run(by=["sex"])), "projection")
    assert 'data-chart="pyramid"' not in markup
    assert "30,000" in text_of(markup).partition("By sex")[2]
