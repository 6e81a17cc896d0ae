"""Chooses the origins and the horizon of a back-test that is to stand for a projection."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from popbench._windows.dates import Period
from popbench._windows.kinds import forecast_window, sampled
from popbench._windows.observed import Observed
from popbench._windows.window import Window

_ORIGINS_FOR_FEW_SERIES, _ORIGINS_FOR_MANY_SERIES = 8, 3
SAMPLE = 500
"""Comparing models on more series than this adds much time and many rows, but little evidence."""


@dataclass(frozen=True)
class Backtest:
    windows: list[Window]
    """Empty if the table has too few dates."""
    horizon: int

    @classmethod
    def design(
        cls,
        data: Observed,
        reach: int,
        seed: int,
        history: int | None = None,
        sample: int | None = None,
    ) -> Backtest:
        """Test as far towards `reach` years ahead as the table allows."""
        years = np.unique(np.floor(data.time).astype(int))
        if len(years) < 3:
            return cls([], 0)
        length, series = years[-1] - years[0], len(data.last_rows)
        horizon = int(max(min(reach, length // 3), data.usual_gap))
        usable = years[1:][years[1:] <= years[-1] - horizon]
        # A model with far less history than it has now would make errors that are not typical.
        typical = usable[usable >= years[0] + length / 3]
        usable = typical if len(typical) else usable[-1:] if len(usable) else years[-2:-1]
        most = _ORIGINS_FOR_FEW_SERIES if series < 10 else _ORIGINS_FOR_MANY_SERIES
        origins = usable[:: -max(len(usable) // most, 1)][:most][::-1]
        scored = sampled(data, sample)
        windows = [
            forecast_window(data, scored, Period.of(int(year)), horizon, history, seed)
            for year in origins
        ]
        return cls([window for window in windows if len(window.row)], horizon)
