"""Forecasts made elsewhere: as a model's option, and as a model to score like any other."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from popbench._core.arrays import Floats
from popbench._core.notes import warning
from popbench._models.base import PanelModel, Prediction
from popbench._windows.dates import Period
from popbench._windows.observed import Observed
from popbench._windows.panel import Panel
from popbench._windows.window import coincide


@dataclass(frozen=True)
class Published:
    """A table of forecasts. A model gets each series' newest edition made by its own origin.

    Annotate an option of a model with this class, and an experiment gives it a source.

    Examples
    --------
    >>> def __init__(self, totals: Published):
    ...     years, persons = totals.path("NGA")
    """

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


def edition_at(table: Published, origin: Period, data: Observed | None = None) -> Published:
    """Keep each series' newest edition made by the origin.

    With `data`, keep only editions of the origin's own year, and number the series as `data` does.
    """
    rows = table._rows.where(table._rows.columns["origin_time"] <= origin.end)
    if data is not None:
        rows = rows.where(rows.columns["origin"] == origin.year)
    newest = np.full(len(rows.series), -np.inf)
    np.maximum.at(newest, rows.series_index, rows.columns["origin_time"])
    rows = rows.where(rows.columns["origin_time"] == newest[rows.series_index])
    return replace(table, _rows=rows if data is None else rows.aligned_to(data))


class MadeElsewhere(PanelModel):
    """Forecasts made outside popbench, scored as they were published."""

    name = "forecasts"
    kinds = ("forecast", "projection")

    def __init__(self, table: Published) -> None:
        self.rows = table._rows

    def predict_panel(self, panel: Panel, years: Floats) -> Prediction:
        if not len(self.rows):
            origin = int(panel.origin)
            note = f"the table has no forecasts of these series from the origin {origin}"
            return Prediction(np.nan, note=note, skipped=True)
        series_index = np.searchsorted(self.rows.series, panel.series)
        row, column = np.isfinite(years).nonzero()
        found = coincide(
            series_index[row], years[row, column], self.rows.series_index, self.rows.time
        )

        def grid(values: Floats) -> Floats:
            cells = np.full((*years.shape, *values.shape[1:]), np.nan)
            cells[row[found >= 0], column[found >= 0]] = values[found[found >= 0]]
            return cells

        absent = ~np.isin(series_index, self.rows.series_index)
        notes = np.full(len(panel), "", dtype=object)
        notes[row[found < 0]] = "the table lacks some of the data's dates; a bare year is mid-year"
        notes[absent] = "the table has no forecasts of this series"
        columns = self.rows.columns
        cohorts = None if panel.cohorts is None else self.rows.regrouped_as(panel).cohorts
        if cohorts is None and panel.cohorts is not None:
            notes[notes == ""] = warning(
                "shares_held",
                "the table lacks the data's groups of age and sex, so their last shares are held",
            )
        return Prediction(
            grid(self.rows.population),
            intervals={
                level: (grid(columns[f"lo_{level}"]), grid(columns[f"hi_{level}"]))
                for level in (80, 95)
                if {f"lo_{level}", f"hi_{level}"} <= columns.keys()
            },
            note=list(notes),
            skipped=absent,
            cohorts=None if cohorts is None else grid(cohorts),
        )
