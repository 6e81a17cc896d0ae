"""The shipped table of countries, for a model that has too few series of its own to learn from."""

from functools import cache

import numpy as np
import pandas as pd

from popbench._core.shipped import world_csv
from popbench._windows.observed import Observed
from popbench._windows.panel import Panel


def world_until(origin: float) -> Panel:
    return _world().between(-np.inf, origin).panel(origin, "forecast", 0)[0]


@cache
def _world() -> Observed:
    frame = pd.read_csv(world_csv(), encoding="utf-8", keep_default_na=False)
    return Observed.of(frame.assign(date=""))
