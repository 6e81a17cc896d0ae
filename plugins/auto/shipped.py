"""Recognises some countries of a shipped table, which must get the answer of the whole table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench import Panel

from .._lines import Ints


def whole_table(panel: Panel) -> tuple[Panel, Ints]:
    """Return the table that the panel was taken from, or else itself, and its rows there."""
    own = panel, np.arange(len(panel))
    if len(panel) > 250 or not np.isin(panel.series, panel.world().series).any():
        return own
    for by_age in (False, True):
        world = panel.world(by_age)
        if not np.isin(panel.series, world.series).all():
            continue
        if (world.first_year[_rows(world, panel)] < panel.first_year).any():
            world = _since(world, panel.first_year.min())
        if np.isin(panel.series, world.series).all():
            part = world.select(rows := _rows(world, panel))
            if all(
                np.array_equal(getattr(part, name), getattr(panel, name), equal_nan=True)
                for name in ("year", "population")
            ) and all(
                np.array_equal(part.columns.get(name, ()), values, equal_nan=True)
                for name, values in panel.columns.items()
            ):
                return replace(world, columns=world.columns if panel.columns else {}), rows
        if panel.detail is None and panel.cohorts is None:
            break
    return own


def _rows(world: Panel, panel: Panel) -> Ints:
    return np.asarray(np.searchsorted(world.series, panel.series))


def _since(world: Panel, year: float) -> Panel:
    kept = world.year >= year
    recent = replace(
        world,
        year=np.where(kept, world.year, np.nan),
        population=np.where(kept, world.population, np.nan),
        columns={name: np.where(kept, own, np.nan) for name, own in world.columns.items()},
    )
    return recent.select(np.flatnonzero(kept.any(axis=1)))
