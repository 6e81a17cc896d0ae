"""Averages of other models' forecasts."""

from typing import Literal

import numpy as np

from popbench import Combination, Model, hookimpl

from ._lines import Floats


class Ensemble(Combination):
    """The mean, median or trimmed mean of its members' forecasts.

    The trimmed mean drops the share `trim` of the members at each end, and at least one where
    there are three or more. If any member fails, so does the ensemble.
    """

    name = "ensemble"
    equation = "P(t) = the average of the members' P(t)"

    def __init__(
        self,
        combine: Literal["mean", "median", "trimmed", "trimmed_mean"] = "mean",
        trim: float = 0.2,
    ) -> None:
        if not 0 < trim < 0.5:
            raise ValueError("trim must lie between 0 and 0.5.")
        self.combine, self.trim = combine, trim

    def merge(self, forecasts: Floats) -> Floats:
        count = len(forecasts)
        dropped = {"mean": 0, "median": count}.get(self.combine, max(int(self.trim * count), 1))
        dropped = min(dropped, (count - 1) // 2)
        middle = np.sort(forecasts, axis=0)[dropped : count - dropped]
        return np.where(np.isnan(forecasts).any(axis=0), np.nan, middle.mean(axis=0))


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [Ensemble]
