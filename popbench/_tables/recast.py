"""Recasts a table's whole history onto its latest areas, keeping every date's total."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.errors import InputError
from popbench._core.notes import info
from popbench._tables.load import load_table
from popbench._tables.lookup import check_lookup, load_lookup
from popbench._tables.reader import Reader
from popbench._tables.source import FLOWS, Source
from popbench._tables.table import Table, counted, with_plain_text
from popbench._tables.tidy.select import series_named

_BALANCING_ROUNDS = 200


def load_on_boundaries(source: Source, *, base: Path, readers: Sequence[type[Reader]]) -> Table:
    """Read a source, and recast it if it has `boundaries`. The frame then has two more columns.

    `recast` is "sum" for whole areas added up, "share" where any was divided, and else empty.
    `shares_from` is the year in which the latest of those shares was measured.
    """
    if source.boundaries is None:
        return load_table(source, base=base, readers=readers)
    table = load_table(source.model_copy(update={"series": None}), base=base, readers=readers)
    frame = with_plain_text(table.frame).assign(recast="", shares_from=np.nan)
    places = frame[~frame["aggregate"]] if "aggregate" in frame else frame
    names, last = dict(zip(places["series"], places["name"], strict=True)), places["year"].max()
    provenance: dict[str, Any] = {"source": source.boundaries.label}
    try:
        lookup = load_lookup(source.boundaries, base, names, provenance)
        lookup = lookup[lookup["year"] <= (last if source.until else np.inf)]
        check_lookup(lookup, names, last)
        touched = frame["series"].isin([*lookup["from"], *lookup["to"]])
        if len(lookup):
            history = _History.of(frame, touched.to_numpy(), lookup)
            for year, changes in lookup.groupby("year"):
                history.change(int(str(year)), changes, lookup)
            frame = pd.concat([frame[~touched], history.rows(frame[touched], lookup)])
    except InputError as error:
        raise InputError(f"{source.boundaries.label}: {error}") from None
    frame = frame.sort_values([c for c in ("series", "year", "date", "sex", "age") if c in frame])
    if source.series:
        own = frame.drop_duplicates("series")
        kept = series_named(own["series"].tolist(), own["name"].tolist(), source.series)
        frame = frame[frame["series"].isin(own["series"][kept])]
    figures = frame.drop_duplicates(["series", "year", "date"])["recast"]
    text = (
        f"{source.label} is recast onto its {counted(frame['series'].nunique(), 'latest area')}: "
        f"{(figures == 'sum').sum():,} figures are sums of whole areas, and "
        f"{(figures == 'share').sum():,} rest on shares. Those are never scored."
    )
    changed = {*lookup["from"], *lookup["to"]}
    notes = [n for n in table.notes if n.code != "jump" or not changed.intersection(n.series)]
    return replace(
        table,
        frame=frame.reset_index(drop=True),
        notes=[*notes, info("recast", text)],
        provenance=table.provenance | {"boundaries": provenance},
    )


@dataclass
class _History:
    """The figures of the areas that change, as each year's changes are applied to its past."""

    codes: pd.Index[str]
    cells: pd.DataFrame
    """Each date, and each group of sex and age within it."""
    measures: list[str]
    counted: Floats
    """The table's own figures, by area, cell and measure. NaN is absent."""
    figures: Floats
    summed: Bools
    shares_from: Floats

    @classmethod
    def of(cls, frame: pd.DataFrame, touched: Bools, lookup: pd.DataFrame) -> _History:
        keys = [name for name in ("year", "date", "sex", "age") if name in frame]
        measures = [name for name in ("population", *FLOWS) if name in frame]
        rows = frame[touched]
        codes = pd.Index(sorted({*lookup["from"], *lookup["to"]}))
        cells = rows[keys].drop_duplicates().sort_values(keys).reset_index(drop=True)
        cell = pd.MultiIndex.from_frame(cells).get_indexer(pd.MultiIndex.from_frame(rows[keys]))
        figures = np.full((len(codes), len(cells), len(measures)), np.nan)
        figures[codes.get_indexer(pd.Index(rows["series"])), cell] = rows[measures].to_numpy(float)
        marks = np.zeros(figures.shape[:2], dtype=bool), np.full(figures.shape[:2], np.nan)
        return cls(codes, cells, measures, figures.copy(), figures, *marks)

    @property
    def year(self) -> Ints:
        return self.cells["year"].to_numpy(dtype=np.int64)

    def change(self, year: int, changes: pd.DataFrame, lookup: pd.DataFrame) -> None:
        """An area that both gains and ends within the year passes on what it gained."""
        changes = self._with_those_who_stay(year, changes, lookup)
        stay = changes.loc[changes["from"] == changes["to"], "from"]
        while len(changes):
            moves = changes[changes["from"] != changes["to"]]
            waiting = changes["from"].isin(moves["to"]) & ~changes["from"].isin(stay)
            waiting = waiting if not waiting.all() else ~waiting
            self._move(year, changes[~waiting], lookup)
            changes = changes[waiting]

    def _with_those_who_stay(
        self, year: int, changes: pd.DataFrame, lookup: pd.DataFrame
    ) -> pd.DataFrame:
        """An area that is still counted afterwards kept some of its people."""
        later = np.nansum(self.counted[:, self.year >= year, 0], axis=1) > 0
        leaving = changes[
            ~changes["from"].isin(changes.loc[changes["from"] == changes["to"], "from"])
        ]
        again = lookup.loc[(lookup["year"] > year) & (lookup["from"] != lookup["to"]), "to"]
        going_on = leaving[later[self._at(leaving["from"])] & ~leaving["from"].isin(again)]
        for row, area, *_ in going_on[going_on["weight"].notna()].itertuples(index=False):
            raise InputError(
                f"row {row}: all of {area} is moved in {year}, but the table still counts it then. "
                "Add a row from the area to itself, or give the first year on the new boundary."
            )
        staying = going_on.drop_duplicates("from").assign(to=lambda rows: rows["from"])
        return pd.concat([changes, staying], ignore_index=True)

    def _move(self, year: int, changes: pd.DataFrame, lookup: pd.DataFrame) -> None:
        past = self.year < year
        old, new = self._at(changes["from"]), self._at(changes["to"])
        absorbing = np.setdiff1d(new, old)
        absorbing = absorbing[np.isfinite(self.figures[absorbing][:, past, 0]).any(axis=1)]
        old, new = np.r_[old, absorbing], np.r_[new, absorbing]
        weight = np.r_[changes["weight"], np.ones(len(absorbing))]
        weight[np.bincount(old)[old] == 1] = 1
        measured = np.where(weight < 1, min(year, self.year.max()), np.nan)
        if np.isnan(weight).any():
            counts, dates = np.transpose([self._first_count(area, year, lookup) for area in new])
            if (lacking := np.isnan(weight) & np.isnan(counts)).any():
                row, _, area, *_ = changes.iloc[int(lacking.argmax())]
                raise InputError(f"row {row}: {area} is not counted from {year} on. Give weights.")
            measured = np.where(np.isnan(weight), dates, measured)
            weight = _shares(old, new, weight, self._last_size(old, past), np.nan_to_num(counts))
        moved = _divided(self.figures[old][:, past], old, weight / np.bincount(old, weight)[old])
        marks = np.fmax(self.shares_from[old][:, past], measured[:, None])
        cleared = np.ix_(np.union1d(old, new), past)
        self.figures[cleared], self.shares_from[cleared] = np.nan, np.nan
        for area in np.unique(new[weight > 0]):
            own = (new == area) & (weight > 0)
            self.figures[area, past] = moved[own].sum(axis=0)
            self.shares_from[area, past] = np.fmax.reduce(marks[own])
            self.summed[area, past] = own.sum() > 1 or self.summed[old[own][0], past]

    def _first_count(self, area: int, year: int, lookup: pd.DataFrame) -> tuple[float, float]:
        """Return an area's first count from that year on and its year, or else its successors'."""
        later = np.flatnonzero(np.isfinite(self.counted[area, :, 0]) & (self.year >= year))
        if len(later):
            return self._size(self.counted, area, later[0]), self.year[later[0]]
        own = lookup[(lookup["from"] == self.codes[area]) & (lookup["year"] >= year)]
        own = own[own["to"] != own["from"]]
        heirs = zip(self._at(own["to"]), own["year"], strict=True)
        found = [self._first_count(heir, then, lookup.drop(own.index)) for heir, then in heirs]
        return (
            (sum(size for size, _ in found), max(at for _, at in found)) if found else (np.nan,) * 2
        )

    def _last_size(self, areas: Ints, past: Bools) -> Floats:
        known = np.isfinite(self.figures[areas][:, past, 0])
        last = known.shape[1] - 1 - known[:, ::-1].argmax(axis=1) if past.any() else 0 * areas
        sizes = [self._size(self.figures, *pair) for pair in zip(areas, last, strict=True)]
        return np.nan_to_num(sizes)

    def _size(self, figures: Floats, area: int, cell: int) -> float:
        same = (self.year == self.year[cell]) & (self.cells["date"] == self.cells["date"][cell])
        return float(figures[area, same.to_numpy(), 0].sum())

    def _at(self, codes: pd.Series[str]) -> Ints:
        return np.asarray(self.codes.get_indexer(pd.Index(codes)), dtype=np.int64)

    def rows(self, before: pd.DataFrame, lookup: pd.DataFrame) -> pd.DataFrame:
        """Lay the figures out as `before` is. An area keeps its latest name and parent."""
        area, cell = np.nonzero(np.isfinite(self.figures[..., 0]))
        shares = self.shares_from[area, cell]
        rows = self.cells.iloc[cell].reset_index(drop=True).assign(series=self.codes[area])
        rows[self.measures] = self.figures[area, cell]
        rows["recast"] = np.select([shares > 0, self.summed[area, cell]], ["share", "sum"], "")
        rows["shares_from"] = shares
        latest = before.drop_duplicates("series", keep="last").set_index("series")
        rows["name"] = rows["series"].map(latest["name"]).fillna(rows["series"])
        if "parent" in before:
            inherited = lookup["from"].map(latest["parent"]).groupby(lookup["to"]).first()
            rows["parent"] = (
                rows["series"].map(latest["parent"].combine_first(inherited)).fillna("")
            )
        if "aggregate" in before:
            rows["aggregate"] = False
        # Rates cannot be added up or shared, so only a figure that was counted keeps them.
        keys = ["series", *self.cells]
        others = before[[*keys, *(name for name in before if name not in rows)]].assign(recast="")
        return rows.merge(others, how="left", on=[*keys, "recast"])


def _shares(old: Ints, new: Ints, weight: Floats, size: Floats, counts: Floats) -> Floats:
    """Fill in unknown weights, so that the people who move match the first counts afterwards.

    This is iterative proportional fitting. A lone split gets the shares of those counts.
    """
    unknown = np.isnan(weight)
    weight = np.where(unknown, 1 / np.bincount(old)[old], weight)
    size = np.maximum(size, 1e-9)
    for _ in range(_BALANCING_ROUNDS):
        arriving = np.bincount(new, weight * size)[new]
        pulled = weight * np.maximum(counts, 1e-9) / np.maximum(arriving, 1e-300)
        weight = np.where(unknown, pulled / np.bincount(old, pulled + 1e-300)[old], weight)
    return weight


def _divided(figures: Floats, old: Ints, weight: Floats) -> Floats:
    """Give each move its share of its area's figures. Whole persons stay whole, and add up."""
    order = np.argsort(old, kind="stable")
    upper = np.empty(len(old))
    upper[order] = pd.Series(weight[order]).groupby(old[order]).cumsum()
    edges = [figures * np.round(share, 12)[:, None, None] for share in (upper - weight, upper)]
    whole = (np.nan_to_num(figures) % 1 == 0).all()
    return np.asarray(np.round(edges[1]) - np.round(edges[0]) if whole else edges[1] - edges[0])
