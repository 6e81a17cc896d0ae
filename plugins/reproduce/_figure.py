"""One printed figure against the computed one, and the means to run a plugin on a paper's table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popbench import History, Model, Panel, PanelModel

from .._lines import Floats


@dataclass(frozen=True)
class Figure:
    quantity: str
    printed: float
    computed: float
    verdict: str
    note: str
    should_match: bool


def agrees(
    quantity: str, printed: str, computed: Any, within: float | None = None, note: str = ""
) -> Figure:
    """A figure that should match: to one unit in its last printed digit, unless told otherwise."""
    verdict = _verdict(printed, computed, within)
    if verdict != "matches":
        note = "This figure should match. The plugin or its data has changed."
    return Figure(quantity, float(printed), float(computed), verdict, note, True)


def erratum(quantity: str, printed: str, computed: Any, cause: str) -> Figure:
    """A figure that the paper has wrong."""
    verdict = _verdict(printed, computed, None)
    return Figure(quantity, float(printed), float(computed), verdict, cause, False)


def unprinted(quantity: str, computed: Any, note: str) -> Figure:
    """A figure that the paper does not give."""
    return Figure(quantity, np.nan, float(computed), "differs", f"Not printed. {note}", False)


def _verdict(printed: str, computed: Any, within: float | None) -> str:
    last_digit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    close = abs(float(computed) - float(printed)) <= (last_digit if within is None else within)
    return "matches" if close else "differs"


def table(name: str) -> pd.DataFrame:
    """Return a shipped table, indexed by year."""
    with (resources.files("popbench_experiments") / "data" / f"{name}.csv").open("rb") as stream:
        return pd.read_csv(stream, index_col="year", encoding="utf-8")


@dataclass(frozen=True)
class Answer:
    population: Floats
    parameters: Mapping[str, float]
    stderr: Mapping[str, float]
    rss: float


def run(
    model: Model, observed: pd.Series[Any], at: ArrayLike = (), rates: pd.DataFrame | None = None
) -> Answer:
    """Fit a model to a population indexed by year, and ask it for the years `at`."""
    year, population = observed.index.to_numpy(dtype=float), observed.to_numpy(dtype=float)
    years = np.asarray(at, dtype=float)
    if isinstance(model, PanelModel):
        name = np.array([""], dtype=object)
        panel = Panel(name, name, year[None, :], population[None, :], origin=year[-1])
        found: Any = model.predict_panel(panel, years[None, :])
    else:
        columns = {} if rates is None else {str(n): c.to_numpy(float) for n, c in rates.items()}
        found = model.predict(History("", year, population, columns), years)
    return Answer(
        np.ravel(found.population),
        {name: np.asarray(value).item() for name, value in found.parameters.items()},
        {name: np.asarray(value).item() for name, value in found.stderr.items()},
        np.nan if found.fitted is None else float(np.sum((found.fitted - population) ** 2)),
    )
