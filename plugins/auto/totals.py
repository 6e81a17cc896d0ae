"""The forecast of each place's total."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np

from popbench import Note, Panel, Prediction

from .._lines import Floats
from .borrowing import with_noise_of
from .censuses import forecast_censuses
from .learning import learn, lin_exp_share, with_accounts
from .outlook import LEVELS, Outlook
from .past import Past, View
from .paths import trace
from .shipped import whole_table

CENSUSES = View(step=5, reach=5, flows=False)
"""Stands for every view with this step or a longer one: such series are forecast together."""
_ACCOUNTS = "Natural increase carried on, with damped migration, has a share too."
SHOCK = (
    "Took a sudden rise or fall for a change of level, and not of trend. If it reaches to the last "
    "figure, the range takes in the earlier level, and a return that has begun goes on."
)


def project_totals(panel: Panel, years: Floats, remark: str = "") -> Prediction:
    """Forecast the totals. `remark` is added to each series' note."""
    from threadpoolctl import threadpool_limits

    table, in_table = whole_table(panel)
    # Sorted, so that the sample of past cases does not depend on the order of the file.
    by_code = np.argsort(table.series, kind="stable")
    past = Past.of(table.select(by_code))
    # The panel's row for each of the table's series, or -1.
    order = np.full(len(table), -1)
    order[in_table] = np.arange(len(panel))
    order = order[by_code]
    # The countries' flows are known only for every tenth year, which a yearly table is unlike.
    world = cache(
        lambda: with_noise_of(Past.of(replace(panel.world(), columns={})), past, panel.seed)
    )
    ahead = years - panel.last_year[:, None]
    wanted = np.asarray(np.isfinite(years[order]).any(axis=1)) & (order >= 0)
    groups: dict[View, list[int]] = defaultdict(list)
    for row, view in enumerate(past.views):
        groups[CENSUSES if view.step >= CENSUSES.step else view].append(row)
    parents = np.unique(table.parent[by_code].astype(str), return_inverse=True)[1]

    population = np.full(years.shape, np.nan)
    limits = {level: np.full((2, *years.shape), np.nan) for level in LEVELS}
    notes = np.full(len(panel), "", dtype=object)
    # Sums split between threads round differently from one machine to the next.
    with threadpool_limits(limits=1):
        for view, members in groups.items():
            if not wanted[members].any():
                continue
            accounts = False
            if view == CENSUSES:
                outlook = forecast_censuses(past, parents, np.array(members))
            else:
                outlook = learn(past, world, np.array(members), view, panel.seed)
                if view.step == 1 and not view.flows:
                    outlook, accounts = with_accounts(outlook, past, np.array(members))
            outlook = outlook.select(own := order[members] >= 0)
            members = np.array(members)[own].tolist()
            rows = order[members]
            population[rows], bounds = trace(
                outlook,
                panel.last_population[rows],
                ahead[rows],
                past.rebound[members],
                past.doubt[members],
            )
            for level in LEVELS:
                limits[level][:, rows] = bounds[level]
            how = " ".join(filter(None, [_explain(outlook, view), _ACCOUNTS * accounts, remark]))
            notes[rows] = Note("auto_method", "info", how)
            notes[rows[past.shocked[members]]] = Note("auto_shock", "info", f"{SHOCK} {how}")
    intervals = {level: (lower, upper) for level, (lower, upper) in limits.items()}
    return Prediction(population, intervals, note=notes.tolist())


def _explain(outlook: Outlook, view: View) -> str:
    beyond = (
        f"Beyond {outlook.horizons[-1]:g} years ahead, growth fades and intervals widen by a "
        "fixed rule."
    )
    if not view.reach:
        return "Held at the last count, because zeros leave no growth rate to measure."
    if view == CENSUSES:
        record = (
            "Coefficients from other tables were updated by this table's earlier censuses."
            if outlook.source == "censuses"
            else "With no earlier forecast to check, the coefficients come from other tables."
        )
        return (
            "Damped each place's past growth and drew it towards that of its parent, its size "
            f"class and the whole table, where there are other places. {record} {beyond}"
        )
    if outlook.source == "rule":
        return (
            "Used lin_exp over several spans, with intervals from a fixed rule: by this origin "
            "neither the table nor the world table has enough history to learn from."
        )
    predictors = "past growth, births, deaths and migration" if view.flows else "past growth"
    share = lin_exp_share(view)
    learnt_from = (
        "Learnt from the table's own series."
        if outlook.source == "table"
        else "Borrowed the world table, cut at the origin: this one has too little to learn from."
    )
    return (
        f"Combined a pooled median regression on {predictors} ({1 - share:.0%}) with "
        f"lin_exp over several spans ({share:.0%}). {learnt_from} {beyond}"
    )
