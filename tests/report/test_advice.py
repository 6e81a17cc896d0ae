"""The first screen and the evidence of an experiment that recommends a model."""

from dataclasses import replace

import pandas as pd
import pytest
from report.browsing import chart, lines
from report.handmade import changed, section, table, text_of, towns

from popbench._report.advice import short_source
from popbench._report.page import render

EDITION = "The Office's 2001 edition <b>"
RECORDS = [
    ("steady", 3.0, 11.0, None),
    ("plain", 4.0, 15.0, None),
    ("vital", 2.0, None, None),
    ("wild", 0.2, 90.0, "explodes"),
]


def advised():
    misses = {"wild": 9, "plain": 2, "steady": 1, "vital": 3}
    made = towns({"A": ("Aburi", 2_000_000)}, misses, kind="projection")
    tables = made.metadata["tables"] | {"peers": {"source": "villages.csv"}}
    models = {label: {"origin": "popbench 0.1.0"} for label in misses}
    for label in ("plain", "wild"):
        models[label]["citation"] = "Ama, K. and Boateng, Y. (2011). Plain."
    keys = ("model", "own_error", "peers_error", "unstable")
    task = {
        "ranges": "The range allows for past errors.",
        "yardstick": {"table": "yardstick", "label": EDITION},
        "advice": {
            "recommended": "steady",
            "own_winner": "wild",
            "own": {"tasks": ["holdout"], "places": 1, "origins": [1995], "horizon": 2},
            "own_weight": 0.04,
            "by_age": False,
            "peers": {"table": "peers", "places": 80, "origins": [1990], "horizon": 3},
            "models": [dict(zip(keys, row, strict=True), projected=True) for row in RECORDS],
        },
    }
    theirs = {"task": "test", "series": "A", "year": [2003, 2010], "date": ""}
    advice = [row | {"rank": rank} for rank, row in enumerate(task["advice"]["models"], 1)]
    return replace(
        changed(made, task, tables=tables, models=models),
        advice=table("advice", advice),
        yardstick=pd.DataFrame(theirs | {"population": [2_090_000, 9e6]}),
    )


def test_the_first_screen_says_how_many_how_sure_by_which_model_and_why():
    text = text_of(section(render(advised()), "answer"))
    assert text.startswith(
        "Aburi will have about 2.12 million people in mid-2003 (80% range: 2.07 to 2.17 million), "
        "by steady."
    )
    for words in (
        "6% more than the 2.00 million in 2000",
        EDITION,
        "80 other places",
        "wild did best on Aburi's own record",
        "The range allows for past errors.",
        "The data end in 2000.",
        "mid-year",
    ):
        assert words in text


def test_the_evidence_sets_the_errors_side_by_side_and_folds_what_explodes():
    page = render(advised())
    assert page.index('id="evidence"') < page.index('id="projection"')
    shown, _, rest = section(page, "evidence").partition("<details")
    folded, _, papers = rest.partition("</details>")
    assert "1 steady recommended 11.0% 3.0% 2.12 million" in text_of(shown)
    assert "2 plain Ama and Boateng (2011) 15.0% 4.0% 2.18 million" in text_of(shown)
    assert "3 vital judged on its own record – 2.0%" in text_of(shown)
    assert ">wild</a>" not in shown
    assert "1 model often explodes on the peers: wild" in folded
    assert "4 wild best on its own record explodes" in text_of(folded)
    assert "Ama and Boateng (2011) plain 2nd, wild 4th (explodes)" in text_of(papers)


def test_the_fan_has_the_one_model_and_the_yardstick_on_the_first_screen(visit):
    page = visit(advised(), viewport={"width": 1280, "height": 800})
    figure = chart(page, "place")
    drawn = lines(figure)
    assert drawn.pop("The Office's 2001 edition &lt;b&gt;") == [2_090_000]
    assert drawn.keys() == {"95% range", "80% range", "steady", "Observed"}
    assert drawn["steady"][-1] == pytest.approx(2_060_000 * 1.03)
    assert EDITION in figure.locator(".plot").text_content()
    assert page.locator(".answer").evaluate("n => n.getBoundingClientRect().bottom + scrollY") < 800


@pytest.mark.parametrize(
    ("citation", "short"),
    [
        ("Ama, K. O. (2019). A title (2nd ed.).", "Ama (2019)"),
        ("Ama and Boateng (1985). A title.", "Ama and Boateng (1985)"),
        (
            "Ama-Owusu, R., Boateng, E.-K. & Cobbina, P. (2015a). A title.",
            "Ama-Owusu et al. (2015)",
        ),
        ("Smith, J. et al. (2020). A title.", "Smith et al. (2020)"),
        ("Smith, J. et al. (2020)", "Smith et al. (2020)"),
        ("Smith, J. and Jones, K., 2020. A title. Journal 1(2), 3-4.", "Smith and Jones (2020)"),
        ("The 2020 census of Ghana", "The 2020 census of Ghana"),
        ("Our office's manual", "Our office's manual"),
    ],
)
def test_a_citation_is_shortened_to_its_authors_and_year(citation, short):
    assert short_source(citation) == short
