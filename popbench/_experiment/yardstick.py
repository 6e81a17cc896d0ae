"""Matches someone else's projection to a task's places, to be drawn beside the answer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from popbench._core.errors import InputError
from popbench._core.names import ONLY_SERIES
from popbench._core.shipped import EDITIONS
from popbench._experiment import schema
from popbench._experiment.sources import Sources
from popbench._windows.observed import Observed

# A namesake that would have to grow or shrink faster than this is another place.
_MOST_JUMP, _MOST_YEARLY_GROWTH = 0.3, 0.06


@dataclass(frozen=True)
class Yardstick:
    key: str
    label: str
    table: Observed

    def beside(self, data: Observed, to: int) -> Observed:
        """Return the figures after `data` ends, as far as the first in or after the year `to`."""
        table = self.table
        if len(data.series) == 1 < len(table.series) and data.series[0] == ONLY_SERIES:
            return table.where(np.zeros(len(table), dtype=bool))
        try:
            table = table.aligned_to(data)
        except InputError:
            return table.where(np.zeros(len(table), dtype=bool))
        last = np.full((2, len(data.series)), np.nan)
        rows = data.last_rows
        last[:, data.series_index[rows]] = data.time[rows], data.population[rows]
        table = table.where(table.time > last[0, table.series_index])
        first = table.first_rows
        time, size = last[:, table.series_index[first]]
        jump = np.abs(np.log((table.population[first] + 1) / (size + 1)))
        alike = jump <= _MOST_JUMP + _MOST_YEARLY_GROWTH * (table.time[first] - time)
        end = table.time[table.time >= to].min(initial=np.inf)
        same_place = np.isin(table.series_index, table.series_index[first[alike]])
        return table.where(same_place & (table.time <= end))


def load_yardstick(spec: schema.Yardstick | None, sources: Sources) -> Yardstick | None:
    if spec is None:
        return None
    source, place = spec.forecasts, ("yardstick",)
    table, edition = sources.table(source, place), EDITIONS.get(source.label)
    frame = table.frame
    if "origin" in frame:
        frame = frame[frame["origin"] == frame["origin"].max()]
    key = sources.record(table, place, quietly=bool(edition))
    return Yardstick(key, spec.label or edition or source.label, Observed.of(frame, ()))
