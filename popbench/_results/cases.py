"""`cases.csv`: one place's tasks between censuses side by side, from the result's own tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from popbench._results.result import ResultTables

FILE = "cases.csv"
_COLUMNS = ["task", "model", "growth_rate", "year", "estimate", "actual", "mse", "aic", "bic"]
_GROWTH_RATE = "r"
"""The name that the literature, and so a plugin, gives to the rate of a growth curve."""


def cases_table(result: ResultTables) -> pd.DataFrame:
    """It has rows if there are several such tasks. Fits to every date are listed with them."""
    single = [task for task in result.record.tasks if task.series == 1 and not task.variant_of]
    cases = [task.name for task in single if task.kind == "intercensal"]
    if len(cases) < 2 or result.record.command != "run":
        return pd.DataFrame(columns=_COLUMNS)
    cases += [task.name for task in single if task.kind == "fit"]

    def own(table: pd.DataFrame) -> pd.DataFrame:
        rows = table[table["task"].isin(cases)].astype({"task": object, "model": object})
        return rows.set_index(["task", "model"])

    rows, fits, parameters = map(own, (result.forecasts, result.fits, result.parameters))
    by_fit, years = ["task", "model"], rows.groupby("task")["year"]
    middle = (years.transform("min") + years.transform("max")) / 2
    # A date with an actual figure comes before any that has none.
    rows["distance"] = (rows["year"] - middle).abs() + np.where(rows["actual"].isna(), 1e4, 0)
    shown = rows.sort_values("distance", kind="stable").groupby(by_fit).head(1)
    squares = ((rows["forecast"] - rows["actual"]) ** 2).groupby(by_fit).mean()
    # An error over only some of the dates would not compare with the others.
    lost = (rows["forecast"].isna() & rows["actual"].notna()).groupby(by_fit).any()
    table = fits[fits["status"] == "ok"].assign(
        growth_rate=100 * parameters["value"][parameters["parameter"] == _GROWTH_RATE],
        year=shown["year"],
        estimate=shown["forecast"],
        actual=shown["actual"],
        mse=squares.mask(lost),
    )
    return table.replace([np.inf, -np.inf], np.nan).reset_index()[_COLUMNS]
