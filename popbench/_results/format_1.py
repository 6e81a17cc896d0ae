"""Opens a folder of format 1, which has no checksums: it is judged by its columns and counts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

_NEW_IN_A_TASK: dict[str, Any] = {
    **dict.fromkeys(("day", "control", "scenario", "variant_of", "ranges", "advice", "yardstick")),
    **{"sexes": [], "ages": [], "asked_ages": [], "closure": False},
}


def migrated(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """Nothing is recommended or added up afterwards: the new keys say that there is none."""
    tasks = [
        {**task, "origin_dates": [""] * len(task["origins"]), **_NEW_IN_A_TASK}
        for task in metadata["tasks"]
    ]
    return {**metadata, "tasks": tasks, "printed": None}


def inconsistent(tables: Mapping[str, pd.DataFrame], metadata: Mapping[str, Any]) -> set[str]:
    """Name the tables whose rows disagree with `run.json`. Absent ones are passed over."""
    found: set[str] = set()
    for task in metadata["tasks"]:
        own = {n: t[t["task"] == task["name"]] for n, t in tables.items() if "task" in t}
        found.update(_of_task(own, task))
        if "observations" in tables and not _covers(tables["observations"], own, task):
            found.add("observations")
    if "overall" in tables and "leaderboard" in tables:
        found.update(_of_overall(tables["overall"], tables["leaderboard"], metadata))
    return found


def _of_task(own: Mapping[str, pd.DataFrame], task: Mapping[str, Any]) -> Iterator[str]:
    models = sorted(task["models"])
    if "leaderboard" in own and sorted(own["leaderboard"]["model"]) != models:
        yield "leaderboard"
    for name in {"forecasts", "fits"} & own.keys():
        # Every model of a task has the same rows.
        counts = own[name]["model"].value_counts()
        if (
            sorted(counts.index) != models
            or counts.nunique() != 1
            or own[name]["series"].nunique() != task["series"]
            or (name == "forecasts" and counts.iloc[0] < task["points"])
            or (name == "forecasts" and not _all_years(own[name], task))
        ):
            yield name
    if "leaderboard" in own:
        scored = set(own["leaderboard"].loc[own["leaderboard"]["scored"] > 0, "model"])
        if "wins" in own and task["ranked"] and len(own["wins"]) < len(scored) * (len(scored) - 1):
            yield "wins"
        groups = own["breakdown"]["model"].value_counts() if "breakdown" in own else None
        if (
            groups is not None
            and len(groups)
            and (set(groups.index) != scored or groups.nunique() > 1)
        ):
            yield "breakdown"
    if "fits" in own and "parameters" in own:
        fits, parameters = own["fits"], own["parameters"]
        estimated = parameters.groupby(["model", "series", "origin"]).size().groupby("model")
        with_aic = set(fits.loc[fits["aic"].notna(), "model"])
        if (with_aic and not len(parameters)) or (estimated.nunique() > 1).any():
            yield "parameters"


def _all_years(forecasts: pd.DataFrame, task: Mapping[str, Any]) -> bool:
    """Every series of a projection runs to the same year."""
    return task["kind"] != "projection" or forecasts.groupby("series")["year"].max().nunique() == 1


def _covers(
    observations: pd.DataFrame, own: Mapping[str, pd.DataFrame], task: Mapping[str, Any]
) -> bool:
    data = observations[observations["table"] == task["data"]]
    truth = observations[observations["table"] == task["truth"]]
    if data["series"].nunique() < task["series"] or truth.empty:
        return False
    if data["year"].max() < max(last for _, last in task["train"]):
        return False
    if "fits" in own:
        used = own["fits"].groupby("series")["n"].max()
        if (data["series"].value_counts().reindex(used.index, fill_value=0) < used).any():
            return False
    if "forecasts" in own and task["truth"] == task["data"]:
        scored = own["forecasts"].dropna(subset="actual").groupby("series")["year"].max()
        last = data.groupby("series")["year"].max().reindex(scored.index, fill_value=0)
        return not (last < scored).any()
    return True


def _of_overall(
    overall: pd.DataFrame, leaderboard: pd.DataFrame, metadata: Mapping[str, Any]
) -> Iterator[str]:
    for kind in ("forecast", "intercensal"):
        ranked = [
            leaderboard[(leaderboard["task"] == task["name"]) & leaderboard["rank"].notna()]
            for task in metadata["tasks"]
            if task["kind"] == kind and task["ranked"]
        ]
        ranked = [rows for rows in ranked if len(ranked) == 1 or rows["skill"].notna().any()]
        common = set.intersection(*(set(rows["model"]) for rows in ranked)) if ranked else set()
        if common - set(overall.loc[overall["kind"] == kind, "model"]):
            yield "overall"
