"""Brings a folder of an earlier format up to the present one, as it is opened."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from popbench._results.columns import Block, stacked

Json = dict[str, Any]
Tables = dict[str, pd.DataFrame]

METRIC_NAMES: dict[str, Json] = {
    "mape": {"title": "Average error", "abbreviation": "MAPE"},
    "medape": {"title": "Median error", "abbreviation": "MedAPE"},
    "malpe": {"title": "Bias", "abbreviation": "MALPE", "signed": True},
    "smape": {"title": "Symmetric error", "abbreviation": "sMAPE"},
    "max_ape": {"title": "Worst error", "abbreviation": "Max APE"},
    "mae": {"title": "Average miss", "abbreviation": "MAE"},
    "mse": {"title": "Squared miss", "abbreviation": "MSE"},
    "rmse": {"title": "Typical miss", "abbreviation": "RMSE"},
    "r2": {"title": "Variance explained", "abbreviation": "R²"},
    "mase": {"title": "Scaled error", "abbreviation": "MASE"},
    "coverage_80": {"title": "Inside 80% range", "abbreviation": "80% cover"},
    "coverage_95": {"title": "Inside 95% range", "abbreviation": "95% cover"},
    "interval_score": {"title": "Interval score"},
    "age_error": {"title": "Error by age", "abbreviation": "Age error"},
}
"""What the pages of formats 1 and 2 called each metric, which their folders do not record."""


def migrate(record: Json, tables: Tables) -> None:
    """Change both in place. New columns and keys that stay empty need no step here."""
    for step in (_from_format_1, _from_format_2)[record["format_version"] - 1 :]:
        step(record, tables)
        record["format_version"] += 1


def _from_format_1(record: Json, tables: Tables) -> None:
    """Nothing is recommended afterwards, but the one model of `project` gave its answer."""
    for task in record["tasks"]:
        task["origin_dates"] = [""] * len(task["origins"])
        if record["command"] == "project" and task["kind"] == "projection":
            (model,) = task["models"]
            task["advice"] = {"recommended": model, "models": [{"model": model}]}


def _from_format_2(record: Json, tables: Tables) -> None:
    for metric in record["metrics"]:
        metric |= METRIC_NAMES.get(metric["name"], {})
    advised = [t for t in record["tasks"] if t.get("advice") and not t.get("variant_of")]
    own = [_peer_rows(task, tables["peers"]) for task in advised if task["advice"].get("peers")]
    tables["peers"] = pd.concat(own or [tables["peers"]], ignore_index=True)
    tables["advice"] = stacked("advice", [row for task in advised for row in _advice_rows(task)])
    tables["notes"] = stacked("notes", _notes(record, tables["fits"]))


def _peer_rows(task: Json, peers: pd.DataFrame) -> pd.DataFrame:
    """Projections shared their rows, which the earliest folders tell apart by horizon alone."""
    tests = task["advice"]["peers"]
    if "rows" in tests:
        own = peers.iloc[slice(*tests.pop("rows"))]
    else:
        own = peers[peers["horizon"] == tests["horizon"]]
    errors = {model["model"]: model["peers_error"] for model in task["advice"]["models"]}
    return own.assign(task=task["name"], peers_error=own["model"].map(errors).astype(float))


def _advice_rows(task: Json) -> Iterator[Block]:
    """The error that the rank followed was not recorded, so it stays empty."""
    for rank, model in enumerate(task["advice"]["models"], 1):
        errors = {key: model[key] for key in ("own_error", "peers_error") if key in model}
        known = {key: error for key, error in errors.items() if error is not None}
        yield {"task": task["name"], "model": model["model"], "rank": rank, **known}


def _notes(record: Json, fits: pd.DataFrame) -> Iterator[Block]:
    """Notes were bare sentences. Those that the page showed beside the answer become warnings."""

    def note(text: object, severity: str = "info") -> Block:
        return {"code": "earlier_release", "severity": severity, "text": text}

    for table in record["tables"].values():
        for text in table.get("notes") or []:
            yield note(text, "warning" if ": check for " in text else "info")
    for task in record["tasks"]:
        yield from (note(text) | {"task": task["name"]} for text in task["notes"])
    doubts = ("Some rows of ", "The projection of ", "In ")
    for text in record["summary"]:
        if text.startswith(doubts) and not text.startswith("In those tests"):
            yield note(text, "warning")
    noted = fits.loc[(fits["status"] == "ok") & (fits["message"] != "")]
    noted = noted[["task", "model", "series", "message"]].drop_duplicates()
    columns = {str(name): noted[name].to_numpy(dtype=object) for name in noted}
    yield note(columns.pop("message")) | columns
