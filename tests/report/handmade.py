"""Results written straight from docs/results.md, so that the page is tested without a run."""

import html
import json
import re
from dataclasses import replace

import numpy as np

from popbench import Result
from popbench._results.columns import TABLES, stacked
from popbench._results.run_record import RunRecord

USUAL = {"table": "data", "task": "test", "year": 0, "origin": 2000, "n": 0, "tasks": 2}
USUAL |= {"scored": 0, "failed": 0, "excluded": 0}
PLACES = {"A": ("Aburi", 2_000_000), "B": ("São Tomé", 50_000), "01001": ("Cape Coast", 1_000)}
MAPE = {"name": "mape", "summary": "Mean miss, in percent.", "unit": "%"}
MAPE |= {"title": "Average error", "abbreviation": "MAPE"}
MISSES = {"close": 1, "fair": -2, "naive": -10}


def task(name="test", kind="forecast", **changes):
    return {
        "name": name,
        "kind": kind,
        "data": "data",
        "truth": "data",
        "baseline": "naive",
        "baseline_label": "naive",
        "models": [],
        "origins": [2000],
        "train": [[1990, 2000]],
        "censuses": [],
        "horizon": 3,
        "series": 1,
        "points": 3,
        "ranked": True,
        "origin_dates": [""],
        **changes,
    }


def standing(model, rank, mape, tied=None, **changes):
    row = {"model": model, "rank": rank, "mape": mape, "skill": 1 - mape / 20, "scored": 30}
    return {**row, "failed": 0, "excluded": 0, "tied_with_leader": tied, **changes}


def table(name, rows):
    known = ({key: cell for key, cell in row.items() if cell is not None} for row in rows)
    return stacked(name, [USUAL | row for row in known], ["mape"])


def result(tasks=None, metadata=(), **rows):
    """Build a result from lists of partial rows. What is not given is empty."""
    frames = {name: table(name, rows.get(name, [])) for name in TABLES}
    about = {
        "name": "Test",
        "description": "",
        "created": "2026-03-04T05:06:07+00:00",
        "seed": 0,
        "command": "run",
        "experiment": {"name": "NO", "data": {"source": "towns.csv", "where": {"code": "01001"}}},
        "tables": {"data": {"source": "towns.csv", "sha256": "ab" * 32, "credit": "Town clerks"}},
        "tasks": [task()] if tasks is None else tasks,
        "models": {},
        "metrics": [MAPE],
        "versions": {"popbench": "0.1.0"},
        "plugins": {"baselines": "0.1.0"},
        "summary": [],
    }
    return Result(**frames, record=RunRecord.model_validate(about | dict(metadata)))


def changed(made, task=(), **keys):
    """Give a result other keys in run.json, or in its first task."""
    first, *rest = made.metadata["tasks"]
    about = made.metadata | {"tasks": [first | dict(task), *rest]} | keys
    return replace(made, record=RunRecord.model_validate(about))


def towns(places=PLACES, misses=MISSES, name="test", kind="forecast", metadata=()):
    """Places that grow by a hundredth of their 2000 size a year, forecast for 2001 to 2003.

    Each model is off by its `misses` percent for each year ahead, so its MAPE is twice that.
    In the place "B", the first two models swap their misses.
    """
    rows = {table: [] for table in TABLES}
    labels, scored = list(misses), kind != "projection"
    for code, (place, size) in places.items():
        level = {year: size * (1 + (year - 2000) / 100) for year in range(1990, 2004)}
        rows["observations"] += [
            {"series": code, "name": place, "year": year, "population": population}
            for year, population in level.items()
            if scored or year <= 2000
        ]
        swapped = [*labels[:2][::-1], *labels[2:]] if code == "B" else labels
        for model, like in zip(labels, swapped, strict=True):
            fit = {"task": name, "model": model, "series": code, "origin": 2000}
            rows["fits"].append(
                {**fit, "status": "ok", "n": 11, "rss": size / (1 + abs(misses[model]))}
            )
            rows["parameters"].append({**fit, "parameter": "r", "value": 0.0251, "stderr": 0.0012})
            for ahead in (1, 2, 3):
                actual = level[2000 + ahead]
                forecast = actual * (1 + misses[like] * ahead / 100)
                ends = forecast * np.array([0.975, 1.025, 0.9, 1.1])
                rows["forecasts"].append(
                    {
                        **fit,
                        **dict(zip(("lo_80", "hi_80", "lo_95", "hi_95"), ends, strict=True)),
                        "year": 2000 + ahead,
                        "horizon": ahead,
                        "forecast": forecast,
                        "actual": actual if scored else np.nan,
                        "baseline": size,
                    }
                )
    for rank, (model, miss) in enumerate(misses.items(), 1):
        own, skill = {"task": name, "model": model}, 1 - abs(miss) / 10
        if not scored:
            rows["leaderboard"].append(own)
            continue
        figures = {"skill_lo": skill - 0.05, "skill_hi": skill + 0.05, "scored": 3 * len(places)}
        rows["leaderboard"].append(standing(model, rank, 2 * abs(miss), rank == 1, **figures) | own)
        rows["breakdown"] += [
            {**own, "by": by, "group": group, "points": len(places), "mape": abs(miss) * step}
            for by, groups in (("horizon", "123"), ("size", ["< 10,000", "10,000 to 1 million"]))
            for step, group in enumerate(groups, 1)
        ]
        rows["wins"] += [
            {**own, "rival": rival, "win_rate": float(rank < other), "windows": len(places)}
            for other, rival in enumerate(labels, 1)
            if rival != model
        ]
    about = task(name, kind, series=len(places), resampled="series", resampled_count=len(places))
    about["models"] = labels
    built_in = {label: {"origin": "popbench 0.1.0"} for label in labels}
    metadata = {**dict(metadata), "models": built_in | dict(metadata).get("models", {})}
    if not scored and len(labels) == 1:
        about["advice"] = {"recommended": labels[0], "models": [{"model": labels[0]}]}
        rows["advice"] = [{"task": name, "model": labels[0], "rank": 1}]
    return result([about], metadata, **rows)


def text_of(markup):
    spaced = re.sub(r"<(dd|td|th|li|p|div|h\d)\b", r" <\1", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", spaced)).split())


def section(page, name):
    return re.search(rf'<section [^>]*id="{name}".*?</section>', page, re.DOTALL)[0]


def embedded(page):
    return json.loads(re.search(r'id="report-data">(.*?)</script>', page, re.DOTALL)[1])
