"""A referee can find every figure of the page's tables in the CSV files that they link to."""

import numpy as np
import pandas as pd

import popbench

TABLES = """tables => tables.map((table) => [
  table.querySelector("h4").textContent,
  [...table.querySelectorAll(".files a")].map((link) => link.getAttribute("href")),
  [...table.querySelectorAll("[data-values]")].flatMap((cell) => cell.dataset.values.split("|")),
])"""


def numbers(path):
    table = pd.read_csv(path, float_precision="round_trip")
    return table.select_dtypes("number").to_numpy(float).ravel()


def test_every_figure_of_the_nigeria_page_is_in_a_file_that_its_table_links_to(visit, tmp_path):
    result = popbench.run("nigeria", jobs=1)
    folder = result.write(tmp_path / "nigeria").parent
    files = {path.name: numbers(path) for path in folder.glob("*.csv")}
    tables = visit(result).locator(".table").evaluate_all(TABLES)
    checked = 0
    for title, links, cells in tables:
        figures = np.array([cell for cell in cells if cell], dtype=float)
        known = np.unique(np.concatenate([files[link] for link in links]))
        found = np.isclose(figures[:, None], known, rtol=1e-12, atol=0).any(axis=1)
        assert found.all(), (title, figures[~found])
        checked += len(figures)
    assert checked > 5000
