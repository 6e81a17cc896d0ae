"""Joins a table's rates, and the columns that models ask for, to its observations."""

from __future__ import annotations

import io
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from popbench._core.arrays import Floats
from popbench._core.errors import InputError, PopbenchError, listing
from popbench._core.names import ONLY_SERIES
from popbench._core.notes import warning
from popbench._core.shipped import shipped_table
from popbench._tables.load import as_source
from popbench._tables.source import FLOWS, Source
from popbench._tables.table import Table
from popbench._tables.vital_rates import KEYS, load_vital_rates
from popbench._windows.matching import match_series
from popbench._windows.observed import Observed
from popbench._windows.panel import Detail
from popbench._windows.vital_rates import VitalRates
from popbench._windows.window import coincide

_SHIPPED = "world_rates"
_COUNTRIES = ("world", "world_by_age", "worldbank")
_CENTRAL_WORDS = ("medi", "middle", "central", "main", "princip", "base", "reference")
_OF_THE_METHOD = ("tfr", "life_expectancy")


def rates_source(source: Source) -> Source | None:
    if source.rates is None:
        of_countries = isinstance(source.source, str) and source.source in _COUNTRIES
        return as_source(_SHIPPED) if of_countries and shipped_table(_SHIPPED) else None
    named = source.rates.source
    return None if isinstance(named, str) and named.lower() == "none" else source.rates


def with_todays_rates(shipped: Table) -> Table:
    """Put the World Bank's fertility and life expectancy in place of the shipped ones."""
    from popbench._tables.decode import worldbank

    try:
        download, stale = worldbank.fetch(rates=True)
        rows = pd.read_csv(io.StringIO(download.csv), keep_default_na=False, na_values=[""])
        today = load_vital_rates(as_source(rows), base=Path())
    except PopbenchError:
        text = (
            "The World Bank's fertility and life expectancy could not be downloaded, so the "
            "shipped ones are used, which end in 2020. Try again later."
        )
        return replace(shipped, notes=[warning("old_download", text)])
    old = shipped.frame.copy()
    # Two editions in one series would look like a sudden change.
    for name in worldbank.RATES:
        old.loc[old["series"].isin(rows.dropna(subset=name)["series"]), name] = np.nan
    frame = today.frame.set_index(list(KEYS)).combine_first(old.set_index(list(KEYS)))
    indicators = ", ".join(worldbank.RATES.values())
    credit = f"{shipped.provenance.get('credit', '')} World Bank (CC BY 4.0): {indicators}."
    provenance = {"sha256": today.provenance["sha256"], "edition": download.edition}
    notes = [warning("old_download", stale)] if stale else []
    return Table(frame.reset_index(), notes, shipped.provenance | provenance | {"credit": credit})


def variants_of(frame: pd.DataFrame, data: Observed, source: Source) -> dict[str, VitalRates]:
    """Return the rates of each variant, the central one first. Rows with none are in them all."""
    shipped = bool(shipped_table(source.source))
    frame = _under_codes(frame, data, source.label, required=not shipped)
    if frame.empty:
        return {}
    last = frame.groupby("variant")["known"].max()
    # A label such as Estimates, on rows that end with the data, is no variant.
    names = [name for name in frame["variant"].unique() if name and last[name] > data.time.max()]
    # Labels that give one year different figures are variants, even if those are only held.
    labelled = frame[frame["variant"] != ""]
    clashing = labelled[labelled.duplicated(["series", "year"], keep=False)]
    names = names or clashing["variant"].unique().tolist()
    common = frame[~frame["variant"].isin(names)]
    rows = {name: pd.concat([common, frame[frame["variant"] == name]]) for name in names}
    found = {name: VitalRates.of(own, not shipped) for name, own in (rows or {"": common}).items()}
    first = central({name: _level(rates) for name, rates in found.items()})
    return {first: found[first]} | found


def central(level: dict[str, float]) -> str:
    """Choose the variant that is named as the main one, or else the one in the middle."""
    in_order = sorted(level, key=level.__getitem__)
    named = [name for name in in_order if any(word in name.lower() for word in _CENTRAL_WORDS)]
    return (named or in_order)[(len(named or in_order) - 1) // 2]


def with_rates(data: Observed, rates: VitalRates) -> Observed:
    """Flows and covariates also become columns, on the dates where the table itself has none."""
    columns = dict(data.columns)
    for name, values in rates.on(data.series[data.series_index], data.time).items():
        if not name.startswith(_OF_THE_METHOD) and np.isfinite(values).any():
            own = columns.get(name, values)
            columns[name] = np.where(np.isnan(own), values, own)
    return replace(data, rates=rates, columns=columns)


def with_detail(data: Observed, detailed: Observed) -> Observed:
    """Keep the table's ages and sexes beside its totals, if it has them for every date."""
    rows = _rows_in(detailed, data)
    if detailed.cohorts is None or len(detailed.ages) == 1 or (rows < 0).any():
        return data
    return replace(data, detail=Detail(detailed.cohorts[rows], detailed.sexes, detailed.ages))


def column_of(other: Observed, name: str, data: Observed) -> Floats:
    """Return a column of another reading of the table, in the rows of `data`."""
    rows = _rows_in(other, data)
    return np.where(rows >= 0, other.columns[name][rows], np.nan)


def _rows_in(other: Observed, data: Observed) -> Any:
    index = pd.Index(other.series).get_indexer(pd.Index(data.series))[data.series_index]
    return np.where(index >= 0, coincide(index, data.time, other.series_index, other.time), -1)


def _level(rates: VitalRates) -> float:
    return float(np.nanmean(rates.values.get("tfr", next(iter(rates.values.values())))))


def _under_codes(frame: pd.DataFrame, data: Observed, label: str, required: bool) -> pd.DataFrame:
    """Keep the rows of the data's places, under the data's codes."""
    places = frame.drop_duplicates("series")
    if places["series"].tolist() == [ONLY_SERIES] and len(data.series) > 1:
        if counts := [name for name in FLOWS if name in frame]:
            raise InputError(
                f"{label}: {listing(counts)} must be given for each place, since the table has "
                "several. Add a column series."
            )
        return frame.drop(columns="series").merge(pd.Series(data.series, name="series"), "cross")
    theirs: Any = SimpleNamespace(
        **{n: places[n].to_numpy(dtype=object) for n in ("series", "name")}
    )
    index = match_series(theirs, data)
    if required and (index < 0).all():
        raise InputError(
            f"{label}: none of its places ({listing(theirs.series, 3)}) is in the table "
            f"({listing(data.series, 3)}). Use the same codes or names in both."
        )
    codes = dict(zip(theirs.series[index >= 0], data.series[index[index >= 0]], strict=True))
    return frame.assign(series=frame["series"].map(codes)).dropna(subset="series")
