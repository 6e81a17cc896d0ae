"""Finding a place on the page, and coming back to it."""

import pytest
from report.handmade import section, text_of, towns
from tools import towns as table_of_towns

import popbench
from popbench._report.page import budget, render

NAMES = ["Cook, IL", "Cooke, TX", "St. Louis, MO", "O'Brien, IA", "Washington, PA"]
NAMES += ["Washington, IN", "Côte d’Ivoire"]


@pytest.fixture(scope="module")
def sampled():
    tasks = [
        {"name": "all", "kind": "forecast", "origins": [1995, 2000], "horizon": 3},
        {"name": "some", "kind": "forecast", "origins": [1995, 2000], "horizon": 5, "sample": 40},
        {"name": "plan", "kind": "projection", "to": 2015, "totals": True},
    ]
    experiment = {"data": table_of_towns(120), "models": ["naive", "linear"], "tasks": tasks}
    return popbench.run(experiment | {"peers": "none"}, jobs=1, cache=False)


def choose(panel, words):
    search = panel.get_by_label("Place", exact=True)
    search.fill(words)
    search.press("Enter")
    return search.input_value()


def test_search_forgives_and_the_figure_is_beside_the_box_on_a_phone(visit):
    places = {f"c{n}": (name, 1000 * (10 - n)) for n, name in enumerate(NAMES)}
    made = towns(places, {"close": 0}, kind="projection")
    page = visit(made, viewport={"width": 360, "height": 740})
    typed = ["Cook County", "Saint Louis", "O’Brien", "cote d'ivoire", "Washington IN"]
    found = [choose(page, words) for words in typed]
    assert found == [NAMES[n] for n in (0, 2, 3, 6, 5)]
    figure = page.locator("output.figure")
    assert figure.inner_text() == "5,150 in 2003 (80% range: 5,021 to 5,279), by close"
    assert 0 < figure.bounding_box()["y"] - page.locator(".picker").bounding_box()["y"] < 80
    page.get_by_label("Place", exact=True).fill("Atlantis")
    assert page.get_by_text("No place in the table matches.").is_visible()


def test_the_address_holds_the_place_task_and_origin(visit, sampled):
    page = visit(sampled)
    panel = page.locator("#task-2")
    scored = list(sampled.fits.query("task == 'some'")["series"].unique())

    def state():
        search = panel.get_by_label("Place", exact=True)
        return search.input_value(), panel.locator('[data-choose="origin"]').input_value()

    page.get_by_role("tab", name="some").first.click()
    opening = state()
    place = next(code for code in scored if code != opening[0])
    choose(panel, place)
    panel.locator('[data-choose="origin"]').select_option("1995")
    assert page.url.endswith(f"task=some&place={place}&origin=1995")
    page.reload()
    page.wait_for_selector("html[data-ready]", state="attached")
    assert panel.is_visible() and state() == (place, "1995")
    page.go_back()
    assert state() == (place, "2000")
    page.go_back()
    assert panel.is_visible() and state() == opening

    absent = next(f"T{n:03}" for n in range(120) if f"T{n:03}" not in scored)
    panel.get_by_label("Place", exact=True).fill(absent)
    assert page.get_by_text(f"{absent} is in the table, but not in this task").is_visible()


def test_a_sample_that_is_cut_short_counts_its_own_places(sampled, monkeypatch):
    monkeypatch.setitem(budget.BYTES, "run", 160_000)
    page = render(sampled)
    text = text_of(section(page, "forecast"))
    listed = int(text.partition("only the ")[2].split()[0])
    last = sampled.observations.query("year == 2010").nlargest(listed, "population")["series"]
    offered = sampled.fits.query("task == 'some'")["series"].drop_duplicates().isin(last).sum()
    assert 0 < offered < 40
    assert f"only the {offered} largest of 40 places" in text


def test_every_chart_draws_something(visit, sampled):
    page = visit(sampled)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.wait_for_function("!document.querySelector('.chart:not([data-drawn])')")
    marks = page.locator(".chart").evaluate_all(
        """charts => charts.map((chart) => [chart.dataset.chart,
            chart.querySelectorAll('.trace .js-line, .trace .point, .hm image').length])"""
    )
    assert {"by-growth", "by-size", "growth", "wins", "place"} <= {name for name, _ in marks}
    assert [name for name, count in marks if not count] == []
    assert "Average error by size of place: all" in page.locator("#forecast").inner_text()
