"""Exports are compiled or opened, and read back as a reader would see them."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread
from tools import tidy, towns

import popbench
from popbench._report.export.latex_text import definitions, escape
from popbench._report.export.paper import Paper
from popbench._report.export.references import bibtex, references
from popbench._report.wording import fixed, significant
from popbench._results.run_record import ModelRecord, SourceRecord

AWKWARD = r"[5%] R&D_#1 {\input{x}} $a^b$ ~<é>"
PLACE = "Ọ̀yọ́ & Đà Nẵng 東京"


def needs(*programs):
    absent = [name for name in programs if not shutil.which(name)]
    skip = pytest.mark.skipif(bool(absent), reason=f"install {' and '.join(absent)}")
    return lambda test: pytest.mark.slow(skip(test))


def compiled(folder, name="paper"):
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", name],
        cwd=folder,
        capture_output=True,
        encoding="latin-1",
        timeout=300,
    )
    assert done.returncode == 0, done.stdout[-1500:]
    return (folder / f"{name}.log").read_text(encoding="latin-1")


def tables_of(result):
    return {table.name: table for part in Paper.of(result).sections for table in part.tables}


@pytest.fixture(scope="module")
def town():
    """The line through the first four counts is 102 + 2.2 t, with the residuals -2, 6, -6 and 2."""
    data = tidy(range(1980, 2021, 10), N=[100, 130, 140, 170, 200]).assign(name=PLACE)
    experiment = {
        "name": AWKWARD,
        "data": data,
        "models": [{"model": "linear_regression", "label": AWKWARD}, "naive", "malthus"],
        "tasks": [{"name": "Test 1/2", "kind": "forecast", "origins": [2010], "horizon": 10}],
        "metrics": ["mape", "rmse"],
    }
    return popbench.run(experiment, cache=False)


@pytest.fixture(scope="module")
def panel():
    tasks = [
        {"name": "test", "kind": "forecast", "origins": [1990, 1995, 2000, 2005], "horizon": 5},
        {"name": "ahead", "kind": "projection", "to": 2030},
    ]
    models = ["naive", "linear", "linear_regression"]
    return popbench.run({"data": towns(150), "models": models, "tasks": tasks}, cache=False)


def test_the_tables_hold_the_figures_worked_by_hand(town):
    tables = tables_of(town)
    # Malthus passes through the ends: 170 * 1.7^(1/3) = 202.9.
    assert tables["test-1-2-leaderboard"].rows == [
        ("1", "malthus", "1.45", "2.89", "0.904"),
        ("2", AWKWARD, "5.00", "10.0", "0.667"),
        ("3", "naive", "15.00", "30.0", "0.000"),
    ]
    # The variance is 80 / 2; the errors are √(40 * 0.7) and √(40 / 500); DW is 272 / 80.
    rows = tables["test-1-2-parameters"].rows
    start = [row[0] for row in rows].index(AWKWARD)
    assert rows[start : start + 2] == [
        (AWKWARD, "intercept", "102.0", "5.3", "4", "3.40"),
        ("", "slope", "2.200", "0.28", "", ""),
    ]
    fitted = {column.title: column.cells for column in tables["test-1-2-fitted"].columns}
    assert fitted["Year"] == ["1980", "1990", "2000", "2010", "2020*"]
    assert fitted["Actual"] == ["100", "130", "140", "170", "200"]
    assert fitted[AWKWARD] == ["102", "124", "146", "168", "190"]


def test_the_protocol_states_the_design(town, panel):
    text = Paper.of(town).protocol
    assert "up to 10 years ahead from the origin 2010" in text
    assert "ranked by MAPE" in text
    assert "too few places and origins to test" in text
    text = Paper.of(panel).protocol
    assert "paired bootstrap of series and origins" in text
    assert f"recommend {panel.leaderboard.query('recommended')['model'].item()}." in text


def test_a_large_panel_shows_its_largest_places_and_says_so(panel):
    tables = tables_of(panel)
    assert max(len(table.rows) for table in tables.values()) <= 131
    largest = towns(150).query("year == 2010").nlargest(1, "population")["series"].item()
    for name in ("test-parameters", "test-fitted"):
        assert "largest of 150 places" in tables[name].caption
        assert tables[name].rows[0][0] == largest
    assert re.search(r"\d\.\d\d\*", str(tables["test-parameters"].rows))
    assert "standard errors are too small" in tables["test-parameters"].note
    assert [len(row) for row in tables["test-p-values"].rows] == [3, 3, 3]
    assert tables["ahead-recommendation"].rows[0][-1].startswith("recommended")


@needs("pdflatex")
def test_the_latex_compiles_with_its_figures_and_without(town, tmp_path):
    files = town.export("latex", tmp_path)
    figures = [path for path in files if path.suffix == ".pdf"]
    log = compiled(tmp_path).replace("\n", "")
    assert figures and all(path.name in log for path in figures)
    assert "Missing character" not in log
    for path in figures:
        path.unlink()
    assert figures[0].name not in compiled(tmp_path)
    assert "東京" in (tmp_path / "test-1-2-leaderboard.tex").read_text(encoding="utf-8")


@needs("pdflatex", "pdftotext")
def test_users_text_prints_as_it_was_written(town, tmp_path):
    town.export("latex", tmp_path)
    compiled(tmp_path)
    subprocess.run(["pdftotext", "paper.pdf"], cwd=tmp_path, check=True)
    text = " ".join((tmp_path / "paper.txt").read_text(encoding="utf-8").split())
    assert AWKWARD in text
    assert "[U+6771][U+4EAC]" in text


@needs("pdflatex", "bibtex")
def test_tables_and_references_compile_in_the_authors_own_manuscript(panel, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    inputs = [path.stem for path in panel.export("latex", tmp_path) if path.suffix == ".tex"]
    body = "".join(rf"\input{{{name}}}\clearpage" for name in inputs if name != "paper")
    odd = {"citation": "Ōno, T. et al. (2001). 人口 {50% of 1. Notes & Queries", "origin": "x"}
    record = panel.record.model_copy(update={"models": {"a_b": ModelRecord(**odd)}})
    (tmp_path / "more.bib").write_text(bibtex(references(record)[:1]), encoding="utf-8")
    (tmp_path / "own.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\nocite{{*}}"
        r"\bibliographystyle{plain}\bibliography{references,more}\end{document}",
        encoding="utf-8",
    )
    compiled(tmp_path, "own")
    subprocess.run(["bibtex", "own"], cwd=tmp_path, check=True, capture_output=True)
    compiled(tmp_path, "own")
    assert (tmp_path / "own.bbl").read_text(encoding="utf-8").count(r"\bibitem") == 3


@needs("pdflatex")
def test_every_character_compiles(tmp_path):
    blocks = [range(0x600), range(0x1E00, 0x2300), range(0x3040, 0x3050), range(0x1F600, 0x1F604)]
    lines = "\n\n".join(escape(chr(code)) for block in blocks for code in block)
    (tmp_path / "all.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern}"
        rf"{definitions(lines)}\begin{{document}}{lines}\end{{document}}",
        encoding="utf-8",
    )
    assert "Missing character" not in compiled(tmp_path, "all")


@needs("pdflatex", "pdftotext")
@pytest.mark.parametrize("preamble", ["", r"\usepackage[T1]{fontenc}\usepackage{lmodern}"])
def test_vietnamese_prints_in_text_headings_and_captions(tmp_path, preamble):
    letters = "".join(map(chr, range(0x1EA0, 0x1EFA))) + "ƠơƯưĐđĨĩŨũ"
    words = ["Hải Phước", *(letters[start : start + 20] for start in range(0, 100, 20))]
    name = escape(words[0])
    body = "\n\n".join(map(escape, words))
    body += rf"\section{{{name}}}\emph{{{name}}}\begin{{table}}\caption{{{name}}}\end{{table}}"
    (tmp_path / "own.tex").write_text(
        rf"\documentclass{{article}}{preamble}\begin{{document}}{definitions(body)}{body}"
        r"\listoftables\end{document}",
        encoding="utf-8",
    )
    compiled(tmp_path, "own")
    assert not re.search("Missing character|Font Warning", compiled(tmp_path, "own"))
    subprocess.run(["pdftotext", "own.pdf"], cwd=tmp_path, check=True)
    text = (tmp_path / "own.txt").read_text(encoding="utf-8")
    assert all(word in text for word in words)
    assert text.count("Hải Phước") == 5


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("Ọ̀yọ́", r"{\d{\`{O}}}y{\d{\'{o}}}"),
        ("Ű ī ș", r"{\H{U}} {\={\i}} {\textcommabelow{s}}"),
        ("Gəncə", r"G{\turned{e}{{[}U+0259{]}}}nc{\turned{e}{{[}U+0259{]}}}"),
        ("Ħal", r"\UseTextSymbol{T1}{\Hwithstroke}al"),
        ("Ŧ", r"\nonlatin{Ŧ}{{[}U+0166{]}}"),
    ],
)
def test_no_letter_prints_as_another(text, latex):
    assert escape(text) == latex


@given(st.text())
def test_escaped_text_has_balanced_braces_and_no_bare_special(text):
    found = escape(text)
    assert found.count("{") == found.count("}")
    assert not re.search(r"(?<!\\)[%&#$_~^\n]", found)


def test_a_greek_letter_is_a_symbol_and_a_greek_name_is_a_word():
    assert escape("λ = 10⁻⁷") == r"\ensuremath{\lambda} = 10\textsuperscript{\ensuremath{-}7}"
    assert escape("Αθήνα").startswith(r"\nonlatin{Αθήνα}")


def test_the_word_file_opens_with_tables_figures_and_references(town, tmp_path):
    assert [path.name for path in town.export("docx", tmp_path)] == ["paper.docx", "references.bib"]
    document = docx.Document(tmp_path / "paper.docx")
    rows = [[cell.text for cell in row.cells] for row in document.tables[1].rows]
    assert rows[0] == ["Rank", "Model", "MAPE (%)", "RMSE", "Skill"]
    assert rows[2] == ["2", AWKWARD, "5.00", "10.0", "0.667"]
    text = "\n".join(paragraph.text for paragraph in document.paragraphs)
    assert PLACE in text
    assert "Kerry, C. C." in text
    assert len(document.inline_shapes) == 2


def test_figures_are_grey_and_a_column_wide(town, tmp_path):
    for path in town.export("png", tmp_path):
        pixels = imread(path)[..., :3]
        assert np.ptp(pixels, axis=2).max() == 0
        assert pixels.min() == 0
        assert pixels.shape[1] / 600 * 25.4 == pytest.approx(84, abs=0.1)
    for path in town.export("pdf", tmp_path):
        assert b"/Subtype /Image" not in path.read_bytes()
        assert b"/Type3" not in path.read_bytes()
    for path in town.export("svg", tmp_path):
        words = "".join(ElementTree.parse(path).getroot().itertext())
        assert "malthus" in words
        assert "$a^b$" in words


@pytest.mark.parametrize(("format", "module"), [("docx", "docx"), ("svg", "matplotlib")])
def test_a_missing_library_names_the_extra(town, tmp_path, monkeypatch, format, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(popbench.PopbenchError, match=r"popbench\[paper\]"):
        town.export(format, tmp_path)


def test_latex_needs_no_extra(town, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert {path.suffix for path in town.export("latex", tmp_path)} == {".tex", ".bib"}
    assert "popbench[paper]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("citation", "lines"),
    [
        (
            "Ade, A. B., Obi, C.-D. and Eze, E. (1999). Is it so? Growth & Form 4(1), 21-26.",
            [
                "@article{ade1999,",
                "author = {Ade, A. B. and Obi, C.-D. and Eze, E.}",
                "title = {{Is it so?}}",
                r"journal = {Growth \& Form}",
                "volume = {4}",
                "number = {1}",
                "pages = {21--26}",
            ],
        ),
        ("Ade, Jr., A. B. (2001). Growth.", ["author = {Ade, Jr., A. B.}"]),
        (
            "Harlow, H. S., Jr. and Penn, J. S. (1976). Counting towns.",
            ["author = {Harlow, Jr., H. S. and Penn, J. S.}"],
        ),
        ("Ade (2024). A law. Growth, e0244.", ["journal = {Growth}", "pages = {e0244}"]),
        ("Ade and Obi (2001). Growth. Lagos: Star.", ["@book{", "publisher = {Star}"]),
        ("Bureau of Statistics (2001). Methods.", ["author = {{Bureau of Statistics}}"]),
        ("our own notes, unpublished", ["@misc{", "title = {{our own notes, unpublished}}"]),
        ("", ["@misc{model-mine,", "names no publication"]),
    ],
)
def test_every_model_and_table_has_a_reference(town, citation, lines):
    model = ModelRecord(citation=citation, origin="mine.py", summary="Mine.")
    table = SourceRecord(source="/home/me/towns.csv", credit="The 2020 census. CC0.")
    record = town.record.model_copy(update={"models": {"mine": model}, "tables": {"data": table}})
    text = bibtex(references(record))
    for line in (*lines, "keywords = {mine}", "title = {{The 2020 census}}", "towns.csv"):
        assert line in text
    assert "/home/me" not in text


def test_numbers_are_written_for_print():
    assert [fixed(n, 2) for n in (-0.001, -1.5, 4.1e53, np.nan)] == [
        "0.00",
        "−1.50",
        "4.10 × 10⁵³",
        "–",
    ]
    assert [significant(n, 2) for n in (0.000052, 0.0996, 138182)] == [
        "5.2 × 10⁻⁵",
        "0.10",
        "138,182",
    ]


def test_a_format_1_folder_exports(tmp_path):
    result = popbench.read_result(Path(__file__).parents[2] / "fixtures" / "format-1")
    result.export("docx", tmp_path)
    tables = docx.Document(tmp_path / "paper.docx").tables
    firsts = [[cell.text for cell in table.rows[1].cells[:2]] for table in tables]
    assert ["1", result.leaderboard["model"][0]] in firsts


def test_a_format_2_folder_exports(tmp_path):
    result = popbench.read_result(Path(__file__).parents[2] / "fixtures" / "format-2")
    assert result.export("latex", tmp_path)
    (peers,) = (table for name, table in tables_of(result).items() if name.endswith("-peers"))
    assert peers.rows == [("1", "linear", "1.33", "1.26"), ("2", "naive", "7.91", "7.61")]


MONTHS = pd.DataFrame({"date": pd.date_range("2005-01-01", periods=180, freq="MS")})
RAGGED = tidy(range(2000, 2005), A=[5, 0, 0, 0, 0], B=[None, 9, 8, 7, None])
UNUSUAL = {
    "nothing fits": (RAGGED, ["logistic"], {"kind": "forecast", "origins": [2001], "horizon": 2}),
    "zeros": (RAGGED, ["linear", "malthus"], {"kind": "forecast", "origins": [2002], "horizon": 2}),
    "ragged": (RAGGED, ["linear", "naive"], {"kind": "projection", "to": 2007}),
    "in sample": (RAGGED, ["linear", "naive"], {"kind": "fit"}),
    "months": (
        MONTHS.assign(population=range(900, 1080)),
        ["naive", {"model": "linear", "label": "_線形 Линейная"}],
        {"kind": "forecast", "origins": ["2018-03-01", "2018-09-01"], "horizon": 1},
    ),
}


@pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")
@pytest.mark.parametrize(("data", "models", "task"), UNUSUAL.values(), ids=UNUSUAL)
def test_unusual_results_export_without_a_stray_value(data, models, task, tmp_path):
    result = popbench.run({"data": data, "models": models, "tasks": [task], "peers": "none"})
    files = result.export("latex", tmp_path)
    text = "".join(path.read_text(encoding="utf-8") for path in files if path.suffix == ".tex")
    assert not re.search(r"\b(nan|None|NA)\b", text)
    assert all(0 < len(table.rows) <= 130 for table in tables_of(result).values())


def test_a_parameter_that_the_data_do_not_identify_has_no_estimate():
    class Product(popbench.Curve):
        name = "product"

        def formula(self, t, a, b, slope):
            return a * b + slope * t

        def guess(self, t, y):
            return {"a": y[0], "b": 1.0, "slope": 1.0}

    data = tidy(range(1980, 2011, 10), N=[100, 130, 140, 170])
    result = popbench.run({"data": data, "models": [Product], "tasks": [{"kind": "fit"}]})
    (table,) = (table for name, table in tables_of(result).items() if "parameters" in name)
    estimates = next(column for column in table.columns if column.title == "Estimate")
    assert [cell.strip("–") for cell in estimates.cells] == ["", "", "2.200"]
