"""Everything that a run found. A result folder holds exactly this."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The tables of a run, each saved as the CSV file of the same name, and its `run.json`."""

    leaderboard: pd.DataFrame
    overall: pd.DataFrame
    breakdown: pd.DataFrame
    wins: pd.DataFrame
    forecasts: pd.DataFrame
    fits: pd.DataFrame
    parameters: pd.DataFrame
    observations: pd.DataFrame
    curves: pd.DataFrame
    metadata: dict[str, Any]

    def write(self, folder: str | Path) -> Path:
        """Write the result folder with its page, and return the page's path."""
        from popbench._results.folder import write_result

        return write_result(self, Path(folder))

    def to_statsforecast(self, task: str | None = None) -> pd.DataFrame:
        """Return a task's forecasts in the layout of statsforecast's `cross_validation`."""
        from popbench._results.statsforecast import to_statsforecast

        return to_statsforecast(self, task)

    def __repr__(self) -> str:
        from popbench._results.summary import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from popbench._results.summary import as_html

        return as_html(self)
