"""Everything that a run found. A result folder holds exactly this."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from popbench._results.run_record import RunRecord


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ResultTables:
    """Each DataFrame's columns are listed in columns.py."""

    record: RunRecord
    leaderboard: pd.DataFrame
    overall: pd.DataFrame
    breakdown: pd.DataFrame
    wins: pd.DataFrame
    advice: pd.DataFrame
    peers: pd.DataFrame
    forecasts: pd.DataFrame
    aggregates: pd.DataFrame
    cohorts: pd.DataFrame
    age_groups: pd.DataFrame
    components: pd.DataFrame
    fits: pd.DataFrame
    parameters: pd.DataFrame
    curves: pd.DataFrame
    observations: pd.DataFrame
    observed_cohorts: pd.DataFrame
    hierarchy: pd.DataFrame
    yardstick: pd.DataFrame
    notes: pd.DataFrame
    inputs: frozenset[Path] = frozenset()
    """The files that the run read, which writing it must never replace."""

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """A copy of `run.json`, as a plain dict."""
        return self.record.model_dump()
