"""What `project` and `intercensal` have to say about the fits of the user's model."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from popbench._core.errors import InputError, listing
from popbench._models.outcome import AUTOCORRELATED
from popbench._results.result import ResultTables
from popbench._windows.observed import Observed

_MOST_MESSAGES = 4
_RECENT_STEPS = 5
_BETWEEN_NOTES = r"(?<=\.); |; (?=in |the latest |back-tests |; )"


def remarks(result: ResultTables, table: str) -> list[str]:
    """Return the first task's failures, warnings and notes. Refuse a model that made nothing."""
    task, *others = result.metadata["tasks"]
    (label,), fits = task["models"], result.fits[result.fits["task"] == task["name"]]
    rows = result.forecasts[result.forecasts["task"] == task["name"]]
    # A census year has its count, whatever the model does.
    counted = np.floor(task["censuses"])
    made = rows["forecast"].notna() & (~rows["year"].isin(counted) | (fits["status"] == "ok").any())
    if not made.any():
        cut = "history" in result.metadata["models"][label]["options"]
        remedy = "a longer history, or another --model" if cut else "another --model, or add data"
        raise InputError(f"{table}: {label} {_reason(fits)}. Choose {remedy}.")
    sentences = []
    if len(faulty := fits[fits["status"] != "ok"]):
        sentences.append(
            f"Some rows of {listing(faulty['series'], 3)} are empty, because {label} "
            f"{_reason(faulty)}."
        )
    messages: Counter[str] = Counter()
    for message, count in Counter(fits.loc[fits["status"] == "ok", "message"]).items():
        # No standard errors are printed, so a caution about them would only puzzle.
        message = str(message).replace(AUTOCORRELATED, "")
        for part in re.split(_BETWEEN_NOTES, message):
            messages[part.strip("; ")] += count
    del messages[""]
    # Notes that name their own place are gathered, so that they leave room for the others.
    local = [part for part in messages if part.startswith("in ")]
    if local:
        more = f" Such notes on {len(local) - 1:,} more series are in fits.csv." * (len(local) > 1)
        sentences.append(f"I{local[0][1:]}.{more}")
    messages = Counter({part: count for part, count in messages.items() if part[:3] != "in "})
    for message, count in messages.most_common(_MOST_MESSAGES):
        where = "" if count == len(fits) else f", in {count:,} of {len(fits):,} series"
        sentences.append(f"{label}{where}: {message}")
    variants = [note for other in others if other["variant_of"] for note in other["notes"]]
    fresh = [note for note in variants if not note.startswith("The areas are scaled")]
    return [*sentences, *dict.fromkeys([*task["notes"], *fresh])]


def launch_jumps(result: ResultTables, data: Observed) -> list[str]:
    """A curve fitted to the whole past need not pass near the last count."""
    task = result.metadata["tasks"][0]
    if task["control"]:
        return []
    rows = result.forecasts[result.forecasts["task"] == task["name"]]
    first = rows.drop_duplicates("series")
    series_index = np.searchsorted(data.series, first["series"].to_numpy(dtype=object))
    last = np.searchsorted(data.series_index, series_index, "right") - 1
    recent = np.maximum(last[:, None] - np.arange(_RECENT_STEPS + 1), 0)
    own = data.series_index[recent[:, 1:]] == series_index[:, None]
    years = np.maximum(-np.diff(data.time[recent]), 1e-3)
    pace = np.where(own, np.abs(np.diff(data.population[recent])) / years, 0).max(axis=1)
    # A path that is steep throughout has not jumped.
    steps = rows.groupby("series", sort=False, observed=True)["forecast"].diff(-1).abs()
    pace = np.fmax(pace, steps[first.index].to_numpy())
    usual = pace * (first["year"].to_numpy() + (1 if task["day"] else 0.5) - data.time[last])
    count = data.population[last]
    jumping = np.abs(first["forecast"].to_numpy() - count) > 2 * usual + 0.002 * count + 1
    if not jumping.any():
        return []
    return [
        f"The projection of {listing(data.name[series_index[jumping]], 3)} starts with a jump "
        f"from the last count. Check that {task['models'][0]} suits it."
    ]


def _reason(fits: pd.DataFrame) -> str:
    verb = "was skipped" if fits["status"].iloc[0] == "skipped" else "failed"
    return f"{verb}: {fits['message'].iloc[0]}"
