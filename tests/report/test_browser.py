from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest
import yaml
from report.browsing import chart, column, downloaded_rows, lines, saved
from report.handmade import MISSES, PLACES, changed, towns

import popbench

MARKUP = '</script><img src=x onerror="window.ran=1"><b>x</b>&lt;'
MANY = {f"m{index}": index for index in range(1, 20)} | {"naive": -20}


def board(page):
    return page.locator(".table", has_text="Leaderboard:")


def test_a_table_sorts_by_value_and_downloads_as_it_stands(visit):
    page = visit(towns())
    table = board(page)
    table.get_by_role("button", name="Skill error").click()
    assert column(table, 2) == ["naive", "fair", "close"]
    table.get_by_role("button", name="Average error").click()
    assert column(table, 3) == ["2.00%", "4.00%", "20.00%"]
    page.keyboard.press("Enter")
    assert column(table, 3) == ["20.00%", "4.00%", "2.00%"]
    assert downloaded_rows(page, table)[1] == {
        "rank": "2",
        "model": "fair",
        "mape": "4",
        "skill": "0.8",
        "skill_lo": "0.75",
        "skill_hi": "0.85",
        "failed": "0",
        "scored": "9",
    }


def test_twenty_models_start_as_the_leaders_and_the_baseline(visit):
    page = visit(towns(misses=MANY))
    horizon = chart(page, "by-horizon")
    assert list(lines(horizon)) == ["m1", "m2", "m3", "m4", "naive"]
    switches = page.locator(".switches").first
    switches.get_by_role("button", name="More models").click()
    switches.get_by_role("button", name="m12").click()
    switches.get_by_role("button", name="m2", exact=True).click()
    assert list(lines(horizon)) == ["m1", "m3", "m4", "m12", "naive"]
    assert lines(horizon)["m12"] == [12, 24, 36]

    assert column(board(page), 2)[-2:] == ["m8", "naive"]
    page.get_by_role("button", name="Show all 20 rows").first.click()
    assert column(board(page), 2) == list(MANY)


def test_picking_a_place_shows_its_chart_and_its_own_ranking(visit):
    page = visit(towns())
    ranking, search = page.locator('[data-fill="ranking"]'), page.get_by_label("Place", exact=True)
    assert column(ranking, 2) == ["close", "fair", "naive"]
    search.fill("sao tom")
    search.press("Enter")
    assert search.input_value() == "São Tomé"
    assert column(ranking, 2) == ["fair", "close", "naive"]
    assert column(ranking, 3) == ["2.0%", "4.0%", "20.0%"]
    drawn = lines(chart(page, "place"))
    assert drawn["Actual"] == pytest.approx([50_500, 51_000, 51_500])
    assert drawn["fair"] == pytest.approx([51_005, 52_020, 53_045])
    assert len(drawn["Observed"]) == 11
    assert lines(chart(page, "residuals"))["close"] == pytest.approx([-2, -4, -6])

    search.fill("01001")
    page.get_by_role("option", name="Cape Coast").click()
    assert "Cape Coast" in ranking.locator("h4").inner_text()
    page.get_by_text("Parameters and warnings for this place").click()
    assert column(page.locator('[data-fill="parameters"]'), 3) == ["0.0251"] * 3


def test_a_long_past_is_cut_short_until_the_reader_asks_for_it(visit):
    table = pd.DataFrame({"year": range(1960, 2006), "population": range(1000, 1046)})
    holdout = {"name": "test", "kind": "forecast", "train": [1960, 2000], "test": [2001, 2005]}
    page = visit(popbench.run({"data": table, "models": ["linear"], "tasks": [holdout]}, jobs=1))
    figure = chart(page, "place")
    assert lines(figure)["Observed"] == list(range(1030, 1041))
    assert "The data go back to 1960" in figure.inner_text()
    page.get_by_label("Show all the past").check()
    assert lines(figure)["Observed"] == list(range(1000, 1041))


def test_an_exploding_curve_does_not_flatten_the_rest(visit):
    page = visit(towns(misses={"close": 1, "fair": -2, "wild": 1e200}))
    for name, ceiling in (("place", 3e6), ("by-horizon", 10), ("residuals", 10)):
        figure = chart(page, name)
        assert figure.locator(".plot").evaluate("plot => plot.layout.yaxis.range[1]") < ceiling
        assert "Off the scale: wild" in figure.inner_text()


def test_markup_stays_text_and_formulas_stay_text(visit):
    result = towns(
        places={**PLACES, MARKUP: (MARKUP, 9e6)},
        misses={MARKUP: 1, "=1+1": 2, "naive": -10},
        name=MARKUP,
        metadata={
            "name": MARKUP,
            "description": MARKUP,
            "models": {
                MARKUP: {
                    "origin": "popbench 1",
                    "equation": MARKUP,
                    "citation": MARKUP,
                    "summary": MARKUP,
                }
            },
        },
    )
    result.fits["message"] = MARKUP
    page = visit(result)
    assert page.locator("h1").inner_text() == MARKUP
    assert page.title().startswith(MARKUP)
    assert page.locator("#headline").inner_text().startswith(MARKUP)
    assert page.get_by_label("Place", exact=True).input_value() == MARKUP
    assert [row["model"] for row in downloaded_rows(page, board(page))][:2] == [MARKUP, "'=1+1"]
    assert "</script><img" in chart(page, "wins").locator(".plot").text_content()

    place = chart(page, "place")
    place.locator(".plot").evaluate(
        """plot => Plotly.Fx.hover(plot, [{pointNumber: 0, curveNumber:
            plot.data.findIndex(t => t.name.includes('script') && t.y.length)}])"""
    )
    assert MARKUP in place.locator(".hovertext").text_content()
    picture = ElementTree.fromstring(saved(page, place.get_by_role("button", name="SVG")))
    assert f"Data and forecasts: {MARKUP}" in "".join(picture.itertext())
    assert page.locator("img").count() == 0
    assert page.evaluate("window.ran") is None


def test_tables_copy_and_charts_and_the_experiment_save(visit):
    result = towns(misses={"a_b|c": 1, "naive": -10})
    page = visit(result, permissions=["clipboard-read", "clipboard-write"])

    def copied(name):
        board(page).get_by_role("button", name=name).click()
        page.get_by_text(f"Copied as {name}").wait_for()
        return page.evaluate("navigator.clipboard.readText()").splitlines()

    assert copied("Markdown")[2] == r"| 1 | a\_b\|c | 2.00% | 90.0% | 85.0% to 95.0% | 0 |"
    assert r"1 & a\_b\textbar{}c & 2.00\% & 90.0\% & 85.0\% to 95.0\% & 0 \\" in copied("LaTeX")
    png = saved(page, chart(page, "by-horizon").get_by_role("button", name="PNG"))
    assert png.startswith(b"\x89PNG")
    page.get_by_text("The experiment that makes this page").click()
    experiment = saved(page, page.get_by_role("button", name="Download experiment"))
    assert yaml.safe_load(experiment) == result.metadata["experiment"]


def two_tasks():
    first, second = towns(name="early"), towns(name="late")
    tables = ("leaderboard", "breakdown", "wins", "forecasts", "fits", "parameters")
    joined = {name: pd.concat([getattr(first, name), getattr(second, name)]) for name in tables}
    tasks = first.metadata["tasks"] + second.metadata["tasks"]
    return changed(replace(first, **joined), tasks=tasks)


def test_tabs_follow_the_keyboard_and_printing_draws_every_task(visit):
    page = visit(two_tasks(), color_scheme="dark")
    assert not page.get_by_text("Leaderboard: late").is_visible()
    page.get_by_role("tab", name="early").press("ArrowRight")
    assert page.get_by_text("Leaderboard: late").is_visible()
    assert not page.get_by_text("Leaderboard: early").is_visible()

    def paper():
        return chart(page, "by-horizon").locator(".plot").evaluate("p => p.layout.paper_bgcolor")

    assert paper() < "#3"
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert paper() > "#e"
    assert page.locator(".chart:not([data-drawn])").count() == 0


def test_every_table_shows_without_javascript(visit):
    page = visit(two_tasks(), java_script_enabled=False)
    assert column(board(page), 2) == [*MISSES, *MISSES]
    assert page.locator("button:visible").count() == 0


def test_a_projection_leads_with_its_fan_and_fits_a_phone(visit):
    result = towns(misses={"close": 1}, kind="projection", metadata={"command": "project"})
    page = visit(result, viewport={"width": 360, "height": 740})
    assert page.locator("#answer .chart").count() == 1
    fan = lines(chart(page, "place"))["80% range"]
    assert max(fan) == pytest.approx(2_060_000 * 1.03 * 1.025)
    assert column(page.locator('[data-fill="years"]'), 2)[-1] == "2.12 million"
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_recast_figures_are_not_drawn_as_counts(visit):
    result = towns({"A": PLACES["A"]}, {"close": 1}, kind="projection")
    result.observations["recast"] = result.observations["year"] < 1992
    figure = chart(visit(result), "place")
    assert lines(figure)["Recast"] == pytest.approx([1_800_000, 1_820_000])
    assert len(lines(figure)["Observed"]) == 9
    assert "not counted on this boundary" in figure.inner_text()


def test_an_intercensal_chart_marks_each_census_on_its_date(visit):
    result = towns({"A": PLACES["A"]})
    result.observations["date"] = ["1990-01-01"] + [""] * 13
    result = changed(result, {"kind": "intercensal", "censuses": [1990.0, 2000.5]})
    result = changed(result, command="intercensal")
    figure = chart(visit(result), "place")
    assert lines(figure)["Census"] == pytest.approx([1_800_000, 2_000_000])
    marks = figure.locator(".plot").evaluate("plot => plot.layout.shapes.map(shape => shape.x0)")
    assert marks == [1989.5, 2000]
