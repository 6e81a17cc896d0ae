"""Forecasts made elsewhere: as a model's option, and as a model to score like any other."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from popbench._core.arrays import Floats
from popbench._models.base import PanelModel, Prediction
from popbench._windows.observed import Observed
from popbench._windows.panel import Panel
from popbench._windows.window import coincide


@dataclass(frozen=True)
class Published:
    """A table of forecasts. A model gets only the newest edition made by its own origin."""

    _rows: Observed

    @property
    def series(self) -> list[str]:
        """The codes of the series that this edition covers."""
        return list(self._rows.series[np.unique(self._rows.series_index)])

    def path(self, series: str) -> tuple[Floats, Floats]:
        """Return the decimal years and populations for a code or a name; empty if it has none."""
        series_indices = np.flatnonzero(self._rows.series == series)
        if not len(series_indices):
            series_indices = np.flatnonzero(self._rows.name == series)
        rows = np.isin(self._rows.series_index, series_indices if len(series_indices) == 1 else [])
        return self._rows.time[rows], self._rows.population[rows]


def edition_at(table: Published, origin: int, data: Observed | None = None) -> Published:
    """Withhold every edition made after the origin. With `data`, number the series as it does."""
    made = table._rows.columns["origin"]
    rows = table._rows.where(made == made[made <= origin].max(initial=-np.inf))
    return replace(table, _rows=rows if data is None else rows.aligned_to(data))


class MadeElsewhere(PanelModel):
    """Forecasts made outside popbench, scored as they were published."""

    name = "forecasts"
    kinds = ("forecast", "projection")

    def __init__(self, table: Published) -> None:
        self.rows = table._rows

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        origin = int(panel.origin)
        if not (self.rows.columns["origin"] == origin).any():
            note = f"the table has no forecasts of these series from the origin {origin}"
            return Prediction(np.nan, note=note, skipped=True)
        series_index = np.searchsorted(self.rows.series, panel.series)
        row, column = np.isfinite(years).nonzero()
        found = coincide(
            series_index[row], years[row, column], self.rows.series_index, self.rows.time
        )

        def grid(values: Floats) -> Floats:
            cells = np.full(years.shape, np.nan)
            cells[row, column] = np.where(found < 0, np.nan, values[found])
            return cells

        absent = ~np.isin(series_index, self.rows.series_index)
        notes = np.full(len(panel), "", dtype=object)
        notes[row[found < 0]] = "the table lacks some of the data's dates; a bare year is mid-year"
        notes[absent] = "the table has no forecasts of this series"
        columns = self.rows.columns
        return Prediction(
            grid(self.rows.population),
            intervals={
                level: (grid(columns[f"lo_{level}"]), grid(columns[f"hi_{level}"]))
                for level in (80, 95)
                if {f"lo_{level}", f"hi_{level}"} <= columns.keys()
            },
            note=list(notes),
            skipped=absent,
        )
