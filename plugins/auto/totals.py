"""The forecast of each place's total."""

from __future__ import annotations

from collections import defaultdict
from functools import cache

import numpy as np

from popbench import Panel, Prediction

from .arrays import Floats
from .borrowing import roughened
from .learning import LEVELS, Outlook, learn, lin_exp_share
from .past import Past, View
from .paths import trace


def project_totals(panel: Panel, years: Floats) -> Prediction:
    from threadpoolctl import threadpool_limits

    # Sorted, so that the sample of past cases does not depend on the order of the file.
    order = np.argsort(panel.series, kind="stable")
    past = Past.of(panel.select(order))
    world = cache(lambda: roughened(Past.of(panel.world()), past, panel.seed))
    ahead = years - panel.last_year[:, None]
    wanted = np.isfinite(years[order]).any(axis=1)
    groups: dict[View, list[int]] = defaultdict(list)
    for row in np.flatnonzero(wanted):
        groups[past.views[row]].append(int(row))

    population = np.full(years.shape, np.nan)
    limits = {level: np.full((2, *years.shape), np.nan) for level in LEVELS}
    notes = np.full(len(panel), "", dtype=object)
    # Sums split between threads round differently from one machine to the next.
    with threadpool_limits(limits=1):
        for view, members in groups.items():
            outlook = learn(past, world, np.array(members), view, panel.seed)
            rows = order[members]
            population[rows], bounds = trace(outlook, panel.last_population[rows], ahead[rows])
            for level in LEVELS:
                limits[level][:, rows] = bounds[level]
            notes[rows] = _explain(outlook, view)
    intervals = {level: (lower, upper) for level, (lower, upper) in limits.items()}
    return Prediction(population, intervals, note=notes.tolist())


def _explain(outlook: Outlook, view: View) -> str:
    if not view.reach:
        return "Held at the last count, because zeros leave no growth rate to measure."
    if outlook.source == "rule":
        return (
            "Used lin_exp over several spans, with intervals from a fixed rule: by this origin "
            "neither the table nor the world table has enough history to learn from."
        )
    predictors = "past growth, births, deaths and migration" if view.flows else "past growth"
    share = lin_exp_share(view)
    teacher = (
        "Learnt from the table's own series."
        if outlook.source == "table"
        else "Borrowed the world table, cut at the origin: this one has too little to learn from."
    )
    return (
        f"Combined a pooled median regression on {predictors} ({1 - share:.0%}) with "
        f"lin_exp over several spans ({share:.0%}). {teacher} Beyond "
        f"{outlook.horizons[-1]:g} years ahead, growth fades and intervals widen by a fixed rule."
    )
