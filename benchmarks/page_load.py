"""The size of the county page, and its load time against the Nigeria page's.

The county page holds 3,089 counties, five models and three origins. A page is ready to use once
its controls answer and the chart of a place is drawn. Each load is in a new browser context, the
two pages take turns, and the medians are compared.
Needs POPBENCH_TEST_DATA, Playwright and chromium. Exits with 1 if a target is missed.
"""

import os
import shutil
import statistics
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

import popbench

MODELS = ["naive", "linear", "geometric", "linear_regression", "lin_exp"]
ORIGINS = [1990, 2000, 2010]
LOADS = 7
MOST_MEGABYTES = 15
MOST_TIMES = 3
UNTIL_READY = """async () => {
  const figure = [...document.querySelectorAll('[data-chart="place"]')].find((f) => f.offsetWidth);
  figure.scrollIntoView();
  while (!("ready" in document.documentElement.dataset && "drawn" in figure.dataset)) {
    await new Promise(requestAnimationFrame);
  }
  return performance.now() / 1000;
}"""


def county_result(path: Path) -> popbench.Result:
    table = pd.read_csv(path, dtype={"series": str}, encoding="utf-8").dropna(subset="population")
    years = table.groupby("series")["year"].transform("size")
    task = {"name": "rolling", "kind": "forecast", "origins": ORIGINS, "horizon": 10}
    complete = table[years == years.max()]
    return popbench.run({"name": "Counties", "data": complete, "models": MODELS, "tasks": [task]})


def load_seconds(chromium: str, pages: dict[str, Path]) -> dict[str, float]:
    from playwright.sync_api import sync_playwright

    seconds: dict[str, list[float]] = {name: [] for name in pages}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for _ in range(LOADS):
            for name, path in pages.items():
                tab = browser.new_page()
                tab.goto(path.as_uri())
                seconds[name].append(tab.evaluate(UNTIL_READY))
                tab.close()
        browser.close()
    return {name: statistics.median(times) for name, times in seconds.items()}


def main() -> int:
    shared = os.environ.get("POPBENCH_TEST_DATA")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not shared or not chromium or not find_spec("playwright"):
        print("Skipped: needs Playwright, chromium, and POPBENCH_TEST_DATA set to data/'s folder.")
        return 0
    counties = county_result(Path(shared) / "data" / "us_counties.csv")
    with tempfile.TemporaryDirectory() as folder:
        pages = {
            "Nigeria": popbench.run("nigeria").write(Path(folder) / "nigeria"),
            "counties": counties.write(Path(folder) / "counties"),
        }
        megabytes = {name: path.stat().st_size / 1e6 for name, path in pages.items()}
        seconds = load_seconds(chromium, pages)
    for name in pages:
        print(f"{name:9} {megabytes[name]:5.1f} MB {seconds[name]:6.2f} s")
    times = seconds["counties"] / seconds["Nigeria"]
    places = counties.forecasts["series"].nunique()
    print(f"The page of {places:,} counties takes {times:.2f} times as long to load.")
    print(f"The targets are {MOST_TIMES} times and {MOST_MEGABYTES} MB.")
    return 0 if times <= MOST_TIMES and megabytes["counties"] < MOST_MEGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
