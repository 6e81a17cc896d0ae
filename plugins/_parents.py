"""The parents of a panel's areas: their past, summed from the areas, and their future."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench import Model, Panel, Published

from ._lines import Bools, Floats

# A total that moves faster than this from the areas' sum belongs to some other territory.
_MOST_JUMP, _MOST_YEARLY_GROWTH = 0.1, 0.05


class Parents:
    """Areas without a parent share one, which is the whole table if none has."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self.codes, self.of_area = np.unique(panel.parent, return_inverse=True)
        self.dates = np.unique(panel.year[np.isfinite(panel.year)])
        areas, observed = self._on_common_dates()
        self._observed = self.sum(observed) > 0
        latest = len(self.dates) - 1 - self._observed[:, ::-1].argmax(axis=1)
        self.last_year = self.dates[latest]
        self.current = ~self._absorbed(areas)
        """False for an area that stopped when its parent's other areas gained its people."""
        self._past = self._chain_linked(areas, latest)
        # An area whose latest figures are only missing still exists, with the share that it had.
        since = self.dates > panel.last_year[:, None]
        late = self.current[:, None] & since & (self.dates <= self.last_year[self.of_area, None])
        if late.any():
            share = panel.last_population / self.at(panel.last_year)
            carried = share[:, None] * self._past[self.of_area]
            self._past = self._chain_linked(np.where(late, carried, areas), latest)
        self.last_population = self._past[np.arange(len(latest)), latest]

    def sum(self, values: Floats) -> Floats:
        """Add up the rows of each parent's areas, passing over NaN."""
        totals = np.zeros((len(self.codes), values.shape[1]))
        np.add.at(totals, self.of_area, np.nan_to_num(values))
        return totals

    def at(self, year: Floats) -> Floats:
        """Return each area's parent's population on the date of one of its observations."""
        return self._past[self.of_area, np.searchsorted(self.dates, year)]

    def forecast(self, model: Model, dates: Floats) -> Floats:
        order = np.argsort(self._observed, axis=1, kind="stable")
        year, population = (
            np.take_along_axis(np.where(self._observed, values, np.nan), order, axis=1)
            for values in (self.dates, self._past)
        )
        nothing = np.full(len(self.codes), "", dtype=object)
        panel = replace(
            self._panel,
            series=self.codes,
            parent=nothing,
            year=year,
            population=population,
            columns={},
            cohorts=self._cohorts(order, population),
        )
        return model.forecast(panel, np.tile(dates, (len(self.codes), 1)))

    def _cohorts(self, order: np.ndarray, population: Floats) -> Floats | None:
        """Divide each parent's past by age and sex as the areas observed on each date are."""
        panel = self._panel
        if panel.cohorts is None:
            return None
        row, column = np.isfinite(panel.year).nonzero()
        cells = self.of_area[row], np.searchsorted(self.dates, panel.year[row, column])
        sums = np.zeros((*order.shape, *panel.cohorts.shape[2:]))
        np.add.at(sums, cells, panel.cohorts[row, column])
        sums = np.take_along_axis(sums, order[..., None, None], axis=1)
        total = sums.sum(axis=(2, 3))
        return np.asarray(sums * (population / np.where(total > 0, total, 1))[..., None, None])

    def published(self, table: Published, dates: Floats) -> tuple[Floats, list[str]]:
        """Interpolate given totals geometrically. Also return why each parent may lack some."""
        totals, faults = np.full((len(self.codes), len(dates)), np.nan), []
        for row, code in enumerate(self.codes):
            only = table.series[0] if len(table.series) == len(self.codes) == 1 else code
            year, total = table.path(only)
            fault = self._mismatch(row, year, total)
            later = (year > self.last_year[row]) & (total > 0)
            year = np.r_[self.last_year[row], year[later]]
            log = np.log(np.r_[self.last_population[row], total[later]])
            name = f"'{code}'" if code else "the whole table"
            if len(year) == 1:
                faults.append(f"parent_forecasts has no total for {name} made by this origin")
            elif fault:
                faults.append(f"parent_forecasts gives {name} {fault}")
            else:
                faults.append(f"parent_forecasts for {name} end in {int(year[-1])}")
                inside = dates < year[-1] + 0.01
                totals[row, inside] = np.exp(np.interp(dates[inside], year, log))
        return totals, faults

    def _mismatch(self, row: int, year: Floats, total: Floats) -> str:
        """Compare the areas' sum with the given total that is nearest to it in time."""
        if not len(year):
            return ""
        apart, own = np.abs(year - self.last_year[row]), self.last_population[row]
        given = total[apart.argmin()]
        if abs(np.log(given / own)) <= _MOST_JUMP + _MOST_YEARLY_GROWTH * apart.min():
            return ""
        return (
            f"{given:,.0f} people, but its areas add up to {own:,.0f}; check the unit, and that "
            "no area is missing"
        )

    def _absorbed(self, areas: Floats) -> Bools:
        """Mark the areas that stop just as the rest gain more than half as many as they had."""
        before, after = areas[:, :-1], areas[:, 1:]
        going_on, stops = np.isfinite(after), np.isfinite(before) & np.isnan(after)
        # An area that took others in is among those that grew fastest.
        growth = np.nanquantile(after / before, 0.5, axis=0, method="lower")
        gained = self.sum(after) - np.nan_to_num(growth, nan=1) * self.sum(before * going_on)
        taken_in = gained > self.sum(before * stops) / 2
        return np.asarray((stops & taken_in[self.of_area]).any(axis=1))

    def _on_common_dates(self) -> tuple[Floats, Floats]:
        """Return each area on every date within its own span, and 1 where it was observed."""
        panel = self._panel
        row, column = np.isfinite(panel.year).nonzero()
        areas = np.full((len(panel), len(self.dates)), np.nan)
        areas[row, np.searchsorted(self.dates, panel.year[row, column])] = panel.population[
            row, column
        ]
        observed = np.isfinite(areas)
        inside = (self.dates >= panel.first_year[:, None]) & (
            self.dates <= panel.last_year[:, None]
        )
        for gapped in np.flatnonzero((inside & ~observed).any(axis=1)):
            seen = observed[gapped]
            areas[gapped] = np.interp(
                self.dates, self.dates[seen], areas[gapped, seen], left=np.nan, right=np.nan
            )
        return areas, observed.astype(float)

    def _chain_linked(self, areas: Floats, latest: np.ndarray) -> Floats:
        """Sum the areas, without taking one that enters or leaves the table for growth."""
        total, both = self.sum(areas), np.isfinite(areas[:, 1:] + areas[:, :-1])
        before = self.sum(np.where(both, areas[:, :-1], 0.0)) / total[:, :-1]
        after = self.sum(np.where(both, areas[:, 1:], 0.0)) / total[:, 1:]
        links = before / after
        usable = np.isfinite(links) & (links > 0) & (np.arange(links.shape[1]) < latest[:, None])
        links = np.column_stack([np.where(usable, links, 1.0), np.ones(len(total))])
        return total * np.cumprod(links[:, ::-1], axis=1)[:, ::-1]
