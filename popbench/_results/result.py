"""Everything that a run found. A result folder holds exactly this."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from popbench._results.columns import stacked

FORMAT_VERSION = 3


@dataclass(frozen=True, repr=False, eq=False)
class ResultTables:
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
    peers: pd.DataFrame = field(default_factory=partial(stacked, "peers"))
    cohorts: pd.DataFrame = field(default_factory=partial(stacked, "cohorts"))
    age_groups: pd.DataFrame = field(default_factory=partial(stacked, "age_groups"))
    aggregates: pd.DataFrame = field(default_factory=partial(stacked, "aggregates"))
    hierarchy: pd.DataFrame = field(default_factory=partial(stacked, "hierarchy"))
    yardstick: pd.DataFrame = field(default_factory=partial(stacked, "yardstick"))
    observed_cohorts: pd.DataFrame = field(default_factory=partial(stacked, "observed_cohorts"))
    notes: pd.DataFrame = field(default_factory=partial(stacked, "notes"))
    inputs: frozenset[Path] = frozenset()
    """The files that the run read, which writing it must never replace."""
