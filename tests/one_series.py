"""Runs one model on one small series, as a user would."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

import popbench

DECADES = [1990, 2000, 2010, 2020]


def table(years, population, series="A", **columns):
    return pd.DataFrame({"series": series, "year": years, "population": population, **columns})


def panel_of(*series, kind="forecast"):
    """Each series is its years and its populations."""
    year, population = np.full((2, len(series), max(len(y) for _, y in series)), np.nan)
    for row, (years, y) in enumerate(series):
        year[row, -len(y) :], population[row, -len(y) :] = years, y
    codes = np.arange(len(series)).astype(str).astype(object)
    parents = np.full(len(series), "", dtype=object)
    return popbench.Panel(codes, parents, year, population, np.nanmax(year), kind=kind)


def outcome(model, data, task, **settings):
    """Return the first fit's row, with its forecasts by year and its parameters by name."""
    tasks = [{"name": "task", **task}]
    result = popbench.run(
        {"data": data, "models": [model], "tasks": tasks, "peers": "none"} | settings
    )
    rows = result.forecasts.set_index("year")
    parameters = result.parameters.set_index("parameter")
    return SimpleNamespace(
        **result.fits.fillna({"message": ""}).iloc[0].to_dict(),
        rows=rows,
        forecast=rows["forecast"],
        value=parameters["value"],
        stderr=parameters["stderr"],
    )


def project(model, years, population, ahead=10, **columns):
    task = {"kind": "projection", "to": int(years[-1]) + ahead}
    return outcome(model, table(years, population, **columns), task)


def between(model, years, population):
    task = {"kind": "intercensal", "censuses": list(years)}
    return outcome(model, table(years, population), task)
