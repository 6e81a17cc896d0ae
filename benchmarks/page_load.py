"""The size of the county page, and its load time against the Nigeria page's.

The county page holds 3,089 counties, five models and three origins. A page is ready to use once
its controls answer and the chart of a place is drawn. Each load is in a new browser context, the
two pages take turns, and the medians are compared.
Needs POPBENCH_TEST_DATA, Playwright and chromium. Exits with 1 if a target is missed.
"""

import shutil
import statistics
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from common import COUNTY_ORIGINS, counties, verdict

import popbench

MODELS = ["naive", "linear", "geometric", "linear_regression", "lin_exp"]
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


def county_result() -> popbench.Result:
    task = {"name": "rolling", "kind": "forecast", "origins": COUNTY_ORIGINS, "horizon": 10}
    return popbench.run({"name": "Counties", "data": counties(), "models": MODELS, "tasks": [task]})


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
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium or not find_spec("playwright"):
        print("Skipped: needs Playwright and chromium.")
        return 0
    with tempfile.TemporaryDirectory() as folder:
        pages = {
            "counties": county_result().write(Path(folder) / "counties"),
            "Nigeria": popbench.run("nigeria").write(Path(folder) / "nigeria"),
        }
        megabytes = {name: path.stat().st_size / 1e6 for name, path in pages.items()}
        seconds = load_seconds(chromium, pages)
    for name in pages:
        print(f"{name:9} {megabytes[name]:5.1f} MB {seconds[name]:6.2f} s")
    size, times = megabytes["counties"], seconds["counties"] / seconds["Nigeria"]
    met = [
        verdict(
            f"the county page is {size:.1f} MB (under {MOST_MEGABYTES})", size < MOST_MEGABYTES
        ),
        verdict(
            f"it loads in {times:.2f} times Nigeria's time (at most {MOST_TIMES})",
            times <= MOST_TIMES,
        ),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
