"""Runs the examples in the README and in the first page of the manual, and follows every link."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from tools import command

import popbench

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def follow(text, folder, files):
    for language, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text):
        if language in files:
            (folder / files[language]).write_text(block, encoding="utf-8")
        elif language == "python":
            subprocess.run([sys.executable, "-c", block], cwd=folder, check=True)
        elif language == "sh":
            for line in block.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                done = command(*arguments, cwd=folder)
                assert (program, done.returncode) == ("popbench", 0), done.stderr


def test_the_readme(tmp_path):
    # The commands above this heading are those of the Makefile and of the packaging tests.
    text = PAGES[0].read_text(encoding="utf-8").partition("## Your own table")[2]
    follow(text, tmp_path, {"csv": "districts.csv"})
    projection = popbench.read_result(tmp_path / "results/districts").forecasts
    assert projection.query("year == 2040")["lo_80"].count() == 5
    assert (tmp_path / "plan.xlsx").exists()
    assert (tmp_path / "results/my_law/export/paper.tex").exists()


def test_run_an_experiment(tmp_path):
    follow((ROOT / "docs/running.md").read_text(encoding="utf-8"), tmp_path, {"yaml": "kenya.yaml"})
    assert popbench.read_result(tmp_path / "results/kenya").leaderboard["rank"].count() == 4


def test_from_a_download_to_a_cited_figure(tmp_path):
    text = (ROOT / "docs/first-projection.md").read_text(encoding="utf-8")
    follow(text, tmp_path, {"csv": "download.csv", "txt": "download.credit.txt"})
    result = popbench.read_result(tmp_path / "results/valley")
    assert result.metadata["tables"]["data"]["credit"] in text
    assert result.metadata["summary"][0] in " ".join(text.split())


def test_changing_boundaries(tmp_path):
    text = (ROOT / "docs/boundaries.md").read_text(encoding="utf-8")
    first, _, rest = text.partition("Delta was split")
    follow(first, tmp_path, {"csv": "regions.csv"})
    follow(rest, tmp_path, {"csv": "changes.csv"})
    rows = popbench.read_table(tmp_path / "regions.csv", boundaries=tmp_path / "changes.csv")
    assert rows.query("series == 'Delta'")["population"].tolist()[0] == round(410_000 * 131 / 533)


def test_age_and_sex(tmp_path):
    # The later examples read the user's own files.
    text = (ROOT / "docs/ages.md").read_text(encoding="utf-8").partition("The column `age`")[0]
    follow(text, tmp_path, {})
    printed = pd.read_csv(tmp_path / "results/ghana/projection.csv").query("year == 2050")
    assert list(printed["age"]) == [0, 15, 65] * 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
