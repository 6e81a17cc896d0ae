"""Gives a folder of format 1 or 2 its `notes`. Those formats kept notes as bare sentences."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from popbench._results.columns import Block, stacked

_CODE = "earlier_release"


def notes_table(metadata: Mapping[str, Any], fits: pd.DataFrame) -> pd.DataFrame:
    """Their pages showed a table's suspect values and the end of a summary beside the answer."""
    blocks: list[Block] = []
    for table in metadata["tables"].values():
        for text in table.get("notes") or []:
            blocks.append(_row(text, "warning" if ": check for " in text else "info"))
    of_tasks = {text: task["name"] for task in metadata["tasks"] for text in task["notes"]}
    blocks += [_row(text, "info") | {"task": task} for text, task in of_tasks.items()]
    doubts = ("Some rows of ", "The projection of ", "In ")
    blocks += [
        _row(text, "warning")
        for text in metadata["summary"]
        if text.startswith(doubts) and not text.startswith("In those tests")
    ]
    noted = fits.loc[(fits["status"] == "ok") & (fits["message"] != "")]
    noted = noted[["task", "model", "series", "message"]].drop_duplicates()
    columns = {str(name): noted[name].to_numpy(dtype=object) for name in noted}
    blocks.append(_row(columns.pop("message"), "info") | columns)
    return stacked("notes", blocks)


def _row(text: object, severity: str) -> Block:
    return {"code": _CODE, "severity": severity, "text": text}
