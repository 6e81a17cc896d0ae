"""The shipped table of countries, for a model that has too few series of its own to learn from."""

from functools import cache

import numpy as np
import pandas as pd

from popbench._core.shipped import shipped_table
from popbench._windows.observed import Observed
from popbench._windows.panel import Panel


def world_until(origin: float, by_age: bool = False) -> Panel:
    return (
        _world("world_by_age" if by_age else "world")
        .between(-np.inf, origin)
        .panel(origin, "forecast", 0)[0]
    )


@cache
def _world(name: str) -> Observed:
    path = shipped_table(name)
    assert path is not None
    frame = pd.read_csv(path, encoding="utf-8", keep_default_na=False)
    return Observed.of(frame.assign(date=""))
