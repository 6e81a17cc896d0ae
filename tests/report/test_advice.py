"""The first screen and the evidence of an experiment that recommends a model."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from report.browsing import chart, column, downloaded_rows, lines
from report.handmade import changed, section, table, text_of, towns

from popbench._report.export.paper import Paper
from popbench._report.page import render
from popbench._report.provenance import short_source

EDITION = "The Office's 2001 edition <b>"
RECORDS = [
    ("steady", 3.0, 11.0, None),
    ("plain", 4.0, 15.0, None),
    ("vital", 2.0, None, None),
    ("wild", 0.2, 90.0, "explodes"),
]


def advised(misses=None):
    misses = misses or {"wild": 9, "plain": 2, "steady": 1, "vital": 3}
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
    theirs = [
        {"series": "A", "year": y, "population": p} for y, p in ((2003, 2_090_000), (2010, 9e6))
    ]
    advice = [
        row
        | {"rank": rank, "error": error, "peers_coverage_80": held, "tied_with_leader": rank < 3}
        for rank, row, error, held in zip(
            range(1, 5),
            task["advice"]["models"],
            [10.4, 14.2, 15, 70],
            [79, 79, None, 48],
            strict=True,
        )
    ]
    return replace(
        changed(made, task, tables=tables, models=models),
        advice=table("advice", advice),
        yardstick=table("yardstick", theirs),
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
    markup = section(page, "evidence")
    text = text_of(markup)
    assert "1 steady recommended 10.4% 11.0% 3.0% 79.0% 2.12 million" in text
    assert "2 plain too close to call Ama and Boateng (2011) 14.2% 15.0% 4.0% 79.0% 2.18" in text
    assert "3 vital judged on its own record 15.0% – 2.0% –" in text
    assert "Ama and Boateng (2011) plain 2nd, wild 4th (explodes)" in text
    (folded,) = re.findall(r'<tr class="folded">.*?</tr>', markup, re.DOTALL)
    assert "4 wild best on its own record ranges too narrow explodes" in text_of(folded)


def test_a_download_keeps_the_folded_models(visit):
    page = visit(advised())
    evidence = page.locator("#evidence .table")
    assert column(evidence, 2) == ["steady", "plain", "vital"]
    assert [row["model"] for row in downloaded_rows(page, evidence)][-1] == "wild"


def test_the_authors_own_model_is_never_folded():
    made = advised()
    made = changed(made, models=made.metadata["models"] | {"wild": {"origin": "mine.py"}})
    assert 'class="folded"' not in section(render(made), "evidence")


@pytest.mark.parametrize(
    ("tied", "words"),
    [(True, "Its lead over plain could be chance."), (False, "Its lead is more than chance.")],
)
def test_the_mark_of_a_tie_and_the_sentence_agree_in_every_output(tied, words):
    made = advised()
    made.advice["tied_with_leader"] = pd.array([True, tied, False, False])
    page, terminal, paper = text_of(render(made)), " ".join(repr(made).split()), Paper.of(made)
    (chapter,) = (chapter for chapter in paper.sections if chapter.heading == "test")
    assert words in page and words in terminal and words in chapter.paragraphs[0]
    assert ("plain too close to call" in page) == ("plain *" in terminal) == tied
    assert [row[1] for row in chapter.tables[0].rows[:2]] == ["steady", "plain" + " †" * tied]
    assert "steady *" not in terminal


@pytest.mark.parametrize("same_figure", [True, False])
def test_equal_models_are_one_row_unless_their_figures_differ(same_figure):
    made = advised({"wild": 9, "plain": 1 if same_figure else 2, "steady": 1, "vital": 3})
    made.advice.iloc[1, 2:] = made.advice.iloc[0, 2:]
    text = text_of(section(render(made), "evidence"))
    assert ("1 steady, plain recommended" in text) == same_figure
    assert ("1= plain" in text) != same_figure


def test_a_classic_model_is_credited_to_its_origin_too():
    made = advised()
    made.metadata["models"]["plain"]["original_citation"] = "Verhulst, P.-F. (1838). Notice."
    made = changed(made)
    assert "Verhulst (1838), as used by Ama and Boateng (2011)" in text_of(render(made))
    assert {"ama2011", "verhulst1838"} <= {work.key for work in Paper.of(made).references}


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
