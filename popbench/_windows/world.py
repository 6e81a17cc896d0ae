"""The shipped table of countries, for a model that has too few series of its own to learn from."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from popbench._core.shipped import shipped_table
from popbench._windows.observed import COVARIATES, Observed
from popbench._windows.panel import Panel
from popbench._windows.vital_rates import VitalRates


def world_until(origin: float, by_age: bool = False) -> Panel:
    world = _world("world_by_age" if by_age else "world").between(-np.inf, origin)
    return world.panel(origin, "forecast", 0)[0]


@cache
def _world(name: str) -> Observed:
    observed = Observed.of(_read(name).assign(date=""))
    rates = VitalRates.of(_read("world_rates"))
    figures = rates.on(observed.series[observed.series_index], observed.time)
    columns = {name: figures[name] for name in COVARIATES if name in figures}
    return replace(observed, rates=rates, columns=columns)


def _read(name: str) -> pd.DataFrame:
    path = shipped_table(name)
    assert path is not None
    return pd.read_csv(path, encoding="utf-8", keep_default_na=False, na_values=[""])
