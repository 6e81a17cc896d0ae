"""The places of a report: a table's areas, and the totals that they add up to."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats, Ints
from popbench._core.names import ONLY_SERIES


def last_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """A series' rows are in order of date."""
    return rows[~rows["series"].duplicated(keep="last").to_numpy()]


def positions(cells: pd.Series[str], labels: pd.Index[str] | list[str]) -> Ints:
    """Return where each cell stands among `labels`, or -1."""
    return np.asarray(pd.Index(labels, dtype=object).get_indexer(pd.Index(cells)), dtype=np.int64)


class Directory:
    """The totals come first, from the top down, and then the areas, from the largest down.

    A total may have the code of an area, so a place is known by its position here.
    """

    def __init__(self, observations: pd.DataFrame, hierarchy: pd.DataFrame) -> None:
        self.observations = observations
        areas = last_rows(observations).sort_values("population", ascending=False, kind="stable")
        totals = hierarchy[hierarchy["level"] > 0]
        totals = totals.sort_values("level", ascending=False, kind="stable")
        self.totals = len(totals)
        self.codes, names, self._parents = (
            np.concatenate([rows[column].to_numpy(object) for rows in (totals, areas)])
            for column in ("series", "name", "parent")
        )
        self.names = np.where(names == "", self.codes, names)
        self._totals = pd.Index(self.codes[: self.totals], dtype=object)
        self._areas = pd.Index(self.codes[self.totals :], dtype=object)
        self._of_categories: dict[int, tuple[pd.Index[str], Ints]] = {}
        self.parent = np.full(len(self), -1)
        """The position of the total that a place is in, or -1."""
        rows, place = self.located(len(self), hierarchy[hierarchy["level"] == 0], totals)
        self.parent[place] = positions(rows["parent"], self._totals)
        self.latest = self.last_counts(areas)[1]

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def has_names(self) -> bool:
        return len(self) > 1 or list(self.names) != [ONLY_SERIES]

    @cached_property
    def labels(self) -> list[str]:
        """Names, with namesakes told apart by their parents, and then by their codes."""
        labels = pd.Series(self.names, dtype=object).copy()
        for index in np.flatnonzero(labels.duplicated(keep=False)).tolist():
            parent = self._parents[index]
            labels.iat[index] += " (total)" if index < self.totals else parent and f", {parent}"
        for index in np.flatnonzero(labels.duplicated(keep=False)).tolist():
            labels.iat[index] += f" ({self.codes[index]})"
        return labels.tolist()

    def position(self, code: str, is_total: bool) -> int:
        (index,) = (self._totals if is_total else self._areas).get_indexer(pd.Index([code]))
        return int(index) + (0 if is_total else self.totals)

    def areas_in(self, code: str) -> list[str]:
        """Return the codes of a total's areas."""
        total, area = self.memberships(np.arange(len(self)))
        return list(self.codes[area[total == self.position(code, is_total=True)]])

    def located(
        self, most: int, areas: pd.DataFrame, totals: pd.DataFrame | None = None
    ) -> tuple[pd.DataFrame, Ints]:
        """Return the rows of the first `most` places, and the position of each row's place.

        With `totals`, the rows lose their codes, which could not tell a total from an area.
        """
        place = self._among_areas(areas["series"])
        if not (kept := (place >= 0) & (place < most - self.totals)).all():
            areas, place = areas[kept], place[kept]
        if totals is None or totals.empty:
            return areas, place + self.totals
        above = positions(totals["series"], self._totals[:most])
        both = [rows for rows in (totals[above >= 0], areas) if len(rows)] or [areas]
        shared = totals.columns.intersection(areas.columns, sort=False).drop("series")
        # Joining categories with plain text would turn them all into plain text.
        joined = {name: _joined([rows[name] for rows in both]) for name in shared}
        return pd.DataFrame(joined, copy=False), np.r_[above[above >= 0], place + self.totals]

    def _among_areas(self, series: pd.Series[str]) -> Ints:
        """Every part of a long table carries all its codes, which are looked up only once."""
        if not isinstance(series.dtype, pd.CategoricalDtype):
            return positions(series, self._areas)
        codes = series.cat.categories
        if id(codes) not in self._of_categories:
            self._of_categories[id(codes)] = codes, positions(codes.to_series(), self._areas)
        return np.asarray(self._of_categories[id(codes)][1][series.cat.codes.to_numpy()])

    def last_counts(self, observations: pd.DataFrame) -> tuple[Floats, Floats]:
        """Return each place's last year and count. A total has no year if its areas' differ."""
        rows, place = self.located(len(self), last_rows(observations))
        year, count = np.full((2, len(self)), np.nan)
        year[place], count[place] = rows["year"], rows["population"]
        total, area = self.memberships(np.arange(len(self)))
        count[: self.totals] = np.bincount(total, count[area], self.totals)
        year[total] = year[area]
        year[total[year[total] != year[area]]] = np.nan
        return year, count

    def memberships(self, place: Ints) -> tuple[Ints, Ints]:
        """Pair each item of `place` that is an area, by its index, with every total above it."""
        index = np.flatnonzero(place >= self.totals)
        node, totals, indices = place[index], [index[:0]], [index[:0]]
        while len(node):
            node = self.parent[node]
            node, index = node[node >= 0], index[node >= 0]
            totals.append(node)
            indices.append(index)
        return np.concatenate(totals), np.concatenate(indices)


def _joined(parts: list[pd.Series[str]]) -> object:
    if isinstance(parts[-1].dtype, pd.CategoricalDtype):
        # pandas 3 gives plain text a type of its own, and the union needs one type.
        coded = [pd.Categorical(part) for part in parts]
        return pd.api.types.union_categoricals(
            [pd.Categorical.from_codes(own.codes, own.categories.astype(object)) for own in coded]
        )
    return pd.concat(parts, ignore_index=True)
