"""What either method of `auto` hands on, to be drawn out into paths."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from .._lines import Bools, Floats

LEVELS = (80, 95)

Source = Literal["table", "world", "rule", "censuses", "prior"]


@dataclass(frozen=True)
class Outlook:
    """The forecasts of some series at the horizons that could be learnt, in 100 ln(population)."""

    source: Source
    horizons: Floats
    change: Floats
    """Since the last observation, shaped (series, horizons)."""
    margins: Floats
    """Half the width of each interval, shaped (levels, series, horizons)."""
    least_power: float = 0.8
    """Beyond those horizons, margins grow at least as this power of the horizon."""

    def select(self, rows: Bools) -> Outlook:
        return replace(self, change=self.change[rows], margins=self.margins[:, rows])
