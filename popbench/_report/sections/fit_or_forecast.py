"""Whether the models that fit the past most closely also forecast best."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from popbench._report.parts import Medium, Panel, Part, Section, Text, View
from popbench._report.report import Report
from popbench._report.task import Task
from popbench._report.verdicts import Ranking
from popbench._report.wording import named, ordinal, series_of

_FEWEST_TO_COMPARE = 3


def sections(report: Report) -> Iterator[Section]:
    ranking = report.ranking
    if ranking and ranking.main.kind == "forecast" and report.medium is not Medium.SUMMARY:
        parts = list(_parts(report.tasks, ranking))
        title = "Did a good fit mean a good forecast?"
        panels = [Panel("slopes", parts)] * bool(parts)
        yield Section("fit-or-forecast", "Fit or forecast", title, 50, panels)


def _parts(tasks: list[Task], ranking: Ranking) -> Iterator[Part]:
    """Each rank is the one that the model has on its leaderboard, so that the two agree."""
    main = ranking.main

    def names(task: Task) -> set[str]:
        return set(task.directory.labels[task.directory.totals :])

    tested = {row.model: row.rank or 0 for row in ranking.rows}
    fits = [task for task in tasks if task.kind == "fit" and names(task) == names(main)]
    fit = max(fits, key=lambda task: len(task.ranked), default=None)
    if fit is not None and fit.ranked:
        fitted = {row.model: row.rank or 0 for row in fit.ranked}
        table = "" if fit.about.data == main.about.data else ", which uses another table"
        source = f"In sample: the ranking of “{fit.name}”{table}."
    else:
        fitted = _ranks_in_training(main)
        source = (
            "In sample: each model's typical miss on its training years, relative to the size of "
            "the place. Models that pass through every point are left out."
        )
    rows = sorted((fitted[model], tested[model], model) for model in fitted.keys() & tested.keys())
    if len(rows) < _FEWEST_TO_COMPARE or any(len({r[side] for r in rows}) == 1 for side in (0, 1)):
        return
    closest, best = rows[0], min(rows, key=lambda row: row[1])
    the = "One of the closest fits" if rows[1][0] == closest[0] else "The closest fit"
    the += " among those tested" * (closest[0] > 1)
    verdict = f"{the}, {named(closest[2])}, "
    if closest[1] == 1:
        verdict += "also forecast best."
    else:
        verdict += f"came {ordinal(closest[1])} of {len(tested)} on unseen years."
    if best[1] == 1 < closest[1]:
        a = "One of the best" if list(tested.values()).count(1) > 1 else "The best"
        verdict += f" {a} at forecasting, {named(best[2])}, was {ordinal(best[0])} for fit."
    elif best[1] > 1:
        verdict += f" The best at forecasting, {named(ranking.rows[0].model)}, has no rank for fit."
    tests = series_of([f"“{task.name}”" for task in ranking.tasks])
    yield Text(verdict)
    yield Text(f"{source} Out of sample: {tests}. Only models that have both are compared.", "note")
    yield View("slopes", [(model, fit_rank, rank) for fit_rank, rank, model in rows])


def _ranks_in_training(task: Task) -> dict[str, int]:
    places = task.directory
    fits, place = places.located(
        len(places), task.rows("fits")[["series", "model", "status", "n", "rss"]]
    )
    size = places.latest[place]
    misses = np.sqrt(fits["rss"] / fits["n"]) / np.where(size > 0, size, np.nan)
    usable = (fits["status"] == "ok") & (fits["n"] > 0)
    typical = misses.where(usable).groupby(fits["model"], observed=True).median()
    # Rounding lets fits that differ only by arithmetic noise tie.
    rounded = typical[typical > 1e-9].map(lambda error: float(f"{error:.6g}"))
    return {str(model): int(rank) for model, rank in rounded.rank(method="min").items()}
