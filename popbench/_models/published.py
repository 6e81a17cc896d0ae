"""Forecasts made elsewhere: as a model's option, and as a model to score like any other."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from popbench._core.arrays import Floats, Ints
from popbench._core.notes import info, warning
from popbench._models.base import PanelModel, Prediction
from popbench._models.outcome import LIMITS
from popbench._windows.dates import SAME_DATE, Period
from popbench._windows.observed import Observed
from popbench._windows.panel import Panel
from popbench._windows.window import coincide, sort_key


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

    @property
    def dates(self) -> Floats:
        """The decimal years for which this edition has any figure."""
        return np.unique(self._rows.time)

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
        rows = self.rows
        if panel.kind == "projection":
            rows = _from_last_count(rows, panel, series_index)
        before, after, share = _between(rows, series_index[row], years[row, column])

        def grid(values: Floats) -> Floats:
            cells = np.full((*years.shape, *values.shape[1:]), np.nan)
            weight = share.reshape(-1, *[1] * (values.ndim - 1))
            cells[row, column] = values[before] + weight * (values[after] - values[before])
            return cells

        absent = ~np.isin(series_index, self.rows.series_index)
        notes = np.full(len(panel), "", dtype=object)
        notes[row[share > 0]] = info("interpolated", "figures between its dates are interpolated")
        notes[row[np.isnan(share)]] = "the table's dates do not reach all of the data's"
        notes[absent] = "the table has no forecasts of this series"
        columns = rows.columns
        cohorts = None if panel.cohorts is None else rows.regrouped_as(panel).cohorts
        if cohorts is None and panel.cohorts is not None:
            notes[~absent & ~np.isin(np.arange(len(panel)), row[np.isnan(share)])] = warning(
                "shares_held",
                "the table lacks the data's groups of age and sex, so their last shares are held",
            )
        return Prediction(
            grid(rows.population),
            intervals={
                level: (grid(columns[f"lo_{level}"]), grid(columns[f"hi_{level}"]))
                for level in (80, 95)
                if {f"lo_{level}", f"hi_{level}"} <= columns.keys()
            },
            note=list(notes),
            skipped=absent,
            cohorts=None if cohorts is None else grid(cohorts),
        )


def _between(rows: Observed, series_index: Ints, time: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the rows on each side of each date, and its share of the way. NaN beyond them."""
    keys = sort_key(rows.series_index, rows.time)
    after = np.searchsorted(keys, sort_key(series_index, time)).clip(max=len(rows) - 1)
    before = (after - 1).clip(min=0)
    share = (time - rows.time[before]) / (rows.time[after] - rows.time[before])
    own = (rows.series_index[[before, after]] == series_index).all(axis=0)
    share[~(own & (share > 0) & (share < 1))] = np.nan
    same = coincide(series_index, time, rows.series_index, rows.time)
    before[same >= 0] = after[same >= 0] = same[same >= 0]
    return before, after, np.where(same >= 0, 0.0, share)


def _from_last_count(rows: Observed, panel: Panel, series_index: Ints) -> Observed:
    """Start each series at its last observation, if the table's own figures start later."""
    first = rows.where(rows.first_rows)
    at = np.searchsorted(series_index, first.series_index).clip(max=len(panel) - 1)
    later = (series_index[at] == first.series_index) & (
        first.time > panel.last_year[at] + SAME_DATE
    )
    first, at = first.where(later), at[later]
    count = panel.last_population[at]
    scale = count / np.where(first.population > 0, first.population, 1)
    start = replace(
        first,
        time=panel.last_year[at],
        population=count,
        columns=first.columns | {name: count for name in LIMITS if name in first.columns},
        cohorts=None if first.cohorts is None else first.cohorts * scale[:, None, None],
    )
    return rows.joined(start)
