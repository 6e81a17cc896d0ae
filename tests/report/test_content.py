import base64
import json
import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tools
from report.handmade import embedded, result, standing, table, task, text_of, towns

from popbench import Note, run
from popbench._models.outcome import AUTOCORRELATED
from popbench._report import wording
from popbench._report.page import budget, render, totals
from popbench._results.columns import TABLES


def noted(made, note):
    row = {"code": note.code, "severity": note.severity, "text": note.text, "model": "close"}
    return replace(made, notes=table("notes", [row]))


def values(block):
    size, content = block["values"]["size"], base64.b64decode(block["values"]["base64"])
    planes = np.frombuffer(content, np.uint8).reshape(size, -1)
    return np.frombuffer(planes.T.tobytes(), f"<f{size}").reshape(block["width"], -1).T


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (206_139_589, "206.1 million"),
        (1_402_112_000, "1.40 billion"),
        (999_990_000, "1.00 billion"),
        (999_999.7, "1.00 million"),
        (999_949, "999,949"),
        (-12_345.6, "−12,346"),
        (0.025149, "0.0251"),
        (0, "0"),
        (1.23e-7, "1.2 × 10⁻⁷"),
        (4e30, "4.0 × 10³⁰"),
        (math.inf, "∞"),
        (math.nan, "–"),
    ],
)
def test_numbers_read_as_people_write_them(value, text):
    assert wording.number(value) == text


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (0.0329304, 2.46e-5, "0.032930 ± 0.000025"),
        (-0.00088612, 0.0000999, "−0.00089 ± 0.00010"),
        (6_641_000, 29_878, "6.64 million ± 30,000"),
        (0.025149, math.nan, "0.02515"),
        (math.nan, math.nan, "–"),
    ],
)
def test_an_estimate_is_written_to_the_precision_of_its_error(value, stderr, text):
    assert wording.estimate(value, stderr) == text


def test_a_range_drops_a_unit_only_if_both_ends_share_it():
    assert wording.between(2.879e8, 3.136e8) == "287.9 to 313.6 million"
    assert wording.between(9e8, 1.2e9) == "900.0 million to 1.20 billion"


def test_rounding_makes_neither_a_negative_zero_nor_a_perfect_skill():
    assert wording.percent(3.24) == "3.2%"
    assert wording.percent(-0.0001, signed=True) == "0.00%"
    assert wording.skill(0.99999) == ">99.9%"


@pytest.mark.parametrize("dtype", ["category", "string"])
def test_column_types_do_not_change_the_page(dtype):
    made = towns()
    frames = {}
    for key in TABLES:
        frame = getattr(made, key)
        text = [name for name in frame if pd.api.types.infer_dtype(frame[name]) == "string"]
        frames[key] = frame.astype(dict.fromkeys(text, dtype))
    nullable = {"rank": "Int64", "tied_with_leader": "boolean"}
    frames["leaderboard"] = frames["leaderboard"].astype(nullable)
    same = render(replace(made, **frames)) == render(made)
    assert same


def test_a_places_ranking_scores_failures_with_the_baseline_and_demotes_them():
    made = towns({"A": ("Aburi", 100), "C": ("Cape", 50)}, {"x": 0, "y": 5, "z": 5})
    rows = made.forecasts
    rows.loc[(rows["model"] == "x") & (rows["year"] == 2001), "forecast"] = np.nan
    rows.loc[rows["year"] == 2003, "actual"] = 0
    ranking = values(embedded(render(made))["tasks"]["task-1"]["rankings"])[:3]
    expected = [[3, (100 / 101) / 2, 1], [1, 7.5, 0], [1, 7.5, 0]]
    np.testing.assert_allclose(ranking, expected, rtol=1e-6)


def test_coverage_is_the_share_of_actual_values_inside_each_range():
    made = towns({"A": ("Aburi", 100)})
    shares = embedded(render(made))["tasks"]["task-1"]["charts"]["coverage"]["shares"]
    np.testing.assert_allclose(shares, [[200 / 3, 100], [100 / 3, 100], [0, 0]], rtol=1e-5)


def test_a_large_panel_keeps_its_largest_places_and_says_so(monkeypatch):
    made = towns({f"s{size}": (f"Town {size}", size) for size in range(1000, 1100)})
    assert "To keep the page small" not in render(made)
    monkeypatch.setitem(budget.BYTES, "run", 15_000)
    page = render(made)
    data = embedded(page)
    kept = data["tables"][0]["codes"]
    assert kept == [f"s{1099 - index}" for index in range(len(kept))]
    assert f"only the {len(kept)} largest of 100 places" in page
    assert "Ranges are drawn for the leading model only" in page
    assert 10_000 < len(json.dumps(data, separators=(",", ":"))) < 17_000


def test_totals_are_the_same_when_added_up_a_few_rows_at_a_time(monkeypatch):
    task = {"kind": "projection", "to": 2012, "totals": True}
    made = run({"data": tools.towns(5), "models": ["naive"], "peers": "none", "tasks": [task]})
    at_once = embedded(render(made))["tables"]
    monkeypatch.setattr(totals, "_ROWS_AT_ONCE", 50)
    assert embedded(render(made))["tables"] == at_once


def test_the_smallest_page_is_small_enough_to_mail():
    assert len(render(towns()).encode()) < 2_500_000


def test_places_of_one_name_are_told_apart():
    made = towns(dict.fromkeys("abc", ("Union", 100)))
    parents = {"a": "Ohio", "b": "Iowa", "c": "Iowa"}
    made.observations["parent"] = made.observations["series"].astype(object).map(parents)
    labels = embedded(render(made))["tables"][0]["labels"]
    assert labels == ["Union, Ohio", "Union, Iowa (b)", "Union, Iowa (c)"]


def test_failures_are_listed_with_their_reasons_and_counts():
    fit = {"model": "b", "origin": 2000, "status": "skipped"}
    fits = [fit | {"series": str(n), "message": f"needs 4 counts, has {n}"} for n in (1, 2, 3)]
    fits.append(fit | {"series": "4", "status": "failed", "message": "met a pole"})
    page = render(result(leaderboard=[standing("a", 1, 2), {"model": "b"}], fits=fits))
    for text in ("For example: needs 4 counts, has 1", "3 of 4", "met a pole", "no score: b."):
        assert text in page


def test_a_card_has_the_equation_source_parameters_and_warnings():
    about = {"close": {"name": "logistic", "equation": "P = k / 2", "citation": "Verhulst (1838)"}}
    made = towns({"A": ("Aburi", 100)}, metadata={"models": about})
    made = noted(made, Note("unidentified", "info", "k is not identified"))
    card = re.search(r'id="model-1">.*?</details>', render(made), re.DOTALL)[0]
    for text in ("P = k / 2", "Verhulst (1838)", "0.0251 ±\xa00.0012", "to 2000", "not identified"):
        assert text in card


def test_durbin_watson_stands_beside_the_standard_errors_with_its_caution():
    made = towns({"A": ("Aburi", 100)})
    made.fits["durbin_watson"] = [0.214, 1.9, np.nan]
    made = noted(made, AUTOCORRELATED)
    low, fine, none = map(text_of, re.findall(r'id="model-.*?</details>', render(made), re.DOTALL))
    assert "r Durbin–Watson test to 2000 0.0251 ± 0.0012 0.21 " in low
    assert "the standard errors are too small" in low
    assert "0.0012 1.90 " in fine
    assert "too small" not in fine
    assert "Durbin" not in none


def test_the_sources_give_credit_checksum_and_versions():
    sources = re.search(r'id="sources">.*?</section>', render(towns()), re.DOTALL)[0]
    for text in ("towns.csv", "Town clerks", "ab" * 32, "0.1.0"):
        assert text in sources


def test_fit_is_compared_with_forecast_among_the_models_that_have_both():
    fitted = [standing(model, rank, rank, task="fit") for rank, model in enumerate("dcba", 1)]
    tested = [standing(model, rank, rank) for rank, model in enumerate("aebc", 1)]
    page = render(result([task(), task("fit", "fit")], leaderboard=fitted + tested))
    assert """data-content='[["c", 2, 4], ["b", 3, 3], ["a", 4, 1]]'""" in page
    assert "c, came 4th of 4 on unseen years. The best at forecasting, a, was 4th" in text_of(page)


def test_only_the_leaderboards_winner_is_called_the_best_at_forecasting():
    fitted = [standing(model, rank, rank, task="fit") for rank, model in enumerate("cba", 1)]
    tested = [standing(model, rank, rank) for rank, model in enumerate("eabc", 1)]
    text = text_of(render(result([task(), task("fit", "fit")], leaderboard=fitted + tested)))
    assert "The best at forecasting, e, has no rank for fit." in text


def test_an_equation_is_typeset_and_stays_text():
    about = {"close": {"equation": "P = p0 (1 + theta)^(-r t) if <b>"}}
    page = render(towns({"A": ("Aburi", 100)}, metadata={"models": about}))
    typeset = re.search(r'<p class="equation"[^>]*>(.*?)</p>', page)[1]
    assert typeset.replace("</sup><sup>", "") == (
        "<var>P</var> = <var>p</var><sub>0</sub> (1 + <var>θ</var>)"
        "<sup>−<var>r</var> <var>t</var></sup> if &lt;<var>b</var>&gt;"
    )
