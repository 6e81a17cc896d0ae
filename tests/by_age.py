"""Small panels by age and sex."""

import numpy as np
import pandas as pd

import popbench
from popbench._models.guard import run_guarded

FIVES = tuple(range(0, 90, 5))
SEXES = ("female", "male")


def panel_of(dates, cohorts, ages=FIVES, sexes=SEXES, kind="forecast"):
    """`cohorts` is shaped (places, dates, sexes, ages). The places are A0, A1 and so on."""
    cohorts = np.array(cohorts, dtype=float)
    codes = np.array([f"A{n}" for n in range(len(cohorts))], dtype=object)
    return popbench.Panel(
        codes,
        np.full(len(codes), "", dtype=object),
        np.tile(np.array(dates, dtype=float), (len(codes), 1)),
        cohorts.sum(axis=(2, 3)),
        np.floor(dates[-1]) + 0.998,
        kind=kind,
        cohorts=cohorts,
        sexes=sexes,
        ages=tuple(ages),
    )


def outcome_of(model, panel, years):
    return run_guarded(model, panel, np.tile(np.array(years, dtype=float), (len(panel), 1)))


def stable(dates, ages=FIVES, growth=0.01, large_cohort=0, size=1000):
    """One place whose births grow steadily, and whose deaths follow one life table.

    Those born in the ten years about `large_cohort` are up to half as many again.
    """
    age = np.arange(0.05, 125, 0.1)
    born = np.array(dates)[:, None] - age
    births = np.exp(growth * (born - 2000)) * (
        1 + 0.5 * np.exp(-(((born - large_cohort) / 5) ** 2))
    )
    alive = size / 10 * births * np.exp(-((age / 85) ** 6))
    groups = np.add.reduceat(alive, np.array(ages) * 10, axis=1)
    return np.stack([groups, 1.05 * groups], axis=1)[None]


def frame_of(years, cohorts, ages=FIVES):
    codes = [f"A{n}" for n in range(len(cohorts))]
    names = ["series", "year", "sex", "age"]
    index = pd.MultiIndex.from_product([codes, years, SEXES, ages], names=names)
    return pd.Series(np.ravel(cohorts), index, name="population").reset_index()
